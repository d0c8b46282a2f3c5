"""One day's live quotes, reduced to those that could be the first to reach a level."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from datetime import date, datetime
from datetime import time as TimeOfDay
from decimal import Decimal
from typing import Literal

import msgspec

from ...models.contracts.barriers import Direction
from ...models.market import Bust
from ...models.values import SAO_PAULO, sao_paulo_date
from ...rules.barriers import reaches

TickSide = Literal["trade", "high", "low"]

_LATE = TimeOfDay(16, 30)


class Tick(msgspec.Struct, frozen=True, array_like=True, omit_defaults=True, gc=False):
    """One live price. A running high counts only going up, a running low only going down."""

    time: datetime
    price: Decimal
    side: TickSide = "trade"
    trade_id: str | None = None


def cancels(bust: Bust, tick: Tick) -> bool:
    if bust.trade_id and tick.trade_id:
        return bust.trade_id == tick.trade_id
    return tick.side == "trade" and (bust.time, bust.price) == (tick.time, tick.price)


class IntradayExtremes(msgspec.Struct, omit_defaults=True):
    """The ticks that set a new high or low of the day, in time order.

    The first tick to reach any level is one of these. Lows of zero or less are kept apart, in `troughs`: they count
    only for commodities, and must not hide a share's real low.
    """

    highs: list[Tick] = []
    lows: list[Tick] = []
    troughs: list[Tick] = []
    busts: list[tuple[datetime, Decimal]] = []
    """Each cancels every trade of its time and price."""
    busted_ids: list[str] = []
    busts_with_id: list[tuple[datetime, Decimal]] = []
    """Times and prices that came beside an id. They cancel only trades that have none."""
    has_other_days: bool = False
    """Whether some of its trades were made on another day, such as the evening before."""
    goes_on_late: bool = False
    """Whether its quotes go on to 16:30, so that they show nearly the whole session."""

    def add_ticks(self, ticks: Iterable[Tick]) -> Iterator[Tick]:
        """Add ticks in order, and yield each one that changes the extremes."""
        bounds = self._bounds()
        for tick in ticks:
            if bounds and bounds[0] <= tick.price <= bounds[1] and tick.time >= bounds[2]:
                continue
            if self._take(tick):
                bounds = self._bounds()
                yield tick

    def note_late_ticks(self, session: date, ticks: Iterable[Tick]) -> bool:
        """Returns True if these are the first to come from 16:30 or later."""
        if self.goes_on_late:
            return False
        late = datetime.combine(session, _LATE, SAO_PAULO)
        self.goes_on_late = any(tick.time >= late and not self.is_busted(tick) for tick in ticks)
        return self.goes_on_late

    def rebuild(self, ticks: Iterable[Tick]) -> None:
        """Start again from all of the day's ticks, after a bust."""
        self.highs, self.lows, self.troughs, self.goes_on_late = [], [], [], False
        for tick in ticks:
            self._take(tick)

    def high_and_low(self) -> list[Tick]:
        """The highest tick and the lowest one above zero, if there are any."""
        return self.highs[-1:] + self.lows[-1:]

    def latest(self, last_trade: Tick | None) -> Tick | None:
        """The later of the last trade, unless that was busted, and the quotes that set the high and the low."""
        ticks = [tick for tick in self.high_and_low() if tick.price > 0]
        if ticks and last_trade and last_trade.price > 0 and not self.is_busted(last_trade):
            ticks.insert(0, last_trade)
        return max(ticks, key=lambda tick: tick.time, default=None)

    def is_busted(self, tick: Tick) -> bool:
        if tick.side != "trade":
            return False
        printed = tick.time, tick.price
        return printed in self.busts or (
            tick.trade_id in self.busted_ids if tick.trade_id else printed in self.busts_with_id
        )

    def add_bust(self, bust: Bust) -> bool:
        """False if it says nothing new. Call `rebuild` if it cancels a tick that has come."""
        added = False
        if bust.trade_id and bust.trade_id not in self.busted_ids:
            self.busted_ids.append(bust.trade_id)
            added = True
        prints = self.busts_with_id if bust.trade_id else self.busts
        if bust.time and bust.price is not None and (bust.time, bust.price) not in prints:
            prints.append((bust.time, bust.price))
            added = True
        return added

    def as_busts(self, symbol: str, day: date) -> list[Bust]:
        """Records that would give another day's extremes the same busts."""
        named = [Bust(symbol=symbol, date=day, trade_id=name) for name in self.busted_ids]
        # Any of the busted ids serves to mark a time and price as having come with one.
        prints = [(*each, None) for each in self.busts] + [(*each, self.busted_ids[0]) for each in self.busts_with_id]
        return named + [
            Bust(
                symbol=symbol, time=time, price=price, trade_id=name, date=None if sao_paulo_date(time) == day else day
            )
            for time, price, name in prints
        ]

    def _bounds(self) -> tuple[Decimal, Decimal, datetime] | None:
        if not (self.highs and self.lows):
            return None
        high, low = self.highs[-1], self.lows[-1]
        return low.price, high.price, max(high.time, low.time)

    def _take(self, tick: Tick) -> bool:
        if self.is_busted(tick):
            return False
        rose = tick.side != "low" and _insert_extreme(self.highs, tick, "up")
        fell = tick.side != "high" and _insert_extreme(self.lows if tick.price > 0 else self.troughs, tick, "down")
        return rose or fell


def _insert_extreme(steps: list[Tick], tick: Tick, direction: Direction) -> bool:
    """Insert a tick unless an earlier one went as far, and drop the later ones that it passes. True if inserted."""
    start = end = bisect_right(steps, tick.time, key=lambda step: step.time)
    if start and reaches(direction, steps[start - 1].price, tick.price):
        return False
    while end < len(steps) and reaches(direction, tick.price, steps[end].price):
        end += 1
    steps[start:end] = [tick]
    return True
