"""A partition's contracts: registering them, taking their commands, and looking at them again."""

import logging
import zlib
from collections.abc import Awaitable, Callable, Collection, Iterable
from datetime import date
from typing import Literal

import msgspec

from ...models.commands import ContractCommand
from ...models.contract import Contract
from ...models.records import Refused
from ...rules.resolution import resolve
from ..json_encoding import encode
from ..lifecycle.evaluation import life_of
from ..lifecycle.facts import Body, Pending, with_command
from ..lifecycle.instructions import NO_ORDERS, fold
from ..market.market_state import Market
from .command_checks import admit, notice_of
from .event_ledger import Entry, Ledger
from .storage import Alert, Almanac, Archive, Changes, Outgoing, StateLost
from .stored_contract import Dossier
from .wake_index import WakingIndex

log = logging.getLogger(__name__)

_AT_A_TIME = 500

Note = tuple[str, date, Body]


class Registry:
    """Contracts live in the archive. One is in memory only from when it is needed until the next commit."""

    def __init__(
        self, market: Market, almanac: Almanac, archive: Archive, pause: Callable[[], Awaitable[None]]
    ) -> None:
        self._market, self._almanac, self._archive, self._pause = market, almanac, archive, pause
        self._at_hand: dict[str, tuple[Dossier, Ledger] | None] = {}
        self.index = WakingIndex(market)
        self.changes = Changes()

    def take_changes(self) -> Changes:
        changes, self.changes, self._at_hand = self.changes, Changes(), {}
        return changes

    async def fetch(self, ids: Iterable[str]) -> None:
        if wanted := [contract_id for contract_id in ids if contract_id not in self._at_hand]:
            self._at_hand |= dict.fromkeys(wanted)
            self._at_hand |= await self._archive.contracts(wanted)

    async def reading(self, symbol: str, day: date) -> set[str]:
        """Every contract, live or ended, whose facts a symbol's price on that day could change."""
        recent = (id_ for id_, expiry in self.changes.readers.get(symbol, {}).items() if expiry >= day)
        return {*await self._archive.contracts_on(symbol, day), *recent}

    async def everyone(self) -> set[str]:
        return {*await self._archive.all_contracts(), *self.changes.dossiers}

    def register(self, contract: Contract) -> None:
        if self._at_hand[contract.id] is None:
            dossier = Dossier.open(contract, self._market.calendars)
            self._file(contract.id, dossier, Ledger("active"))
            self._review(contract.id, {}, ("registered", contract.trade_date, {"terms": dossier.terms()}))

    def command(self, command: ContractCommand) -> None:
        known = self._at_hand[command.contract_id]
        if known is None:
            raise Refused(f"contract_id: {command.contract_id} is not registered")
        if dossier := admit(command, known[0], self._market):
            self._file(command.contract_id, dossier, known[1])
            why = with_command({"why": f"{command.type} {command.id}"}, command)
            self._review(command.contract_id, why, notice_of(command, dossier))

    async def wake(self, ids: Collection[str], why: str, *, reschedule: bool = False) -> None:
        """Emit whatever has changed for these contracts, in the order of their ids."""
        ordered, cause = sorted(ids), {"why": why}
        for start in range(0, len(ordered), _AT_A_TIME):
            if start:
                await self._pause()
            some = ordered[start : start + _AT_A_TIME]
            await self.fetch(some)
            for contract_id in some:
                self._review(contract_id, cause, self._reschedule(contract_id) if reschedule else None)
                if contract_id not in self.changes.ledgers:
                    del self._at_hand[contract_id]

    def emit(self, kind: Literal["event", "reject"], data: bytes) -> None:
        almanac = self._almanac
        almanac.position += 1
        almanac.chain = zlib.crc32(data, almanac.chain)
        self.changes.outbox.append(Outgoing(kind, data, almanac.chain))

    def _known(self, contract_id: str) -> tuple[Dossier, Ledger]:
        known = self._at_hand[contract_id]
        if known is None:
            raise StateLost(f"the store has lost contract {contract_id}")
        return known

    def _file(self, contract_id: str, dossier: Dossier, ledger: Ledger) -> None:
        self._at_hand[contract_id] = dossier, ledger
        self.changes.dossiers[contract_id], self.changes.ledgers[contract_id] = dossier, ledger
        for symbol in dossier.resolved.symbols:
            self.changes.readers.setdefault(symbol, {})[contract_id] = dossier.resolved.expiry

    def _reschedule(self, contract_id: str) -> Note | None:
        dossier, ledger = self._known(contract_id)
        try:
            resolved = resolve(dossier.contract(), self._market.calendars, roll=True)
        except Refused:
            return None  # Its dates have left the calendar, so they stay as they were.
        if resolved == dossier.resolved or ledger.status == "cancelled":
            return None
        dossier = msgspec.structs.replace(dossier, resolved=resolved)
        self._file(contract_id, dossier, ledger)
        return "rescheduled", resolved.trade_date, {"terms": dossier.terms()}

    def _review(self, contract_id: str, why: Body, note: Note | None) -> None:
        """Emit the difference between a contract's facts and the events that stand."""
        dossier, ledger = self._known(contract_id)
        entry = _open_entry(contract_id, dossier, ledger, note)
        try:
            orders = fold(dossier.history()) if dossier.commands else NO_ORDERS
            facts, watch, prices = life_of(dossier.resolved, orders, self._market)
            entry.reconcile(facts, prices, why)
        except MemoryError:
            raise
        except Exception as error:
            entry, watch = _open_entry(contract_id, dossier, ledger, note), None
            self._hold(contract_id, dossier, entry, error)
        if self.index.file(contract_id, watch):
            self.changes.watches[contract_id] = watch
        if entry.events:
            entry.close(ledger, self._almanac.position + 1)
            self.changes.ledgers[contract_id] = ledger
            for event in entry.events:
                self.emit("event", encode(event))

    def _hold(self, contract_id: str, dossier: Dossier, entry: Entry, error: Exception) -> None:
        """Leave the contract's events standing, and stop it until a command or a correction wakes it."""
        cause = f"its evaluation failed with {type(error).__name__}"
        held = Pending("valuation_pending", dossier.resolved.trade_date, "error", cause)
        if held.key not in entry.standing:
            log.error("Holding contract %s", contract_id, exc_info=error)
            entry.state(held.key, held)
            self.changes.alerts.append(Alert("contract_held", contract_id, held.day, f"{cause}: {error}"))


def _open_entry(contract_id: str, dossier: Dossier, ledger: Ledger, note: Note | None) -> Entry:
    barrier = dossier.resolved.barrier
    entry = Entry(contract_id, ledger, awaits_knock_in=barrier is not None and barrier.knock_in is not None)
    if note:
        entry.note(*note)
    return entry
