"""A partition's contracts: reads them in, registers new ones, and has them reviewed."""

import logging
import zlib
from collections.abc import Awaitable, Callable, Collection, Iterable, Mapping, Sequence
from datetime import date
from itertools import pairwise

import msgspec

from ...models.commands import Command
from ...models.identity import Stamp
from ...models.messages import Message, at
from ...models.records import Agreed, Refused, contracts_in
from ...rules.calendar import BANKING, DAY
from ...rules.editions import Edition
from ...rules.exact import total_of
from ...rules.opening_resolution import old_before
from ...rules.resolution import resolve
from ...rules.resolved import ResolvedContract
from ..journal import MovedContractEntry, MovedHistoryEntry, RecordEntry
from ..ledger import acknowledgements
from ..ledger.acknowledgements import Acknowledgement
from ..ledger.checks.amendments import with_versions
from ..ledger.ledger import LEDGER_DECODER, Ledger
from ..ledger.ledger_update import Cause
from ..ledger.stored_contract import CONTRACT_DECODER, Leg, StoredContract
from ..lifecycle.wake_conditions import WakeConditions
from ..market.market_state import Market
from . import upgrade
from .review import TOGETHER, Checkpoint, Deal, Review, carry_out, shared_evaluations
from .storage import Alert, Changes, CommittedState, OutboxItem, OutboxKind, PartitionProgress, StateLost
from .wake_index import WakeIndex

log = logging.getLogger(__name__)

_AT_A_TIME = 500
_FIRST_SLICE = 50


def _slices(count: int) -> Iterable[tuple[int, int]]:
    """More than `_AT_A_TIME` contracts are a burst. Its first slice is small, so that its first event is out soon."""
    return (
        pairwise([0, *(range(_FIRST_SLICE, count, _AT_A_TIME) if count > _AT_A_TIME else ()), count]) if count else ()
    )


class ContractRegistry:
    """Contracts are kept in the committed state. One stays in memory until the next commit at most."""

    def __init__(
        self,
        market: Market,
        progress: PartitionProgress,
        committed: CommittedState,
        pause: Callable[[], Awaitable[None]],
    ) -> None:
        self._market, self._progress, self._committed = market, progress, committed
        self._loaded: dict[str, tuple[StoredContract, Ledger] | None] = {}
        self._prepared: dict[str, Deal | None] = {}
        """By the id of each deal's first contract."""
        self._checkpoints: dict[str, Checkpoint] = {}
        self.index = WakeIndex(market)
        self.changes = Changes()
        self.stamp: Stamp | None = None
        """Of the journal entry that is being applied."""
        self.ending_day: date | None = None
        """Set while the end of that day wakes contracts. Their events then count as known on that day."""
        self.after_slice: Callable[[bool], Awaitable[None]] = lambda is_first_or_last: pause()
        """Awaited after each slice of a burst. The outbox then ends with a whole deal, and its items are final."""

    def take_changes(self) -> Changes:
        changes, self.changes, self._loaded, self._checkpoints = self.changes, Changes(), {}, {}
        return changes

    async def fetch(self, ids: Iterable[str]) -> None:
        """Read these contracts, and the other legs of their structures."""
        await self._read(ids := list(ids))
        await self._read(
            [leg for name in ids if (known := self._loaded[name]) and known[0].leg for leg in known[0].leg.legs]
        )

    def find(self, contract_id: str) -> tuple[StoredContract, Ledger] | None:
        """It must have been fetched. None if it is not registered."""
        return self._loaded[contract_id]

    def known(self, contract_id: str) -> tuple[StoredContract, Ledger]:
        known = self._loaded[contract_id]
        if known is None:
            raise StateLost(f"the store has lost contract {contract_id}")
        return known

    def deal_of(self, contract_id: str) -> Sequence[str]:
        """The ids of the contracts that are always reviewed with this one, and its own."""
        leg = self.known(contract_id)[0].leg
        return leg.legs if leg and self._market.edition.has_obligations else (contract_id,)

    async def reading(self, symbol: str, day: date) -> set[str]:
        """Every contract, live or ended, whose facts a symbol's price on that day could change."""
        found: set[str] = set()
        for underlying in () if self._market.awaits_history_of(symbol) else self._market.underlyings_reading(symbol):
            found.update(await self._committed.contracts_on(underlying, day))
            found.update(id_ for id_, expiry in self.changes.readers.get(underlying, {}).items() if expiry >= day)
        return found

    async def all_ids(self) -> set[str]:
        return {*await self._committed.all_contracts(), *self.changes.contracts}

    def prepare(self, bookings: Sequence[RecordEntry]) -> None:
        """Review new deals together. They must have been fetched, and be registered before the market changes."""
        deals: dict[str, Deal | None] = {}
        for entry in bookings:
            for contracts in self._new_deals(entry):
                if contracts[0].id not in deals:
                    try:
                        deals[contracts[0].id] = [self._first_review(contract, entry) for contract in contracts]
                    except Refused:
                        deals[contracts[0].id] = None  # `register` will refuse it in its turn.
        carry_out(list(filter(None, deals.values())), self._market, shared_evaluations())
        self._prepared = deals

    def register(self, booking: RecordEntry, check: Callable[[str, ResolvedContract], Iterable[Alert]]) -> None:
        for contracts in self._new_deals(booking):
            if (deal := self._prepared.pop(contracts[0].id, None)) is None:
                carry_out([deal := [self._first_review(contract, booking) for contract in contracts]], self._market)
            for review in deal:
                self.alert(check(review.contract_id, review.stored.resolved))
                self.file(review.contract_id, review.stored, review.ledger)
            self._record(deal)

    def _new_deals(self, booking: RecordEntry) -> list[list[Agreed]]:
        """Intake has made sure that a structure's legs are all new, or all known."""
        new = [contract for contract in contracts_in(booking.record) if self._loaded[contract.id] is None]
        return [new] if new and self._market.edition.has_obligations else [[contract] for contract in new]

    def _first_review(self, contract: Agreed, booking: RecordEntry) -> Review:
        record, market = booking.record, self._market
        if (done := booking.resolution) and done.holds_in(market.calendars, market.edition):
            stored = StoredContract(booking.json, done.resolved)
        else:
            stored = StoredContract.open(contract, market)
        if contract.trade_date < market.clock and market.edition.doubts_old_cash:
            limit = old_before(market.clock, market.calendars[BANKING])
            stored.old_before = limit if limit and contract.trade_date < limit else None
        if record.type == "structure":
            ids = tuple(leg.id for leg in record.legs)
            stored.leg = Leg(record.id, ids, contract.holder != record.holder, record.name)
        registered = acknowledgements.of_registration(stored, market.edition)
        ledger = Ledger("active")
        if market.edition.leaves_ended_contracts_alone:
            ledger.edition = market.edition.number
        return Review(
            contract.id, stored, ledger, Cause(Message("its registration"), None, booking.stamp), [registered]
        )

    async def move_in(self, entry: MovedContractEntry) -> None:
        """Its market must have come before it. Its evaluation then changes nothing, and says what will wake it."""
        ledger, progress = LEDGER_DECODER.decode(entry.ledger), self._progress
        self.file(entry.id, CONTRACT_DECODER.decode(bytes(entry.contract)), ledger)
        progress.doubted += ledger.doubted
        progress.waiting = total_of([progress.waiting, ledger.waiting])
        await self.fetch([entry.id])
        if all(map(self.find, deal := self.deal_of(entry.id))):  # A structure waits for its last leg.
            self.review(dict.fromkeys(deal, (Cause(Message("its move to another partition")), ())))

    async def add_history(self, entry: MovedHistoryEntry) -> None:
        await self.fetch([entry.id])
        ledger = self.changes.ledgers[entry.id] = self.known(entry.id)[1]
        for event in entry.events:
            self.emit("moved_event", bytes(event))
            ledger.positions.append(self._progress.position)
        for payment in entry.payments:
            self.emit("moved_payment", bytes(payment))

    async def wake(
        self,
        ids: Collection[str],
        why: str,
        by: Command | None = None,
        *,
        reschedule: bool = False,
        upgrade_from: Edition | None = None,
    ) -> None:
        """Review these contracts in the order of their ids, each with the rest of its deal.

        `reschedule` first works out their dates again. `upgrade_from` is the edition that has just been replaced.
        """
        ordered, cause, legs_done = sorted(ids), Cause(why, by, self.stamp), set[str]()
        products = shared_evaluations() if len(ordered) > 1 else None
        wakes: dict[str, WakeConditions | None] = {}
        for start, end in _slices(count := len(ordered)):
            await self.fetch(some := [name for name in ordered[start:end] if name not in legs_done])
            named: list[Sequence[str]] = []
            for name in some:
                if name not in legs_done:
                    named.append(deal := self.deal_of(name))
                    legs_done.update(deal if len(deal) > 1 else ())
            for first in range(0, len(named), TOGETHER):
                deals = [
                    [self._begin_review(name, cause, (), reschedule, upgrade_from) for name in deal]
                    for deal in named[first : first + TOGETHER]
                ]
                carry_out(deals, self._market, products)
                # To save memory, a burst keeps only its ledgers until the commit, and reads terms again if need be.
                kept = self.changes.contracts if start else self.changes.ledgers
                for deal in deals:
                    self._record_output(deal)
                    for review in deal:
                        wakes[review.contract_id] = review.wake
                        if review.contract_id not in kept:
                            del self._loaded[review.contract_id]
            if end - start < count:
                await self.after_slice(start == 0 or end == count)
        # No event waits for this, so it comes last.
        self.changes.wake_conditions |= self.index.file_all(wakes)

    def review(self, deal: Mapping[str, tuple[Cause, Sequence[Acknowledgement]]]) -> None:
        """Emit the difference between a deal's facts and the events that stand."""
        reviews = [self._begin_review(name, cause, noted) for name, (cause, noted) in deal.items()]
        carry_out([reviews], self._market)
        self._record(reviews)

    def file(self, contract_id: str, stored: StoredContract, ledger: Ledger) -> None:
        self._loaded[contract_id] = stored, ledger
        self._checkpoints.pop(contract_id, None)
        self.changes.contracts[contract_id], self.changes.ledgers[contract_id] = stored, ledger
        for symbol in stored.resolved.symbols:
            self.changes.readers.setdefault(symbol, {})[contract_id] = stored.longest.expiry

    def bring_to_current_edition(self, contract_id: str) -> list[Acknowledgement]:
        """Returns the news of any dates that this has moved."""
        ledger, edition = self.known(contract_id)[1], self._market.edition
        if ledger.edition == edition.number or not edition.leaves_ended_contracts_alone:
            return []
        ledger.edition, ledger.unexamined = edition.number, False
        self.changes.ledgers[contract_id] = ledger
        return self._reschedule(contract_id)

    def emit(self, kind: OutboxKind, data: bytes) -> None:
        progress = self._progress
        progress.position += 1
        progress.chain = zlib.crc32(data, progress.chain)
        self.changes.outbox.append(OutboxItem(kind, data, progress.chain))

    def alert(self, alerts: Iterable[Alert]) -> None:
        caused_at = self.stamp.at if self.stamp else None
        self.changes.alerts += [msgspec.structs.replace(alert, caused_at=caused_at) for alert in alerts]

    async def _read(self, ids: Iterable[str]) -> None:
        if wanted := [contract_id for contract_id in dict.fromkeys(ids) if contract_id not in self._loaded]:
            self._loaded |= dict.fromkeys(wanted)
            for contract_id, (stored, ledger) in (await self._committed.contracts(wanted)).items():
                self._loaded[contract_id] = stored, self.changes.ledgers.get(contract_id, ledger)

    def _begin_review(
        self,
        contract_id: str,
        cause: Cause,
        noted: Sequence[Acknowledgement],
        reschedule: bool = False,
        upgrade_from: Edition | None = None,
    ) -> Review:
        (stored, ledger), market = self.known(contract_id), self._market
        if upgrade_from and upgrade.convert(ledger, stored.resolved, upgrade_from, market.edition):
            self.changes.ledgers[contract_id] = ledger
        if reschedule:
            noted = [*noted, *self._reschedule(contract_id)]
        is_behind = ledger.edition < market.edition.number and market.edition.leaves_ended_contracts_alone
        if is_behind and not upgrade.stays_under_its_edition(*self.known(contract_id), market):
            noted = [*noted, *self.bring_to_current_edition(contract_id)]
        review = Review(contract_id, *self.known(contract_id), cause, noted)
        if self._checkpoints:
            checkpoint = self._checkpoints.pop(contract_id, None)
            review.checkpoint = None if is_behind else checkpoint
        return review

    def _reschedule(self, contract_id: str) -> list[Acknowledgement]:
        stored, ledger = self.known(contract_id)
        market = self._market.under(ledger.edition)
        try:
            resolved = resolve(stored.contract(), market.calendars, roll=True, edition=market.edition)
            anew = with_versions(stored.resolved_anew(resolved, self._market.edition), market)
        except Refused:
            return []  # Its dates are now outside the calendar's range, so they stay as they were.
        if (anew.resolved, anew.versions) == (stored.resolved, stored.versions) or ledger.status == "cancelled":
            return []
        self.file(contract_id, anew, ledger)
        return [acknowledgements.of_new_dates(anew)]

    def _record(self, deal: Deal) -> None:
        for review in deal:
            if self.index.file(review.contract_id, wake := review.wake):
                self.changes.wake_conditions[review.contract_id] = wake
        self._record_output(deal)

    def _record_output(self, deal: Deal) -> None:
        """The payments come last and in one run, so that the relay can publish them together."""
        for review in deal:
            self._record_events(review)
        for review in deal:
            for line in review.payments:
                self.emit("payment", line)

    def _record_events(self, review: Review) -> None:
        contract_id, ledger, update = review.contract_id, review.ledger, review.update
        if pending := review.pending:
            log.error("Holding contract %s", contract_id, exc_info=review.error)
            self.alert([Alert("contract_held", contract_id, pending.day, at(pending.cause, review.error))])
        if checkpoint := review.next_checkpoint():
            self._checkpoints[contract_id] = checkpoint
        if not (review.events or review.payments or update.held != ledger.held):
            return
        progress, was_doubted, was_waiting = self._progress, ledger.doubted, ledger.waiting
        known_on = self.ending_day or self._market.clock + DAY
        update.apply(
            ledger, progress.position + 1, known_on if self._market.edition.notes_when_events_were_known else None
        )
        self.changes.ledgers[contract_id] = ledger
        progress.doubted += ledger.doubted - was_doubted
        if ledger.waiting != was_waiting:
            progress.waiting = total_of([progress.waiting, ledger.waiting, was_waiting.copy_negate()])
        for event in update.events:
            self.changes.event_types[event.type] += 1
        for line in review.events:
            self.emit("event", line)
