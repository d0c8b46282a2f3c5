"""What the routes serve, and the shapes of their answers."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date, datetime
from operator import not_
from typing import Annotated, Any, Literal

from fastapi import Depends, Header, Request, Response
from pydantic import BaseModel, Field

from ..desk.reader import Desk, View
from ..engine.json_encoding import encode
from ..models.events import Event, HeldSum, Payment, Status
from ..models.records import Reject
from ..models.values import Exact
from .access.audit_writer import AuditWriter
from .access.callers import Asking
from .access.language import voice_of
from .access.middleware import Access


@dataclass
class Service:
    desk: Desk
    access: Access
    metrics: Callable[[], bytes]
    quotes_topics: list[str] = field(default_factory=list[str])
    """Those that have no mapping."""
    stopping: bool = False

    def __post_init__(self) -> None:
        self.monitor = self.desk.monitor
        self.audit = AuditWriter(self.monitor, self.access.callers)


async def _service(request: Request) -> Service:
    return request.app.state.service


Served = Annotated[Service, Depends(_service)]
_Fresh = Annotated[
    bool, Header(alias="gatilho-fresh", description="True: the answer includes every record that was sent before")
]


def _view(*, indexed: bool, may_lag: bool = False) -> Any:
    async def view(request: Request, service: Served, caller: Asking, fresh: _Fresh = False) -> View:
        return await service.desk.view(caller, voice_of(request), indexed=indexed, fresh=fresh, may_lag=may_lag)

    return Depends(view)


# A route reads through one of these. Each waits until the answer can be whole, or else gives a 503.
Indexed = Annotated[View, _view(indexed=True)]
FromState = Annotated[View, _view(indexed=False)]
ByCursor = Annotated[View, _view(indexed=False, may_lag=True)]


class Progress(BaseModel):
    what: Literal["records", "state", "index"] = Field(description="What is behind")
    percent: int
    done: int | None = Field(default=None, exclude_if=lambda done: done is None, description="Not for limited users")
    total: int | None = Field(default=None, exclude_if=lambda total: total is None)


class Problem(BaseModel):
    detail: Any
    progress: Progress | None = Field(default=None, description="With a 503, if the monitor is catching up")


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
    progress: Progress | None = Field(default=None, description="While the state is behind, so are `ended` and `end`")


def problems(*statuses: int) -> dict[int | str, dict[str, Any]]:
    return {status: {"model": Problem} for status in statuses}


def json_answer(content: object) -> Response:
    """For an answer that needs no model to check it. Decimals become plain strings."""
    return Response(encode(content), media_type="application/json")
