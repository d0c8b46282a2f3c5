"""The records that a feed has not yet delivered. If the monitor is away for long, they are thinned, not dropped."""

from collections.abc import Callable, Hashable, Iterable
from datetime import date, datetime
from decimal import Decimal
from typing import Literal

import msgspec

MOST_RECORDS = 200_000


class FeedRecord(msgspec.Struct, omit_defaults=True, gc=False):
    """A quote, a bust or a mark as the wire has it. It is far cheaper to build than the record's model."""

    type: Literal["quote", "bust", "mark"]
    symbol: str
    date: date
    time: datetime | None = None
    price: Decimal | None = None
    trade_id: str | None = None
    high: Decimal | None = None
    low: Decimal | None = None
    close: Decimal | None = None
    settlement: Decimal | None = None
    revision: int = 0
    vendor: str | None = None


class SendQueue:
    def __init__(self, most: int = MOST_RECORDS) -> None:
        self._most = self._thin_at = most
        self._records: list[FeedRecord] = []
        self.thinned = 0
        """How many quotes have been left out."""

    def __len__(self) -> int:
        return len(self._records)

    def add(self, record: FeedRecord) -> None:
        self._records.append(record)
        if len(self._records) > self._thin_at:
            self._thin()

    def take(self, count: int) -> list[FeedRecord]:
        taken, self._records[:count] = self._records[:count], ()
        return taken

    def put_back(self, records: list[FeedRecord]) -> None:
        """After a failed delivery. Sending a record twice changes nothing."""
        self._records[:0] = records

    def _thin(self) -> None:
        """Give up as little as will halve the queue. Busts, marks and each day's high and low always stay.

        The first two steps keep the first quote to reach any level. After the third, a knock may get a later time.
        """
        before = len(self._records)
        busted = {(each.symbol, each.date, each.trade_id) for each in self._records if each.type == "bust"}
        records = [r for r in self._records if r.type != "quote" or (r.symbol, r.date, r.trade_id) not in busted]
        steps: tuple[Callable[[list[FeedRecord]], list[FeedRecord]], ...] = (
            lambda records: _new_extremes(records, _minute),
            lambda records: _new_extremes(records, _day),
            _highest_and_lowest,
        )
        for step in steps:
            if len(records := step(records)) <= self._most // 2:
                break
        self._records, self.thinned = records, self.thinned + before - len(records)
        self._thin_at = max(self._most, 2 * len(records))


def _day(quote: FeedRecord) -> Hashable:
    return quote.symbol, quote.date


def _minute(quote: FeedRecord) -> Hashable:
    return quote.symbol, quote.date, quote.time and (quote.time.hour, quote.time.minute)


def _new_extremes(records: Iterable[FeedRecord], span_of: Callable[[FeedRecord], Hashable]) -> list[FeedRecord]:
    """The quotes that set a new high or low of their span, and all other records."""
    highs: dict[Hashable, Decimal] = {}
    lows: dict[Hashable, Decimal] = {}
    kept: list[FeedRecord] = []
    for record in records:
        is_kept, span, (high, low) = record.type != "quote", span_of(record), _range(record)
        if high is not None and (span not in highs or high > highs[span]):
            highs[span], is_kept = high, True
        # A price of zero or less counts only for a commodity, and must not hide a share's real low.
        if low is not None and ((span := (span, low > 0)) not in lows or low < lows[span]):
            lows[span], is_kept = low, True
        if is_kept:
            kept.append(record)
    return kept


def _highest_and_lowest(extremes: list[FeedRecord]) -> list[FeedRecord]:
    """Of the quotes that set a day's new extremes, the last each way."""
    highs: dict[Hashable, tuple[Decimal, int]] = {}
    lows: dict[Hashable, tuple[Decimal, int]] = {}
    for place, record in enumerate(extremes):
        high, low = _range(record)
        if high is not None:
            highs[span] = max(highs.get(span := _day(record), (high, place)), (high, place))
        if low is not None:
            lows[span] = min(lows.get(span := (_day(record), low > 0), (low, place)), (low, place))
    places = {place for _, place in (*highs.values(), *lows.values())}
    return [record for place, record in enumerate(extremes) if place in places or record.type != "quote"]


def _range(record: FeedRecord) -> tuple[Decimal | None, Decimal | None]:
    if record.type != "quote":
        return None, None
    return (record.high, record.low) if record.price is None else (record.price, record.price)
