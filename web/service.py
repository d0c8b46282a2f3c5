"""What the routes serve, and the shapes of their answers."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Annotated, Any

from fastapi import Depends, Request
from pydantic import BaseModel, Field

from ..models.events import Event, Payment, Status
from ..models.records import Reject
from ..models.values import Exact
from ..state.monitor import Monitor
from ..state.outbox import EventLog
from .desk.index import DeskIndex


@dataclass
class Service:
    monitor: Monitor
    metrics: Callable[[], bytes]
    index_file: Path | None = None
    simulated: bool = False
    now: Callable[[], datetime] = lambda: datetime.now(UTC)
    """The demo has a clock of its own."""
    quotes_topics: list[str] = field(default_factory=list[str])
    """Those that have no mapping."""
    stopping: bool = False
    events: EventLog = field(init=False)
    desk: DeskIndex = field(init=False)

    def __post_init__(self) -> None:
        self.events = EventLog(self.monitor.store, self.monitor.partitions)
        self.desk = DeskIndex(self.monitor.store, self.events, self.index_file)


async def _service(request: Request) -> Service:
    return request.app.state.service


Served = Annotated[Service, Depends(_service)]


class Problem(BaseModel):
    detail: Any


class Receipt(BaseModel):
    accepted: int = Field(description="Records that are durably taken, repeats included")
    rejected: list[Reject] = Field(description="With Kafka, further rejects may follow on the rejects topic")
    warnings: list[str] = []


class EventPage(BaseModel):
    events: list[Event]
    next: str = Field(description="The `after` of the next request. It stays valid through restarts and rebuilds")


class PaymentPage(BaseModel):
    payments: list[Payment]
    next: str = Field(description="The `after` of the next request. It stays valid through restarts and rebuilds")


class ContractView(BaseModel):
    id: str
    status: Status
    terms: dict[str, Any]
    events: list[Event] = Field(description="In order, reversals included")
    held: Exact = Field(description="Its cash that waits: provisional settlements, and pay-backs not yet made")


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
