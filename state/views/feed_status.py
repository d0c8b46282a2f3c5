"""What feeds and a monitor tell each other: a feed's state, and the market data that the contracts need."""

from datetime import date, datetime
from typing import Literal

from pydantic import BaseModel, Field

FEED_NAME = r"^[A-Za-z0-9][A-Za-z0-9._-]{0,248}$"
FeedState = Literal["connecting", "live", "partial", "waiting", "complete", "failing", "stopped", "silent"]
HEALTHY: tuple[FeedState, ...] = ("live", "waiting", "complete", "stopped")
SymbolKind = Literal["share", "index", "future", "ptax", "rate", "other"]


class FeedStatus(BaseModel, frozen=True):
    kind: Literal["fix", "topic", "fetch", "replay"]
    state: FeedState = Field(description="`partial`: it works, but lacks something. `silent`: it has stopped reporting")
    detail: str = Field(default="", max_length=2_000)
    price_age: float | None = Field(default=None, ge=0, le=1e9, description="Seconds since its last price came")
    faults: int = Field(default=0, ge=0, le=10**15, description="Messages that it could not read, since it started")


class NamedFeedStatus(FeedStatus, frozen=True):
    name: str
    since: datetime | None = Field(
        default=None, description="When its trouble began or, with none, about when its last price came"
    )


class Need(BaseModel, frozen=True):
    """One symbol whose official figures some contracts read."""

    symbol: str
    kind: SymbolKind
    since: date = Field(description="Corporate actions count from this day")
    days: list[date] = Field(description="Its open days that contracts read, up to today")
    missing: list[date] = Field(description="Those whose figures have not all come")
    doubted: list[date] = Field(default=[], description="The days that a doubt or a pending valuation names")
