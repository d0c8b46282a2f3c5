"""Finds the days on which a contract's barriers were reached."""

from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import msgspec
from msgspec.structs import replace

from ...models.commands import Override
from ...models.events import BarrierKind
from ...rules.barriers import alert_level, reaches
from ...rules.calendar import DAY, Calendar
from ...rules.resolved import PriceSource, ResolvedBarrier, ResolvedContract
from ..market.price_series import Price, PriceSeries
from .cash_flows import Parties
from .facts import Fact, Knock, NearBarrier
from .instructions import Instructions
from .ruled_prices import price_of_opening
from .terms_in_force import TermsInForce
from .wake_conditions import DayBegins, DayEnds, LevelIsReached, MarkComes, Wait


class Watched(NamedTuple):
    """A barrier, and the prices that it looks at."""

    barrier: ResolvedBarrier
    prices: PriceSeries


class _Hit(msgspec.Struct, frozen=True, gc=False):
    watched: Watched
    price: Price
    ruling: Override | None


class BarrierScan:
    """Scans the barriers' windows one period at a time, since a corporate action can change the levels."""

    def __init__(
        self,
        watched: list[Watched],
        instructions: Instructions,
        source: PriceSource,
        *,
        clock: date,
        begun: date,
        calendar: Calendar | None,
    ) -> None:
        """A quote on a day that `calendar` closes fires nothing. Edition 1 gives no calendar."""
        self._instructions, self._source = instructions, source
        self._clock, self._begun, self._calendar = clock, begun, calendar
        self.end = date.min
        self._watch(watched)
        self.replaced: list[Watched] = []
        """The barriers from before an amendment, each with its window cut short there."""
        self._given_knock_out: Knock | None = None
        self._near_today: list[str] = []
        self._open_days: list[date] = []
        """Days that have not ended, with a knock or a near miss that their marks may yet change."""
        self._rulings_ahead: list[date] = []
        self.fired: list[Watched] = []
        """The barrier that knocked in, if one did, and then the one that knocked out."""
        self._periods: list[tuple[date, date, TermsInForce]] = []
        self.awaiting = bool(self.knock_ins)
        self.knocked_in: Knock | None = None
        self.knocked_out: Knock | None = None

    def _watch(self, watched: list[Watched]) -> None:
        self.knock_ins: list[Watched] = []
        self.knock_outs: list[Watched] = []
        self._next = date.max
        for each in watched:
            (self.knock_ins if each.barrier.kind == "knock_in" else self.knock_outs).append(each)
            self._next, self.end = min(self._next, each.barrier.start), max(self.end, each.barrier.end)

    def open_with(self, contract: ResolvedContract, terms: TermsInForce) -> list[Knock]:
        """Take an opening's knocks. Returns the knock-in. A knock-out waits for the scan to reach its day."""
        opening, knocks = contract.opening, dict[BarrierKind, Knock]()
        assert opening, "the caller has checked"
        for watched, day in ((self.knock_ins, opening.knocked_in), (self.knock_outs, opening.knocked_out)):
            if day:
                barrier = (fired := next((each for each in watched if day <= each.barrier.end), watched[0])).barrier
                price = price_of_opening(contract.underlying, day, terms.levels[barrier.name])
                hit = _Hit(fired, price, None)
                knocks[barrier.kind] = self._knock(hit, terms, (contract.holder, contract.writer), provisional=False)
        self.knocked_in, self._given_knock_out = knocks.get("knock_in"), knocks.get("knock_out")
        self.awaiting &= self.knocked_in is None
        return [self.knocked_in] if self.knocked_in else []

    def restructure(self, watched: list[Watched], day: date) -> None:
        """From this day on, watch these barriers instead. The days before it must have been scanned."""
        for barrier, prices in (*self.knock_ins, *self.knock_outs):
            if barrier.start < day:
                self.replaced.append(Watched(replace(barrier, end=min(barrier.end, day - DAY)), prices))
        self.end = min(self.end, day - DAY)
        self._watch(watched)
        self.awaiting &= bool(self.knock_ins)

    def ever_watched(self, kind: BarrierKind) -> list[Watched]:
        present = self.knock_ins if kind == "knock_in" else self.knock_outs
        return [*(each for each in self.replaced if each.barrier.kind == kind), *present] if self.replaced else present

    def awaited(self) -> list[tuple[Watched, Decimal]]:
        """The barriers that could have changed the outcome by firing unseen, with their last levels."""
        if not self._periods:
            return []
        is_awaiting, levels = self.awaiting and not self.knocked_out, self._periods[-1][2].levels
        watched = (*(self.knock_ins if is_awaiting else ()), *self._live_knock_outs())
        found = [(each, levels[each.barrier.name]) for each in watched if each.barrier.name in levels]
        for each in self.replaced:
            if is_awaiting or each.barrier.kind == "knock_out":
                found += [(each, level) for _, _, level in self._periods_of(each)][-1:]
        return found

    def scan_through(self, terms: TermsInForce, parties: Parties, through: date) -> list[Fact]:
        """The knocks and near misses from the end of the last scan up to `through`, under these terms."""
        if (given := self._given_knock_out) and given.day <= through:
            self.knocked_out = given
            return [given]
        start, end = self._next, min(through, self.end)
        if start > end or not terms.levels:
            return []
        self._next = end + DAY
        self._periods.append((start, end, terms))
        facts: list[Fact] = []
        if self.awaiting:
            ending = self._first_hit(self._live_knock_outs(), terms, start, end)
            last = ending.price.day if ending else end
            self.knocked_in = self._follow(self.knock_ins, terms, parties, start, last, facts)
            self.awaiting = self.knocked_in is None
        self.knocked_out = self._follow(self._live_knock_outs(), terms, parties, start, end, facts)
        return facts

    def _periods_of(self, watched: Watched) -> Iterator[tuple[date, date, Decimal]]:
        """The periods that have been scanned for a barrier, each with its level."""
        barrier = watched.barrier
        for start, end, terms in self._periods:
            if start <= barrier.end and barrier.start <= end and barrier.name in terms.levels:
                yield start, end, terms.levels[barrier.name]

    def reaching(self, watched: Iterable[Watched], through: date) -> Iterator[tuple[Watched, Price]]:
        """The price of each day that reaches one of these barriers, among the days scanned up to `through`."""
        for each in watched:
            for start, end, level in self._periods_of(each):
                while price := self._first_reaching(each, level, start, min(end, through)):
                    yield each, price
                    start = price.day + DAY

    def unobserved(self, through: date, calendar: Calendar) -> list[date]:
        """The open days up to `through` on which some barrier had no price."""
        watched = (*self.knock_ins, *self.knock_outs, *self.replaced)
        return sorted({day for b, prices in watched for day in prices.unobserved(b, min(through, b.end), calendar)})

    def may_knock_out_on(self, day: date, terms: TermsInForce | None) -> bool:
        """False only if the day's official figures rule it out. Give no terms if the levels are themselves in doubt."""
        if any(each.barrier.start <= day <= each.barrier.end for each in self.replaced):
            return True
        for barrier, prices in self.knock_outs:
            if barrier.start <= day <= barrier.end:
                way, extreme = barrier.direction, prices.extreme(day, barrier.direction, barrier.continuous)
                if (
                    extreme is None
                    or not (terms and terms.levels)
                    or reaches(way, extreme, barrier.trigger(terms.levels[barrier.name]))
                ):
                    return True
                if barrier.continuous and not prices.has_official_extreme(day, way):
                    return True
        return False

    def unsettled_days(self) -> list[Wait]:
        """What may yet change the days that have been scanned."""
        waits: list[Wait] = [*map(DayBegins, self._rulings_ahead)] if self._rulings_ahead else []
        for day in self._open_days:
            waits += MarkComes(day), DayEnds(day)
        return waits

    def next_knock(self, terms: TermsInForce, last_day: date | None) -> list[Wait]:
        """What must come for a barrier to fire, up to `last_day` if the contract has stopped.

        A knock's own day may still bring a knock that comes before it, so the other barriers are watched for that day.
        """
        waits: list[Wait] = []
        if not terms.levels:
            return waits
        if self.knocked_out and len(self.fired) == len(self.knock_ins) + len(self.knock_outs):
            return waits  # Every barrier has fired.
        for watched, day in (
            (self.knock_ins, self.knocked_in.day if self.knocked_in else last_day),
            (self._live_knock_outs(), last_day),
        ):
            for each in watched:
                level = terms.levels[each.barrier.name]
                if day is None:
                    waits += self._firing(each, level)
                elif self._is_still_watched_on(each, day):
                    waits.append(DayEnds(day))
                    if self._first_reaching(each, level, day, day) is None:
                        waits += self._firing(each, level)
        return waits

    def unless_reached(self, level: Decimal) -> list[Wait] | None:
        """For a lone knock-in with no rulings: what `next_knock` would give for a level. None if that was reached.

        It changes nothing, so contracts with different levels can ask one scan.
        """
        (watched,) = self.knock_ins
        return None if self._first_reaching(watched, level, self._next, self.end) else self._firing(watched, level)

    def _is_still_watched_on(self, watched: Watched, day: date) -> bool:
        """Prices of a day that is no longer the latest are late data, which wakes the contract anyway."""
        is_today = day > self._clock and day >= self._begun
        return is_today and watched.barrier.start <= day <= watched.barrier.end and watched not in self.fired

    def _firing(self, watched: Watched, level: Decimal) -> list[Wait]:
        barrier, prices = watched
        reading = self._source.reading
        waits: list[Wait] = []
        if self._clock >= barrier.end or barrier.start > barrier.end or barrier.on_fixings or reading == "participant":
            return waits
        if reading == "rate_index":
            waits.append(DayEnds(max(self._clock + DAY, barrier.start)))  # The day's end may accrue the index.
        if barrier.name in self._near_today:
            waits.append(DayBegins(self._begun + DAY))
        elif barrier.alert_within:
            level = alert_level(barrier.direction, level, barrier.alert_within)
        level = barrier.trigger(level)
        if barrier.start > self._begun:
            latest = prices.extreme(prices.latest, barrier.direction, barrier.continuous)
            if latest is not None and reaches(barrier.direction, latest, level):
                return [*waits, DayBegins(barrier.start)]  # Otherwise every new high or low would wake it until then.
        return [*waits, LevelIsReached(barrier.direction, barrier.continuous, level)]

    def _live_knock_outs(self) -> list[Watched]:
        return (
            [each for each in self.knock_outs if not each.barrier.beyond_knock_in] if self.awaiting else self.knock_outs
        )

    def _follow(
        self, watched: list[Watched], terms: TermsInForce, parties: Parties, start: date, end: date, facts: list[Fact]
    ) -> Knock | None:
        """Add the facts about the barriers of one kind to `facts`. Returns the first knock, if there is one."""
        hit = self._first_hit(watched, terms, start, end)
        for each in watched:
            if within := each.barrier.alert_within:
                # On a day whose knock an override decides, the market's prices do not count.
                last = end if hit is None else hit.price.day - DAY if hit.ruling else hit.price.day
                facts += self._approaches(each, terms.levels[each.barrier.name], within, start, last)
        if hit is None:
            return None
        price = hit.price
        open_day = price.day > self._clock
        if open_day and price.stands_in:
            self._open_days.append(price.day)
        facts.append(knock := self._knock(hit, terms, parties, provisional=open_day and price.tick is not None))
        return knock

    def _knock(self, hit: _Hit, terms: TermsInForce, parties: Parties, *, provisional: bool) -> Knock:
        self.fired.append(hit.watched)
        barrier, price = hit.watched.barrier, hit.price
        kind, level = "knocked_in" if barrier.kind == "knock_in" else "knocked_out", terms.levels[barrier.name]
        return Knock(
            kind,
            price.day,
            barrier.direction,
            level,
            price,
            provisional,
            hit.ruling,
            terms.quantity,
            parties,
            barrier.misses_at_level,
        )

    def _first_hit(self, watched: Iterable[Watched], terms: TermsInForce, start: date, end: date) -> _Hit | None:
        """Of two barriers that fire on one day, the first listed."""
        first = None
        for each in watched:
            hit = self._hit(each, terms.levels[each.barrier.name], start, end)
            if hit and (first is None or hit.price.day < first.price.day):
                first = hit
        return first

    def _hit(self, watched: Watched, level: Decimal, start: date, end: date) -> _Hit | None:
        price = self._first_reaching(watched, level, start, end)
        if not self._instructions.overrides:
            return price and _Hit(watched, price, None)
        barrier, rulings = watched.barrier, self._instructions.knock_rulings(watched.barrier)
        while price and (ruling := rulings.get(price.day)) and not ruling.fired:
            price = self._first_reaching(watched, level, price.day + DAY, end)
        ruled = list(rulings.items())
        for other, _ in self.knock_outs if barrier.kind == "knock_in" else ():
            if other.beyond_knock_in and other.direction == barrier.direction:  # Its price has passed this level.
                ruled += self._instructions.knock_rulings(other).items()
        start, end = self._within(barrier, start, end)
        if fired := [(day, ruling) for day, ruling in ruled if ruling.fired and start <= day <= end]:
            arrivals = list(self._instructions.overrides.values())
            day, ruling = min(fired, key=lambda pair: (pair[0], arrivals.index(pair[1])))
            if day > self._begun:
                self._rulings_ahead.append(day)
            elif price is None or day <= price.day:
                return _Hit(watched, Price(day, level, ()), ruling)
        return price and _Hit(watched, price, None)

    def _within(self, barrier: ResolvedBarrier, start: date, end: date) -> tuple[date, date]:
        """The part of a period in which a barrier is watched."""
        if barrier.beyond_knock_in and self.knocked_in:
            start = max(start, self.knocked_in.day)
        return max(start, barrier.start), min(end, barrier.end)

    def _first_reaching(self, watched: Watched, level: Decimal, start: date, end: date) -> Price | None:
        barrier, prices = watched
        (start, end), level = self._within(barrier, start, end), barrier.trigger(level)
        price = prices.first_reaching(barrier, level, start, end)
        while price and price.tick and self._calendar and not self._calendar.is_open(price.day):
            price = prices.first_reaching(barrier, level, price.day + DAY, end)
        return price

    def _approaches(self, watched: Watched, level: Decimal, within: Decimal, start: date, end: date) -> list[Fact]:
        barrier = watched.barrier
        near = alert_level(barrier.direction, level, within)
        facts: list[Fact] = []
        while price := self._first_reaching(watched, near, start, end):
            facts.append(
                NearBarrier("barrier_near", price.day, barrier.kind, barrier.direction, level, price.value, within)
            )
            start = price.day + DAY
            if price.day > self._clock:
                self._open_days.append(price.day)
                if price.day == self._begun:
                    self._near_today.append(barrier.name)
        return facts
