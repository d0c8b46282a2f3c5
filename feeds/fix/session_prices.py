"""What the feed knows of one symbol in one session: how far its trades have gone, and the source's own figures."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ...models.market import Figure
from ..send_queue import FeedRecord

_REMEMBERED = 2_000


class Sent(NamedTuple):
    """When a message was first sent. One that is sent again after a gap may be older than one already read."""

    time: str
    number: int


class Amendment(NamedTuple):
    quote_id: str
    """The id that the trade's quote has from then on."""
    price: Decimal | None
    """None for a deletion."""
    sent: Sent


class Extreme:
    """The prices that set a new high, or a new low.

    The source's running high is sent only if no print explains it. A bust cannot take a running high back, so sending
    each one would let a busted trade, or a block, knock all the same.
    """

    def __init__(self, sign: int) -> None:
        self._sign = sign
        self._steps: list[tuple[Decimal, str | None]] = []
        self._uncounted: dict[Decimal, None] = {}
        """The prices of prints beyond the extreme that were busted, or that do not count."""

    def is_beyond(self, price: Decimal) -> bool:
        return not self._steps or (price > self._steps[-1][0] if self._sign > 0 else price < self._steps[-1][0])

    def is_unexplained(self, price: Decimal) -> bool:
        return self.is_beyond(price) and price not in self._uncounted

    def count(self, price: Decimal, trade_id: str | None) -> None:
        if self.is_beyond(price):
            self._steps.append((price, trade_id))
            if len(self._steps) > 2 * _REMEMBERED:
                del self._steps[:_REMEMBERED]

    def ignore(self, price: Decimal) -> None:
        if self.is_beyond(price):
            self._uncounted[price] = None
            if len(self._uncounted) > _REMEMBERED:
                del self._uncounted[next(iter(self._uncounted))]

    def bust(self, trade_id: str) -> None:
        busted = [price for price, name in self._steps if name == trade_id]
        self._steps = [step for step in self._steps if step[1] != trade_id]
        for price in busted:
            self.ignore(price)


class SessionPrices:
    def __init__(self, symbol: str, day: date, vendor: str) -> None:
        self.symbol, self.day, self._vendor = symbol, day, vendor
        self.extremes: dict[Figure, Extreme] = {"high": Extreme(1), "low": Extreme(-1)}
        self.has_traded = False
        self.stated: dict[Figure, Decimal] = {}
        """The source's latest high, low, close and settlement price."""
        self.stated_in: dict[Figure, Sent] = {}
        self.amended: dict[str, Amendment] = {}
        """By the trade's id, the latest correction or deletion of each."""
        self.revision = 0
        self._marked: dict[Figure, Decimal] = {}

    def next_mark(self) -> FeedRecord | None:
        """A mark, if the final figures have changed.

        The range is final only with the close, since trading goes on after a future's settlement price.
        """
        stated = self.stated
        has_range = stated.keys() >= {"close", "high", "low"} and stated["high"] >= stated["low"]
        figures: dict[Figure, Decimal] = {
            name: value for name, value in stated.items() if has_range or name in ("close", "settlement")
        }
        if figures.items() <= self._marked.items():
            return None
        self.revision += any(self._marked.get(name, value) != value for name, value in figures.items())
        self._marked |= figures
        high, low, close, settlement = map(figures.get, ("high", "low", "close", "settlement"))
        return FeedRecord(
            "mark", self.symbol, self.day, None, None, None, high, low, close, settlement, self.revision, self._vendor
        )
