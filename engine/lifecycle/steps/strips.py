"""A strip's fixings, the cash of each, and its end."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from functools import partial

from msgspec.structs import replace

from ....rules.exact import ZERO
from ....rules.payoffs.strip import at_target, reaches_target
from ....rules.resolved import ResolvedStrip
from ...doubts.blockers import Blockers, joined
from ...doubts.findings import Finding
from ...obligations.obligation import Obligation, name_of
from ..changes import EXPIRY, FIXING
from ..facts import Ending, Fixing, Settlement
from ..valuation import Valuation
from ..wake_conditions import Waits
from .contract_life import Coming, ContractLife, Step, TakenFixing, blockers_of_missing
from .dated_step import DatedStep


class TakeFixing(DatedStep, frozen=True):
    """A fixing meets the terms of its price day. Its cash arises at the end of its own date, which may be later."""

    rank = FIXING
    strip: ResolvedStrip
    place: int

    def awaits(self, life: ContractLife) -> Waits:
        return life.until_priced(self.day) if self.day > life.begun else ()

    def carry_out(self, life: ContractLife) -> Waits | None:
        strip, place, valuer, dates = self.strip, self.place, life.valuer, self.strip.schedule.dates
        day, price_day = dates[place], strip.schedule.price_days[place]
        price, ruling = valuer.fix(place, day, price_day)
        outcome = valuer.value(life.terms, life.terms.quantity, price_day, ruling)
        if isinstance(outcome, Valuation):
            if reaches_target(strip, life.accumulated, outcome.amount.value):
                outcome = outcome._replace(amount=at_target(strip, life.accumulated, outcome.amount))
                life.reached_target = True
            life.accumulated += max(outcome.amount.value, ZERO)
        is_missing = not isinstance(outcome, Valuation)
        is_undecided = strip.target and is_missing and price_day <= life.clock
        if life.reached_target or is_undecided:  # The missing fixing may have been the last.
            life.stopped, life.stopped_at_a_fixing = price_day, True
        repeat = place - bisect_left(dates, day)
        life.strip_fixings.append(
            TakenFixing(place, day, price_day, repeat, bool(price), outcome, life.quantity_blockers)
        )
        if price:
            running_average = partial(valuer.running_average, life.terms)
            accumulated = life.accumulated if strip.target else None
            fixing = Fixing(
                "fixing",
                day,
                price,
                len(valuer.fixings),
                len(dates),
                running_average,
                ruling,
                accumulated,
                repeat,
                life.contract.hidden_fixings,
            )
            life.facts.append((price_day, FIXING, fixing))
        return life.until_priced(price_day) if is_missing and price_day > life.clock else None

    def owe_unreached(self, life: ContractLife) -> None:
        _owe(life, self.strip, self.place, life.stop_blockers)


class SettleFixings(Step, frozen=True):
    """It comes after every fixing and every transfer so far."""

    def take(self, life: ContractLife) -> Waits | None:
        taken, contract = life.strip_fixings, life.contract
        due = [each for each in taken if each.day <= life.clock]
        valued = [(each, each.outcome) for each in due if isinstance(each.outcome, Valuation)]
        for each in due:
            life.add(EXPIRY, *self._cash_of(life, each))
        self._block(life, due)
        if unvalued := [(each.day, each.outcome) for each in due if not isinstance(each.outcome, Valuation)]:
            life.lacks_prices(unvalued[0][0], [lack for _, missing in unvalued for lack in missing])
        elif life.reached_target and len(due) == len(taken):
            last, valuation = valued[-1]
            gaps = life.gaps(last.price_day)
            life.add(EXPIRY, Ending("exercised", last.day, "target", valuation.price, gaps, valuation.amount))
        elif due and due[-1].place + 1 == len(_strip(life).schedule.dates) and not life.stopped:
            life.add(EXPIRY, Ending("expired", due[-1].day, "last_fixing", None, life.gaps(due[-1].day)))
        waits = [wait for each in taken[len(due) :] for wait in life.until_ended(each.day)]
        if not life.stopped:
            waits += life.until_ended(contract.expiry, contract.last_price_day)
        return waits or None

    def coming(self, life: ContractLife) -> Iterable[Coming]:
        schedule, taken = _strip(life).schedule, life.strip_fixings
        for each in taken:
            if each.day > life.clock:
                price_day = None if isinstance(each.outcome, Valuation) else each.price_day
                yield Coming(each.day, "fixing", price_day, next(iter(self._cash_of(life, each)), None))
        if not life.stopped:
            for place in range(life.contract.hidden_fixings + len(taken), len(schedule.dates)):
                yield Coming(schedule.dates[place], "fixing", schedule.price_days[place])

    def _cash_of(self, life: ContractLife, fixing: TakenFixing) -> list[Settlement]:
        if not isinstance(fixing.outcome, Valuation):
            return []
        cash = life.settlement("fixing", fixing.outcome.amount, fixing.day)
        return [replace(each, repeat=fixing.repeat, fixing=_strip(life).number_of(fixing.place)) for each in cash]

    def _block(self, life: ContractLife, due: Sequence[TakenFixing]) -> None:
        """Give each fixing what could change it.

        That is its own price and rate, what set its terms, the barriers up to its day and, with a target, all that
        could change an earlier fixing.
        """
        watched = life.scan.ever_watched("knock_out") if life.scan else ()
        on_fixings = [each.barrier for each in watched if each.barrier.on_fixings]
        of_barriers: Blockers = ()
        of_target: Blockers = ()
        for fixing, (price, others, gaps) in zip(due, _examined(life, due), strict=True):
            is_watched = any(each.start <= fixing.price_day <= each.end for each in on_fixings)
            of_barriers = joined(of_barriers, gaps, price if is_watched else ())
            blockers = joined(price, others, of_barriers, of_target, fixing.quantity_blockers)
            _owe(life, _strip(life), fixing.place, blockers)
            if _strip(life).target:
                of_target = blockers
        if _strip(life).target and len(due) < len(life.strip_fixings):  # Those are examined when their days end.
            of_target = joined(of_target, life.blocker("day_end", life.strip_fixings[len(due)].day))
        if life.stopped_at_a_fixing:
            life.stop_blockers = of_target
        elif life.scan and life.scan.knocked_out:
            # An earlier knock-out would give the same rebate, unless that changes its day or comes before an unwind.
            changed = life.stopped if life.contract.rebate_at_hit else life.owed_changed
            earlier = tuple(each for each in of_barriers if changed and each.day < changed)
            life.ending_blockers = joined(life.ending_blockers, earlier, of_target)
        else:
            life.ending_blockers = of_barriers


def _examined(life: ContractLife, due: Sequence[TakenFixing]) -> Iterator[tuple[Blockers, Blockers, Blockers]]:
    """For each fixing, the blockers of its price, of its rate and terms, and of the barriers since the one before."""
    valued = [(each.price_day, each.outcome.used) for each in due if isinstance(each.outcome, Valuation)]
    examination, quiet_days, of_each = life.examination, list[Finding](), iter(())
    of_all: Blockers = ()
    if valued and examination:
        last = valued[-1][0]
        if life.edition.examines_each_fixing_alone:
            quiet_days = sorted(examination.quiet_days(last), key=lambda each: each.day, reverse=True)
            of_each = examination.fixings(valued)
        else:
            of_all = life.doubt(examination.exercise([p for _, used in valued for p in used], last, last, pays=True))
    for fixing in due:
        gaps: list[Finding] = []
        while quiet_days and quiet_days[-1].day <= fixing.price_day:
            gaps.append(quiet_days.pop())
        if not isinstance(fixing.outcome, Valuation):
            lacks = blockers_of_missing(fixing.outcome)
            yield () if fixing.has_price else lacks, lacks, life.doubt(gaps)
        elif found := next(of_each, None):
            reaches = life.reached_target and fixing is life.strip_fixings[-1]
            disputed = life.decide(fixing.place, (fixing.outcome.amount.value, reaches), fixing.outcome.used)
            yield life.doubt(found.price), life.doubt(found.others + disputed), life.doubt(gaps)
        else:
            yield (), of_all, ()


def _strip(life: ContractLife) -> ResolvedStrip:
    assert life.contract.strip, "only a strip has these steps"
    return life.contract.strip


def _owe(life: ContractLife, strip: ResolvedStrip, place: int, blockers: Blockers) -> None:
    life.owe(name_of("fixing", None, strip.number_of(place)), Obligation(strip.schedule.dates[place], blockers))
