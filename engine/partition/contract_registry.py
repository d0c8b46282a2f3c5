"""A partition's contracts: registers them, applies their commands, and evaluates them again."""

import logging
import zlib
from collections.abc import Awaitable, Callable, Collection, Iterable, Sequence
from datetime import date

import msgspec

from ...models.commands import Command, ContractCommand
from ...models.contracts.contract import Contract
from ...models.identity import Scope, Stamp
from ...models.records import Refused, contracts_in
from ...rules.exact import total_of
from ...rules.resolution import resolve
from ...rules.resolved import ResolvedContract
from ..journal import MovedContractEntry, MovedHistoryEntry, RecordEntry
from ..ledger import acknowledgements
from ..ledger.acknowledgements import Acknowledgement
from ..ledger.command_checks import admit
from ..ledger.command_history import CommandHistory
from ..ledger.event_ledger import LEDGER_DECODER, Cause, Ledger
from ..ledger.scope_checks import check_within
from ..ledger.stored_contract import CONTRACT_DECODER, Leg, StoredContract
from ..ledger.structure_commands import check_for_one_leg, for_each_leg, with_structure_command
from ..market.market_state import Market
from .review import TOGETHER, Checkpoint, Review, carry_out
from .storage import Alert, Changes, CommittedState, OutboxItem, OutboxKind, PartitionProgress, StateLost
from .wake_index import WakeIndex

log = logging.getLogger(__name__)

_AT_A_TIME = 500
_MANY_COMMANDS = 100
"""An evaluation goes through all of a contract's commands, so one for each command would take quadratic time."""


class ContractRegistry:
    """Contracts are kept in the committed state. One stays in memory until the next commit at most."""

    def __init__(
        self,
        market: Market,
        progress: PartitionProgress,
        committed: CommittedState,
        pause: Callable[[], Awaitable[None]],
    ) -> None:
        self._market, self._progress, self._committed, self._pause = market, progress, committed, pause
        self._loaded: dict[str, tuple[StoredContract, Ledger] | None] = {}
        self._histories: dict[str, CommandHistory] = {}
        self._unreviewed: dict[str, tuple[Cause, list[Acknowledgement]]] = {}
        """The contracts whose latest commands are stored, and have not yet given their events."""
        self._prepared: dict[str, Review | None] = {}
        self._checkpoints: dict[str, Checkpoint] = {}
        self.index = WakeIndex(market)
        self.changes = Changes()
        self.stamp: Stamp | None = None
        """Of the journal entry that is being applied."""

    def take_changes(self) -> Changes:
        changes, self.changes, self._loaded, self._checkpoints = self.changes, Changes(), {}, {}
        return changes

    async def fetch(self, ids: Iterable[str]) -> None:
        if wanted := [contract_id for contract_id in dict.fromkeys(ids) if contract_id not in self._loaded]:
            self._loaded |= dict.fromkeys(wanted)
            for contract_id, (stored, ledger) in (await self._committed.contracts(wanted)).items():
                self._loaded[contract_id] = stored, self.changes.ledgers.get(contract_id, ledger)

    async def reading(self, symbol: str, day: date) -> set[str]:
        """Every contract, live or ended, whose facts a symbol's price on that day could change."""
        found: set[str] = set()
        for underlying in self._market.underlyings_reading(symbol):
            found.update(await self._committed.contracts_on(underlying, day))
            found.update(id_ for id_, expiry in self.changes.readers.get(underlying, {}).items() if expiry >= day)
        return found

    async def all_ids(self) -> set[str]:
        return {*await self._committed.all_contracts(), *self.changes.contracts}

    def prepare(self, bookings: Sequence[RecordEntry]) -> None:
        """Review new contracts together. They must have been fetched, and be registered before the market changes."""
        reviews: dict[str, Review | None] = {}
        for entry in bookings:
            for contract in contracts_in(entry.record):
                if self._loaded[contract.id] is None and contract.id not in reviews:
                    try:
                        reviews[contract.id] = self._first_review(contract, entry)
                    except Refused:
                        reviews[contract.id] = None  # `register` will refuse it in its turn.
        carry_out(list(filter(None, reviews.values())), self._market)
        self._prepared = reviews

    def register(self, booking: RecordEntry, check: Callable[[str, ResolvedContract], Iterable[Alert]]) -> None:
        """Intake has made sure that a structure's legs are all new, or all known."""
        for contract in contracts_in(booking.record):
            if self._loaded[contract.id] is None:
                if (review := self._prepared.pop(contract.id, None)) is None:
                    carry_out([review := self._first_review(contract, booking)], self._market)
                self.alert(check(contract.id, review.stored.resolved))
                self._file(contract.id, review.stored, review.ledger)
                self._record(review)

    def _first_review(self, contract: Contract, booking: RecordEntry) -> Review:
        record, market = booking.record, self._market
        if (done := booking.resolution) and done.holds_in(market.calendars, market.edition):
            stored = StoredContract(booking.json, done.resolved)
        else:
            stored = StoredContract.open(contract, market)
        if record.type == "structure":
            ids = tuple(leg.id for leg in record.legs)
            stored.leg = Leg(record.id, ids, contract.holder != record.holder, record.name)
        registered = acknowledgements.of_registration(stored, market.edition)
        return Review(
            contract.id, stored, Ledger("active"), Cause("its registration", None, booking.stamp), [registered]
        )

    def command(self, command: ContractCommand, legs: Sequence[str], scope: Scope | None) -> None:
        """`legs` are those of the structure that it names, if it names one. They all take it, or none does.

        A contract with very many commands is evaluated once for a run of them: call `finish_commands` after it.
        """
        named = {name: self._visible(name, command, scope) for name in legs or [command.contract_id or ""]}
        if legs:
            commands = for_each_leg(command, named)
        else:
            commands = dict.fromkeys(named, command)
            check_for_one_leg(command, next(iter(named.values()))[0])
        admitted: dict[str, StoredContract | None] = {}
        for name, own in commands.items():
            try:
                admitted[name] = self._admit(name, own, scope)
            except Refused as refusal:
                raise Refused(f"{refusal} (leg {name})" if legs else str(refusal)) from None
        for name, stored in admitted.items():
            if stored:
                stored = with_structure_command(stored, command) if legs else stored
                self._carry_out(name, commands[name], stored)

    def _visible(
        self, contract_id: str, command: ContractCommand, scope: Scope | None
    ) -> tuple[StoredContract, Ledger]:
        """A sender must not learn which other contracts exist."""
        known = self._loaded[contract_id]
        if known is None or (scope and not scope.admits(known[0].resolved.book, *known[1].parties(known[0].resolved))):
            raise Refused(f"contract_id: {command.contract_id} is not registered")
        return known

    def _admit(self, contract_id: str, command: ContractCommand, scope: Scope | None) -> StoredContract | None:
        before, ledger = self._known(contract_id)
        history = self._histories.get(contract_id) or CommandHistory(before)
        self._histories[contract_id] = history
        try:
            stored = admit(command, before, history, self._market)
        except (Refused, MemoryError):
            raise
        except Exception as error:
            # Some checks evaluate the contract. A fault in that must not stop the partition.
            log.error("Cannot check command %s", command.id, exc_info=error)
            raise Refused(f"it could not be checked: the evaluation failed with {type(error).__name__}") from None
        if stored and scope:
            check_within(scope, command, before, stored, ledger)
        return stored

    def _carry_out(self, contract_id: str, command: ContractCommand, stored: StoredContract) -> None:
        if self.stamp:
            stored = msgspec.structs.replace(stored, stamps=stored.stamps | {command.id: self.stamp})
        self._histories[contract_id].add(command, stored)
        self._file(contract_id, stored, self._known(contract_id)[1])
        cause, edition = Cause(f"{command.type} {command.id}", command, self.stamp), self._market.edition
        _, noted = self._unreviewed.pop(contract_id, (cause, []))
        noted += filter(None, [acknowledgements.of_command(command, stored, edition)])
        if edition.evaluates_once_for_many_commands and len(stored.commands) > _MANY_COMMANDS:
            self._unreviewed[contract_id] = cause, noted
        else:
            self._review(contract_id, cause, noted)

    async def finish_commands(self) -> None:
        """Call this before the market changes, and at the end of each page of the journal."""
        if not self._histories:
            return
        unreviewed, self._unreviewed, self._histories = self._unreviewed, {}, {}
        for contract_id, (cause, noted) in unreviewed.items():
            self._review(contract_id, cause, noted)
            await self._pause()

    def move_in(self, entry: MovedContractEntry) -> None:
        """Its market must have come before it. Its evaluation then changes nothing, and says what will wake it."""
        ledger, progress = LEDGER_DECODER.decode(entry.ledger), self._progress
        self._file(entry.id, CONTRACT_DECODER.decode(bytes(entry.contract)), ledger)
        progress.doubted += ledger.doubted
        progress.waiting = total_of([progress.waiting, ledger.waiting])
        self._review(entry.id, Cause("its move to another partition"), ())

    async def add_history(self, entry: MovedHistoryEntry) -> None:
        await self.fetch([entry.id])
        ledger = self.changes.ledgers[entry.id] = self._known(entry.id)[1]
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
        adopt: bool = False,
    ) -> None:
        """Evaluate these contracts in the order of their ids, and emit what has changed.

        `reschedule` first works out their dates again. `adopt` first brings their ledgers into edition 2.
        """
        ordered, cause = sorted(ids), Cause(why, by, self.stamp)
        for start in range(0, len(ordered), _AT_A_TIME):
            if start:
                await self._pause()
            some = ordered[start : start + _AT_A_TIME]
            await self.fetch(some)
            for first in range(0, len(some), TOGETHER):
                together = some[first : first + TOGETHER]
                if adopt:
                    self._adopt(together)
                noted = [self._reschedule(name) if reschedule else () for name in together]
                reviews = [
                    Review(name, *self._known(name), cause, own) for name, own in zip(together, noted, strict=True)
                ]
                for review in reviews if self._checkpoints else ():
                    review.checkpoint = self._checkpoints.pop(review.contract_id, None)
                carry_out(reviews, self._market)
                for review in reviews:
                    self._record(review)
                    if checkpoint := review.next_checkpoint():
                        self._checkpoints[review.contract_id] = checkpoint
                    # To save memory, a burst keeps only its ledgers until the commit, and reads terms again if need be.
                    kept = self.changes.contracts if start else self.changes.ledgers
                    if review.contract_id not in kept:
                        del self._loaded[review.contract_id]

    def emit(self, kind: OutboxKind, data: bytes) -> None:
        progress = self._progress
        progress.position += 1
        progress.chain = zlib.crc32(data, progress.chain)
        self.changes.outbox.append(OutboxItem(kind, data, progress.chain))

    def alert(self, alerts: Iterable[Alert]) -> None:
        caused_at = self.stamp.at if self.stamp else None
        self.changes.alerts += [msgspec.structs.replace(alert, caused_at=caused_at) for alert in alerts]

    def _known(self, contract_id: str) -> tuple[StoredContract, Ledger]:
        known = self._loaded[contract_id]
        if known is None:
            raise StateLost(f"the store has lost contract {contract_id}")
        return known

    def _file(self, contract_id: str, stored: StoredContract, ledger: Ledger) -> None:
        self._loaded[contract_id] = stored, ledger
        self._checkpoints.pop(contract_id, None)
        self.changes.contracts[contract_id], self.changes.ledgers[contract_id] = stored, ledger
        for symbol in stored.resolved.symbols:
            self.changes.readers.setdefault(symbol, {})[contract_id] = stored.resolved.expiry

    def _adopt(self, ids: Iterable[str]) -> None:
        for contract_id in ids:
            stored, ledger = self._known(contract_id)
            ledger.adopt(stored.resolved.holder, stored.resolved.writer)
            self.changes.ledgers[contract_id] = ledger

    def _reschedule(self, contract_id: str) -> list[Acknowledgement]:
        stored, ledger = self._known(contract_id)
        try:
            resolved = resolve(stored.contract(), self._market.calendars, roll=True, edition=self._market.edition)
        except Refused:
            return []  # Its dates are now outside the calendar's range, so they stay as they were.
        if resolved == stored.resolved or ledger.status == "cancelled":
            return []
        stored = msgspec.structs.replace(stored, resolved=resolved)
        self._file(contract_id, stored, ledger)
        return [acknowledgements.of_new_dates(stored)]

    def _review(self, contract_id: str, cause: Cause, noted: Sequence[Acknowledgement]) -> None:
        """Emit the difference between a contract's facts and the events that stand."""
        review = Review(contract_id, *self._known(contract_id), cause, noted)
        carry_out([review], self._market)
        self._record(review)

    def _record(self, review: Review) -> None:
        contract_id, ledger, update, wake = review.contract_id, review.ledger, review.update, review.wake
        if held := review.held:
            log.error("Holding contract %s", contract_id, exc_info=review.error)
            self.alert([Alert("contract_held", contract_id, held.day, f"{held.cause}: {review.error}")])
        if self.index.file(contract_id, wake):
            self.changes.wake_conditions[contract_id] = wake
        if not (review.events or review.payments):
            return
        progress, was_doubted, was_waiting = self._progress, ledger.doubted, ledger.waiting
        update.apply(ledger, progress.position + 1)
        self.changes.ledgers[contract_id] = ledger
        progress.doubted += ledger.doubted - was_doubted
        if ledger.waiting != was_waiting:
            progress.waiting = total_of([progress.waiting, ledger.waiting, was_waiting.copy_negate()])
        for event in update.events:
            self.changes.event_types[event.type] += 1
        for line in review.events:
            self.emit("event", line)
        for line in review.payments:
            self.emit("payment", line)
