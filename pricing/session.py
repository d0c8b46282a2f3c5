"""What is known of the sessions: records, by symbol."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime
from decimal import Decimal
from typing import TypeVar

from ..models.market import Figure, Mark, Quote
from ..models.session import Deal, Order, SessionRecord
from ..models.values import sao_paulo_date

R = TypeVar("R", bound=SessionRecord)


class Lacking(Exception):
    """A procedure applies, and an input that it needs is not there. No later procedure may stand in for it."""

    def __init__(self, what: str, mark: tuple[str, date] | None = None) -> None:
        super().__init__(what)
        self.mark = mark


def day_of(record: SessionRecord) -> date:
    when: date | datetime = getattr(record, "date", None) or getattr(record, "time")  # noqa: B009
    return sao_paulo_date(when) if isinstance(when, datetime) else when


class Sessions:
    def __init__(self, records: Iterable[SessionRecord] = ()) -> None:
        self._records: dict[tuple[str, date], dict[object, SessionRecord]] = {}
        for record in records:
            self.add(record)

    def add(self, record: SessionRecord) -> None:
        """A trade or an order with an id replaces the last with that id. Without one, each counts."""
        day = self._records.setdefault((record.symbol, day_of(record)), {})
        day[(record.type, record.id) if isinstance(record, Deal | Order) and record.id else len(day)] = record

    def latest_day(self) -> date | None:
        return max((day for _, day in self._records), default=None)

    def forget_before(self, first: date) -> None:
        self._records = {key: records for key, records in self._records.items() if key[1] >= first}

    def of(self, kind: type[R], symbol: object, day: date) -> Iterator[R]:
        return (record for record in self._records.get((str(symbol), day), {}).values() if isinstance(record, kind))

    def deals(self, symbol: object, day: date) -> list[Deal]:
        return sorted((deal for deal in self.of(Deal, symbol, day) if not deal.cancelled), key=lambda deal: deal.time)

    def prices(self, symbol: object, day: date) -> list[tuple[datetime, Decimal]]:
        """Trades and quotes alike, by time."""
        quoted = [(quote.time, quote.price) for quote in self.of(Quote, symbol, day) if quote.price is not None]
        return sorted(quoted + [(deal.time, deal.price) for deal in self.deals(symbol, day)], key=lambda each: each[0])

    def marked(self, symbol: object, day: date, figure: Figure = "settlement") -> Decimal | None:
        marks = [mark for mark in self.of(Mark, symbol, day) if getattr(mark, figure) is not None]
        return getattr(max(marks, key=lambda mark: mark.revision), figure) if marks else None

    def needed(self, symbol: object, day: date, figure: Figure = "settlement") -> Decimal:
        price = self.marked(symbol, day, figure)
        if price is None:
            raise Lacking(f"the {figure} of {symbol} on {day}", (str(symbol), day))
        return price
