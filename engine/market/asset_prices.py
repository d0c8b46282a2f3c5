"""How each asset reads the market's records: the table of prices in docs/reference/rules.md."""

from bisect import bisect_left
from collections.abc import Callable, Iterable
from datetime import date
from decimal import Decimal

from msgspec.structs import replace

from ...models import event_structs as structs
from ...models.contracts.barriers import Direction
from ...models.events import PriceRecord
from ...models.market import Figure
from ...models.messages import Message
from ...rules import cash, rates
from ...rules.barriers import reaches
from ...rules.calendar import DAY, Calendar
from ...rules.exact import ONE, cut
from ...rules.parities import PTAX_OF_THE_REAL, ptax_parity
from ...rules.resolved import PriceSource, ResolvedBarrier
from ...rules.working import Amount, truncated, value_of
from .intraday_extremes import Tick
from .market_day import MarketDay
from .price_series import Price, PriceSeries
from .symbol_history import NEVER, SymbolHistory

_PLACES = {"points": (0, "3.4"), "close": (4, "4.4"), "settlement": (4, "4.4")}


def most_cut_off(source: PriceSource) -> Decimal | None:
    """A price above zero loses less than this when it is read. None if it is read as it came."""
    places = _PLACES.get(source.reading)
    return places and Decimal(f"1e-{places[0]}")


class MarkedPrices(PriceSeries):
    """One symbol's marks and quotes: a share, an index in whole points, a commodity perhaps in reais."""

    def __init__(self, source: PriceSource, history: SymbolHistory, ptax: "MarkedPrices | None" = None) -> None:
        super().__init__()
        self._symbol, self._history, self._ptax = source.symbol, history, ptax
        self._figure: Figure = "settlement" if source.reading == "settlement" else "close"
        self._signed = source.reading in ("close", "settlement")
        self._places = _PLACES.get(source.reading)

    @property
    def latest(self) -> date:
        return self._history.latest

    def missing(self, day: date) -> list[str]:
        own = [self._history.symbol_on(day)] if self._marked(self._history.days.get(day), self._figure) is None else []
        return own + (self._ptax.missing(day) if self._ptax else [])

    def extreme(self, day: date, direction: Direction, continuous: bool) -> Decimal | None:
        known = self._history.days.get(day)
        if known is None or (self._ptax and self._ptax.on(day) is None):
            return None
        raw = self._marked(known, EXTREME[direction] if continuous else self._figure)
        if raw is None and continuous:
            stand_ins = [steps[-1].price for steps in self._steps(known, direction)]
            if (close := self._marked(known, self._figure)) is not None:
                stand_ins.append(close)
            raw = (max if direction == "up" else min)(stand_ins, default=None)
        return None if raw is None else value_of(self._convert(raw, day))

    def evidence(self, day: date, barrier: ResolvedBarrier, level: Decimal) -> Price | None:
        if not barrier.continuous:
            return self.on(day)
        direction, known = barrier.direction, self._history.days[day]
        if price := self._from_mark(day, EXTREME[direction]):
            return price
        close = self._from_mark(day, self._figure, stands_in=True)
        if close and reaches(direction, close.value, level):
            return close

        def reached(tick: Tick) -> bool:
            return reaches(direction, value_of(self._convert(tick.price, day)), level)

        first: Tick | None = None
        for steps in self._steps(known, direction):
            index = bisect_left(steps, True, key=reached)
            if index < len(steps) and (first is None or steps[index].time < first.time):
                first = steps[index]
        if first is None:
            return None
        record = structs.PriceRecord(
            kind="quote", symbol=self._history.symbol_on(day), date=day, value=first.price, time=first.time
        )
        return Price(day, self._convert(first.price, day), self._with_ptax(record), stands_in=True, tick=first)

    def last_known(self, day: date) -> Price | None:
        if self._ptax is None:
            return self.before(day)
        ptax = self._ptax.on(day) or self._ptax.before(day)
        for when, known in self._history.days_before(day + DAY) if ptax else ():
            if ptax and (raw := self._marked(known, self._figure)) is not None:
                record = _mark_record(self._symbol, when, raw, self._figure, known)
                return Price(when, cash.in_reais(self._cut(raw), ptax.value), (record, *ptax.records), stale=True)
        return None

    def has_official_extreme(self, day: date, direction: Direction) -> bool:
        return self._marked(self._history.days.get(day), EXTREME[direction]) is not None

    def is_busted(self, day: date, tick: Tick) -> bool:
        known = self._history.days.get(day)
        return bool(known and known.live and known.live.is_busted(tick))

    def dates_from(self, start: date) -> Iterable[date]:
        return self._history.dates_from(start)

    def _read(self, day: date) -> Price | None:
        return self._from_mark(day, self._figure)

    def _marked(self, known: MarketDay | None, figure: Figure) -> Decimal | None:
        """A mark's figure. Zero or less is a price for a commodity alone."""
        raw = known.figure(figure) if known else None
        return raw if raw is not None and (raw > 0 or self._signed) else None

    def _steps(self, known: MarketDay, direction: Direction) -> list[list[Tick]]:
        live = known.live
        if live is None:
            return []
        ladders = [live.highs] if direction == "up" else [live.lows, live.troughs]
        return [steps for steps in ladders if steps and (self._signed or steps[-1].price > 0)]

    def _from_mark(self, day: date, figure: Figure, *, stands_in: bool = False) -> Price | None:
        known = self._history.days.get(day)
        raw = self._marked(known, figure)
        if known is None or raw is None or (self._ptax and self._ptax.on(day) is None):
            return None
        record = _mark_record(self._history.symbol_on(day), day, raw, figure, known)
        return Price(day, self._convert(raw, day), self._with_ptax(record), stands_in=stands_in)

    def _cut(self, raw: Decimal) -> Amount:
        if self._places and cut(raw, self._places[0]) != raw:
            return truncated("read", raw, self._places[0], "quoted", self._places[1], quoted=raw)
        return raw

    def _convert(self, raw: Decimal, day: date) -> Amount:
        read = self._cut(raw)
        ptax = self._ptax and self._ptax.on(day)
        return cash.in_reais(read, ptax.value) if ptax else read

    def _with_ptax(self, record: PriceRecord) -> tuple[PriceRecord, ...]:
        ptax = self._ptax and self._ptax.on(record.date)
        return (record, *ptax.records) if ptax else (record,)


EXTREME: dict[Direction, Figure] = {"up": "high", "down": "low"}


class ParityPrices(PriceSeries):
    """One currency's PTAX over another's. The real has no series: it is always 1."""

    def __init__(self, source: PriceSource, ptax: Callable[[str], MarkedPrices]) -> None:
        super().__init__()
        symbols = (source.symbol, source.other or PTAX_OF_THE_REAL)
        self._base, self._quoted = (None if s == PTAX_OF_THE_REAL else ptax(s) for s in symbols)
        self._legs = [leg for leg in (self._base, self._quoted) if leg]

    @property
    def latest(self) -> date:
        return min(leg.latest for leg in self._legs)

    def missing(self, day: date) -> list[str]:
        return [symbol for leg in self._legs for symbol in leg.missing(day)]

    def dates_from(self, start: date) -> Iterable[date]:
        return self._legs[0].dates_from(start)

    def last_known(self, day: date) -> Price | None:
        legs = (leg.on(day) or leg.before(day) if leg else Price(day, ONE, ()) for leg in (self._base, self._quoted))
        price = self._parity(*legs)
        return price and replace(price, stale=True)

    def _read(self, day: date) -> Price | None:
        return self._parity(*(leg.on(day) if leg else Price(day, ONE, ()) for leg in (self._base, self._quoted)))

    def _parity(self, base: Price | None, quoted: Price | None) -> Price | None:
        if base is None or quoted is None:
            return None
        if self._quoted is None and cut(base.value, 8) == base.value:
            return base
        return Price(min(base.day, quoted.day), ptax_parity(base.value, quoted.value), base.records + quoted.records)


class RateIndexPrices(MarkedPrices):
    """A DI or Selic index. A banking day that has ended with no published value gets one accrued from the rate."""

    def __init__(
        self,
        source: PriceSource,
        history: SymbolHistory,
        rate: SymbolHistory,
        banking: Calendar,
        clock: Callable[[], date],
        steps_shown: int,
    ) -> None:
        super().__init__(source, history)
        self._rate_symbol, self._rate, self._banking, self._clock = source.other or "", rate, banking, clock
        self._base = rates.INDEX_BASES.get(source.symbol)
        self._derived: dict[date, Price] = {}
        self._derived_through, self._steps_shown = NEVER, steps_shown

    def missing(self, day: date) -> list[str]:
        return [self._symbol]

    def extreme(self, day: date, direction: Direction, continuous: bool) -> Decimal | None:
        published = super().extreme(day, direction, continuous)
        derived = self._derive(day) if published is None else None
        return derived.value if derived else published

    def evidence(self, day: date, barrier: ResolvedBarrier, level: Decimal) -> Price | None:
        known = day in self._history.days
        return (super().evidence(day, barrier, level) if known else None) or self._with_steps(day)

    def forget(self, day: date) -> None:
        """Also forget every later value, which may have been accrued from this day's."""
        super().forget(day)
        self._prices.clear()
        while self._derived and next(reversed(self._derived)) >= day:
            self._derived.popitem()
        self._derived_through = min(self._derived_through, day - DAY)

    def dates_from(self, start: date) -> Iterable[date]:
        self._derive(self._clock())
        derived: list[date] = []
        for day in reversed(self._derived):
            if day < start:
                break
            derived.append(day)
        return sorted({*derived, *self._history.dates_from(start)})

    def _read(self, day: date) -> Price | None:
        return super()._read(day) or self._with_steps(day)

    def _with_steps(self, day: date) -> Price | None:
        """A derived value, with the working of the latest steps that led to it."""
        steps: list[Price] = []
        price = self._derive(day)
        while price and len(price.records) > 1 and len(steps) < self._steps_shown:
            steps.insert(0, price)
            price = self._derived.get(price.records[1].date)
        if len(steps) < 2:
            return self._derive(day)
        start, daily_rates = steps[0].records[1], [step.records[2] for step in steps]
        index: Amount = start.value
        for step, rate in zip(steps, daily_rates, strict=True):
            index = replace(
                rates.accrue(index, rate.value),
                name="index" if step.day == day else Message("index of {day}", day=step.day),
            )
        return self._derived_price(day, index, start, *daily_rates)

    def _derive(self, wanted: date) -> Price | None:
        through = min(wanted, self._clock())
        if through > self._derived_through:
            start = max(self._derived_through + DAY, self._banking.first + 5 * DAY)
            for day in self._banking.days(start, through):
                if price := None if super()._read(day) else self._accrue(day):
                    self._derived[day] = price
            self._derived_through = through
        return self._derived.get(wanted)

    def _accrue(self, day: date) -> Price | None:
        if self._base and self._base[0] == day:
            return self._derived_price(day, self._base[1])
        eve = self._banking.shift(day, -1)
        previous, known = super()._read(eve) or self._derived.get(eve), self._rate.days.get(eve)
        if previous is None or known is None or known.close is None or known.close <= 0:
            return None
        rate = _mark_record(self._rate_symbol, eve, known.close, "close", known)
        return self._derived_price(day, rates.accrue(previous.value, known.close), previous.records[0], rate)

    def _derived_price(self, day: date, index: Amount, *inputs: PriceRecord) -> Price:
        record = structs.PriceRecord(kind="derived", symbol=self._symbol, date=day, value=value_of(index))
        return Price(day, index, (record, *inputs), derived=True)


def _mark_record(symbol: str, day: date, value: Decimal, figure: Figure, known: MarketDay) -> PriceRecord:
    revision, vendor = known.revision(figure), known.vendor_of(figure)
    return structs.PriceRecord(
        kind="mark", symbol=symbol, date=day, value=value, figure=figure, revision=revision, vendor=vendor
    )
