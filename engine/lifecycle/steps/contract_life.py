"""What one evaluation knows so far about a contract, and what a step of its schedule is."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Literal, NamedTuple, Self

import msgspec

from ....models.commands import Command, Unwind
from ....models.events import BlockerReason, Reason
from ....models.messages import Message
from ....rules.calendar import DAY, Calendar
from ....rules.corporate_actions import Adjustment
from ....rules.editions import Edition
from ....rules.exact import ZERO
from ....rules.resolved import ResolvedBarrier, ResolvedContract
from ....rules.working import Calculation
from ...doubts.blockers import Blocker, Blockers, joined
from ...doubts.findings import Finding
from ...doubts.price_review import Used
from ...market.market_state import Market
from ...obligations.obligation import Obligation
from ..barrier_scan import BarrierScan, Watched
from ..baskets.note_life import NoteLife
from ..cash_flows import Parties, to_holder
from ..changes import EXPIRY, instructions_in_force
from ..examination.decisions import Examination
from ..examination.second_opinions import Decision, Outcome
from ..facts import Fact, Pending, Settlement
from ..instructions import Instructions, Restructuring
from ..ruled_prices import FixingPrices, RuledPrices, ruled_closes
from ..terms_in_force import TermsInForce
from ..valuation import Missing, PastFixings, Valuation, Valuer
from ..wake_conditions import DayBegins, DayEnds, MarkComes, PriceIsNeeded, Wait, Waits

_MISSING_NAMED = 3
_NO_CASH = ZERO.scaleb(-2)

ComingKind = Literal[
    "strike",
    "corporate_action",
    "amend",
    "transfer",
    "unwind",
    "early_exercise",
    "fixing",
    "observation",
    "rebate",
    "expiry",
]


class Coming(NamedTuple):
    """Something that has yet to happen to a contract."""

    day: date
    kind: ComingKind
    price_day: date | None = None
    """The day whose price it will read, if it has not read it yet."""
    cash: Settlement | None = None
    """What it will pay, if that is known already."""
    pay_date: date | None = None
    """When any cash that it gives will move. The position fills this in, but for a note's observations."""
    command: Command | None = None
    """The one that waits for this day."""


class Step(msgspec.Struct, frozen=True, gc=False):
    """A part of a contract's schedule. A step cannot wake the contract: it can only say what it still waits for."""

    def take(self, life: "ContractLife") -> Waits | None:
        """Do all that can be done by now. Returns None if the step is done, and else what it waits for."""
        raise NotImplementedError

    def coming(self, life: "ContractLife") -> Iterable[Coming]:
        """What is left of a step that is not done. Call this once every step has been taken."""
        return ()

    def owe_unreached(self, life: "ContractLife") -> None:
        """Note the obligation that a step would have if the contract had not stopped before it."""


class TakenFixing(NamedTuple):
    """One of a strip's."""

    place: int
    day: date
    price_day: date
    repeat: int
    has_price: bool
    outcome: Valuation | Missing
    quantity_blockers: Blockers


class ContractLife(msgspec.Struct, gc=False):
    as_agreed: ResolvedContract
    contract: ResolvedContract
    """The version in force at this point of the schedule."""
    instructions: Instructions
    market: Market
    calendar: Calendar
    edition: Edition
    valuer: Valuer
    clock: date
    begun: date
    """The latest day that has ended, or has a price."""
    agreed: TermsInForce
    terms: TermsInForce
    past_fixings: PastFixings | None
    awaits_strike: bool
    scan: BarrierScan | None = None
    examination: Examination | None = None
    note: NoteLife | None = None
    omits_past_fixings: bool = False
    ruled_days_ahead: Sequence[date] = ()
    """The days that have not begun, and on which a barrier will read a ruled price."""

    # What has happened so far.
    facts: list[tuple[date, int, Fact]] = []
    stopped: date | None = None
    """The day on which something other than the expiry stopped the contract."""
    may_be_called: bool = False
    """True after an observation that could call a note, and has not been made. All later steps wait for it."""
    owed_changed: date | None = None
    """The last day of an unwind or an amendment or, where there is a rebate, of a split or a transfer."""
    adjusted: list[tuple[date, TermsInForce, Adjustment]] = []
    """Each corporate action: its ex-date, the terms before it, and what it did."""
    unwinds: list[tuple[Unwind, Parties, TermsInForce]] = []
    """Each unwind, with its day's parties and the terms before it."""
    transfers: list[tuple[date, Parties]] = []
    restructurings: list[tuple[Restructuring, TermsInForce, TermsInForce]] = []
    """Each dated amendment that has taken effect, with the terms before and after it."""
    changed_terms: list[tuple[date, TermsInForce]] = []
    """The terms after each step that changed them, with its day."""
    strip_fixings: list[TakenFixing] = []
    accumulated: Decimal = _NO_CASH
    """The holder's gains from a strip."""
    reached_target: bool = False
    stopped_at_a_fixing: bool = False
    outcomes: dict[Decision, Outcome] = {}

    # What is left of the schedule.
    open_steps: list[Step] = []
    waits: list[Wait] = []
    """Of all the open steps."""
    skipped: list[Step] = []

    # What is owed, and what could change it.
    obligations: dict[str, Obligation] = {}
    is_blocked: bool = False
    terms_blockers: Blockers = ()
    """What could change all of its cash."""
    quantity_blockers: Blockers = ()
    """What could change the quantity that remains at this point of the schedule."""
    stop_blockers: Blockers = ()
    """What could change whether, and when, it stopped before its expiry."""
    ending_blockers: Blockers = ()
    """What else could change its exercise or its rebate."""
    unwind_blockers: dict[str, Blockers] = {}
    """By id, the unwinds that may have to be revoked."""
    may_be_exercised: Decimal = ZERO
    """The quantity of the early exercises that were void on doubtful data."""

    @classmethod
    def at_the_trade(
        cls, contract: ResolvedContract, instructions: Instructions, market: Market, past_fixings: PastFixings | None
    ) -> Self:
        given = instructions_in_force(contract, instructions, market)
        valuer, terms = Valuer(contract, given, market), TermsInForce.agreed(contract)
        calendar, clock, begun = (
            market.calendars[contract.calendar],
            valuer.clock,
            max(valuer.clock, valuer.prices.latest),
        )
        in_percent = contract.percent_of is not None
        life = cls(
            contract,
            contract,
            given,
            market,
            calendar,
            market.edition,
            valuer,
            clock,
            begun,
            terms,
            terms,
            past_fixings,
            in_percent,
        )
        if contract.note:
            life.note = NoteLife.at_the_trade(contract, instructions, market, clock)
            life.begun = life.note.basket.begun
        if contract.barriers:
            life.scan = life._new_scan(life._all_watched(contract.hidden_through))
        if market.edition.raises_doubts:
            life.examination = Examination(contract, given, market, valuer.prices, life.scan)
            life.examination.use_terms(terms)
        return life

    def add(self, rank: int, *facts: Fact) -> None:
        for fact in facts:
            self.facts.append((fact.day, rank, fact))

    def parties_on(self, day: date) -> Parties:
        parties = self.contract.holder, self.contract.writer
        for since, new in self.transfers:
            parties = new if since <= day else parties
        return parties

    def terms_on(self, day: date) -> TermsInForce:
        """At the end of a day that the schedule has passed."""
        return next((terms for since, terms in reversed(self.changed_terms) if since <= day), self.agreed)

    def parties_agreed_for(self, day: date) -> Parties:
        """Of a day ahead, if every transfer up to it takes effect."""
        holder, writer = self.contract.holder, self.contract.writer
        for each in sorted(self.instructions.transfers, key=lambda transfer: transfer.date):
            if each.date <= day:
                holder, writer = each.holder or holder, each.writer or writer
        return holder, writer

    def settlement(self, reason: Reason, amount: Calculation, day: date, by: Command | None = None) -> list[Settlement]:
        """Cash that arises on a day, between that day's parties. An amount of zero gives none."""
        return to_holder(self.contract, self.parties_on(day), reason, amount, day, self.market, by)

    def owe(self, outcome: str, obligation: Obligation) -> None:
        self.obligations[outcome] = obligation
        if obligation.blockers:
            self.is_blocked = True

    def doubt(self, findings: Sequence[Finding]) -> Blockers:
        """Raise some findings as doubts. Returns those that no acceptance covers."""
        return self.examination.note(findings) if self.examination else ()

    def decide(self, decision: Decision, outcome: Outcome, used: Sequence[Used]) -> list[Finding]:
        """Note what a valuation gave. Returns the disagreements between sources that could change it."""
        self.outcomes[decision] = outcome
        return self.examination.disputed(decision, outcome, used) if self.examination else []

    def blocker(self, reason: BlockerReason, day: date) -> Blockers:
        return (Blocker(reason, self.contract.underlying, day),)

    def lacks_prices(self, day: date, missing: Missing) -> Blockers:
        lacks = ", ".join(
            Message("{symbol} on {when}", symbol=symbol, when=when) for symbol, when in missing[:_MISSING_NAMED]
        )
        more = (
            Message(" and {count} more", count=len(missing) - _MISSING_NAMED) if len(missing) > _MISSING_NAMED else ""
        )
        self.add(
            EXPIRY,
            Pending(
                "valuation_pending",
                day,
                "price",
                Message("no price for {lacks}{more}", lacks=lacks, more=more),
                missing,
            ),
        )
        return blockers_of_missing(missing)

    def gaps(self, through: date) -> Callable[[], list[date]]:
        """Gives, when an event is built, the barriers' days that had no price."""
        return partial(self.scan.unobserved, through, self.calendar) if self.scan else list

    def until_begun(self, day: date) -> Waits:
        """Empty if the day has begun."""
        return (DayBegins(day),) if day > self.begun else ()

    def until_ended(self, day: date, price_day: date | None = None) -> Waits:
        """Empty if the day has ended. `price_day` is the day whose price will then be read."""
        if day <= self.clock:
            return ()
        if price_day and price_day > self.clock and self.edition.tracks_needed_marks:
            return DayEnds(day), PriceIsNeeded(price_day)
        return (DayEnds(day),)

    def until_priced(self, day: date) -> Waits:
        """The waits for the price of a day that has not ended."""
        waits, given = [MarkComes(day), *self.until_ended(day, day)], self.instructions
        if given.overrides or given.reductions or given.transfers or given.restructurings:
            # A ruled price needs no mark. And once this day has begun, a knock-out before it voids later commands.
            waits += self.until_begun(day)
        return waits

    def restructure(self, contract: ResolvedContract, day: date) -> None:
        """Go on under another version of the contract, from the start of that day."""
        self.contract = contract
        self.valuer.restructure(contract)
        if self.note and contract.note:
            self.note.versions.append((day, contract.note))
        if self.scan:
            self.scan.restructure(self._all_watched(day - DAY), day)
        elif contract.barriers:
            self.scan = self._new_scan(self._all_watched(day - DAY))
        if self.examination:
            self.examination.restructure(contract, self.scan)

    def _all_watched(self, after: date | None) -> list[Watched]:
        barriers = self.contract.barriers
        if after:
            barriers = [msgspec.structs.replace(each, start=max(each.start, after + DAY)) for each in barriers]
        return list(map(self._watched, barriers))

    def _new_scan(self, watched: list[Watched]) -> BarrierScan:
        calendar = self.calendar if self.edition.ignores_quotes_on_closed_days else None
        source = self.contract.source
        return BarrierScan(watched, self.instructions, source, clock=self.clock, begun=self.begun, calendar=calendar)

    def _watched(self, barrier: ResolvedBarrier) -> Watched:
        prices, contract = self.valuer.prices, self.contract
        has_rulings = self.instructions.overrides and not barrier.continuous and self.edition.barriers_read_ruled_prices
        if not (has_rulings or barrier.on_fixings):
            return Watched(barrier, prices)
        ruled = ruled_closes(contract, self.instructions, self.calendar) if has_rulings else {}
        self.ruled_days_ahead = [*self.ruled_days_ahead, *(day for day in ruled if day > self.begun)]
        ruled = {day: price for day, price in ruled.items() if day <= self.begun}
        if barrier.on_fixings and contract.strip:
            return Watched(barrier, FixingPrices(prices, ruled, barrier.start, contract.strip.schedule.price_days))
        return Watched(barrier, RuledPrices(prices, ruled, barrier.start))


def blockers_of_missing(missing: Missing) -> Blockers:
    return joined(*[(Blocker("valuation_pending", symbol, day),) for symbol, day in missing])
