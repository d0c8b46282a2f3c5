"""One maturity's close: its window, its closing call, and its valid offers."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from ..models.session import Deal, ModelInputs, Order
from ..models.values import SAO_PAULO
from ..rules.calendar import SESSIONS
from ..rules.holidays import published_calendar
from .editions import Product
from .maturities import Future
from .session import Lacking, Sessions


class Priced(NamedTuple):
    """What a step gives when it applies. Without a price, B3 decides, and no later step is tried."""

    price: Fraction | Decimal | None
    how: str
    inputs: dict[str, Any]


Outcome = Priced | str
"""A string says why a step does not apply."""


class Call(NamedTuple):
    price: Decimal | None
    """None if several prices fill as much and nothing tells them apart."""
    quantity: int


def weighted_average(deals: Sequence[Deal]) -> Fraction:
    return sum((Fraction(deal.price) * deal.quantity for deal in deals), Fraction()) / volume(deals)


def volume(deals: Sequence[Deal]) -> int:
    return sum(deal.quantity for deal in deals)


def uncross(orders: Sequence[Order], last: Decimal | None) -> Call:
    """The price that fills the most contracts; of several, the least left over, then the nearest to `last`."""

    def merit(price: Decimal) -> tuple[int, int, Decimal]:
        bought = sum(order.quantity for order in orders if order.side == "buy" and order.price >= price)
        sold = sum(order.quantity for order in orders if order.side == "sell" and order.price <= price)
        return min(bought, sold), -abs(bought - sold), -abs(price - last) if last is not None else Decimal(0)

    merits = {price: merit(price) for price in {order.price for order in orders}}
    if last is not None and merits and min(merits) < last < max(merits):
        merits[last] = merit(last)
    best = max(merits.values(), default=(0, 0, Decimal(0)))
    prices = [price for price, each in merits.items() if each == best]
    return Call(prices[0] if best[0] and len(prices) == 1 else None, best[0])


@dataclass
class Closing:
    future: Future
    day: date
    rules: Product
    sessions: Sessions
    window: bool | None = None
    """Whether the maturity uses the window, if the user has said."""
    ticker: str | None = None
    """Of a roll, whose book is not the future's own."""

    @property
    def symbol(self) -> str:
        return self.ticker or str(self.future)

    @property
    def eve(self) -> date:
        return published_calendar(SESSIONS).shift(self.day, -1)

    @property
    def ends(self) -> datetime:
        return self.at(self.rules.trading_ends)

    @property
    def window_opens(self) -> datetime:
        return self.ends - timedelta(minutes=self.rules.window_minutes)

    def at(self, clock: time) -> datetime:
        return datetime.combine(self.day, clock, SAO_PAULO)

    @cached_property
    def deals(self) -> list[Deal]:
        return self.sessions.deals(self.symbol, self.day)

    @property
    def window_deals(self) -> list[Deal]:
        within = (deal for deal in self.deals if self.window_opens <= deal.time <= self.ends)
        return [deal for deal in within if self.rules.direct_trades or not deal.direct]

    @cached_property
    def call(self) -> Call:
        """As it traded, if its trades are known. Otherwise as its orders would."""
        if self.rules.call_ends is None:
            return Call(None, 0)
        # A call may be prolonged, and the after-market follows it: the call's trades are the first, all at once.
        later = [deal for deal in self.deals if deal.time > self.ends]
        if later and later[0].time <= self._book_closes + timedelta(minutes=10):
            first = later[0]
            together = [d for d in later if d.price == first.price and d.time - first.time <= timedelta(seconds=1)]
            return Call(first.price, volume(together))
        earlier = [deal for deal in self.deals if deal.time <= self.ends]
        return uncross(self._orders, earlier[-1].price if earlier else self.sessions.marked(self.symbol, self.eve))

    @cached_property
    def best_offers(self) -> tuple[Decimal | None, Decimal | None]:
        """Ofertas válidas: the best bid and ask that outlast the call, large enough and shown long enough."""
        shown_by = self._book_closes - timedelta(seconds=self.rules.exposure_seconds)
        filled, best = uncross(self._orders, None).quantity if self.rules.call_ends else 0, list[Decimal | None]()
        for side, sign in (("buy", -1), ("sell", 1)):
            to_fill, valid = filled, list[Decimal]()
            for order in sorted((o for o in self._orders if o.side == side), key=lambda o: (sign * o.price, o.time)):
                left, to_fill = order.quantity - to_fill, max(0, to_fill - order.quantity)
                if left >= self.rules.least_offer and order.time <= shown_by:
                    valid.append(order.price)
            best.append(valid[0] if valid else None)
        return best[0], best[1]

    def is_valid_spread(self, bid: Decimal, ask: Decimal) -> bool:
        """Spread de ofertas válido: no wider than a share of the middle price, or than a sum."""
        percent, most = self.rules.widest_spread_percent, self.rules.widest_spread
        narrow = percent is None or (ask - bid) * 200 <= percent * abs(ask + bid)
        return bid <= ask and narrow and (most is None or ask - bid <= most)

    def given(self, *names: str) -> list[Any]:
        """Figures from the day's `model_inputs`."""
        inputs = [*self.sessions.of(ModelInputs, self.future, self.day)]
        values = [getattr(inputs[-1], name) if inputs else None for name in names]
        if None in values:
            raise Lacking(f"a model_inputs record for {self.future} on {self.day} with {' and '.join(names)}")
        return values

    @property
    def _book_closes(self) -> datetime:
        return self.at(self.rules.call_ends or self.rules.trading_ends)

    @cached_property
    def _orders(self) -> list[Order]:
        orders, closes = self.sessions.of(Order, self.symbol, self.day), self._book_closes
        return [order for order in orders if order.time <= closes and (order.until is None or order.until >= closes)]
