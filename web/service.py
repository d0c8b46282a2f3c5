"""What the routes serve, and the shapes of their answers."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from operator import not_
from pathlib import Path
from typing import Annotated, Any

from fastapi import Depends, Request
from pydantic import BaseModel, Field

from ..models.events import Event, HeldSum, Payment, Status
from ..models.records import Reject
from ..models.values import Exact
from ..state.monitor import Monitor
from ..state.outbox import EventLog
from .access.audit_writer import AuditWriter
from .access.middleware import Access
from .approvals.requests import Requests
from .desk.index import DeskIndex
from .estimates.touch_chances import RealisedVolatilities
from .recent_answers import RecentAnswers


@dataclass
class Service:
    monitor: Monitor
    access: Access
    metrics: Callable[[], bytes]
    index_file: Path | None = None
    simulated: bool = False
    now: Callable[[], datetime] = lambda: datetime.now(UTC)
    """The demo has a clock of its own."""
    quotes_topics: list[str] = field(default_factory=list[str])
    """Those that have no mapping."""
    destinations: list[str] = field(default_factory=list[str])
    """The names of the destinations of notices."""
    stopping: bool = False
    one_what_if: asyncio.Lock = field(default_factory=asyncio.Lock)
    """A what-if shares the processor with the monitor, so they take turns."""
    events: EventLog = field(init=False)
    desk: DeskIndex = field(init=False)
    requests: Requests = field(init=False)
    audit: AuditWriter = field(init=False)
    volatilities: RealisedVolatilities = field(init=False)
    recent: RecentAnswers = field(default_factory=RecentAnswers)

    def __post_init__(self) -> None:
        self.events = EventLog(self.monitor.store, self.monitor.partitions)
        self.desk = DeskIndex(self.monitor.store, self.events, self.index_file)
        self.requests = Requests(self.monitor)
        self.audit = AuditWriter(self.monitor, self.access.callers)
        self.volatilities = RealisedVolatilities(self.monitor)


async def _service(request: Request) -> Service:
    return request.app.state.service


Served = Annotated[Service, Depends(_service)]


class Problem(BaseModel):
    detail: Any


class Receipt(BaseModel):
    accepted: int = Field(description="Records that are durably taken, repeats included")
    rejected: list[Reject] = Field(description="With Kafka, further rejects may follow on the rejects topic")
    warnings: list[str] = []
    waiting: int = Field(default=0, exclude_if=not_, description="Records that wait for a second person")
    request: str | None = Field(default=None, exclude_if=not_, description="The request in which they wait")


class _Page(BaseModel):
    next: str = Field(description="The `after` of the next request. It stays valid through restarts and rebuilds")
    more: bool = Field(default=False, description="With a filter or a limited user: the page is empty, but ask again")


class EventPage(_Page):
    events: list[Event]


class PaymentPage(_Page):
    payments: list[Payment]


class ContractView(BaseModel):
    id: str
    status: Status
    terms: dict[str, Any]
    events: list[Event] = Field(description="In order, reversals included")
    held: Exact = Field(description="Its cash that waits: provisional settlements, and pay-backs not yet made")
    held_sums: list[HeldSum] = Field(description="Each of those, with what it waits for")


class MonitorStatus(BaseModel):
    ready: bool
    problems: list[str] = Field(description="Why it is not ready")
    simulated: bool
    now: datetime
    ended: date | None = Field(description="Every day up to this one has ended, in every partition")
    partitions: int
    lag: dict[str, int] = Field(description="Records that wait in this worker's lanes")
    end: str = Field(description="The cursor after the latest event")


def problems(*statuses: int) -> dict[int | str, dict[str, Any]]:
    return {status: {"model": Problem} for status in statuses}
