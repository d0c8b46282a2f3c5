"""Checks the commands on a partition's contracts, stores them, and has the contracts reviewed."""

import logging
from collections.abc import Awaitable, Callable, Sequence

import msgspec

from ...models.commands import ContractCommand, EarlyExercise, Transfer, Unwind
from ...models.identity import Scope
from ...models.messages import Message
from ...models.records import Refused
from ..ledger import acknowledgements
from ..ledger.acknowledgements import Acknowledgement
from ..ledger.checks.command_checks import admit
from ..ledger.checks.scope_checks import check_reach, check_within
from ..ledger.checks.structure_commands import check_for_one_leg, for_each_leg, with_structure_command
from ..ledger.command_history import CommandHistory
from ..ledger.late_unwinds import with_late_unwinds
from ..ledger.ledger import Ledger
from ..ledger.ledger_update import Cause
from ..ledger.stored_contract import StoredContract
from ..market.market_state import Market
from .contract_registry import ContractRegistry

log = logging.getLogger(__name__)

_MANY_COMMANDS = 100
"""An evaluation goes through all of a contract's commands, so one for each command would take quadratic time."""


class ContractCommands:
    def __init__(self, registry: ContractRegistry, market: Market, pause: Callable[[], Awaitable[None]]) -> None:
        self._registry, self._market, self._pause = registry, market, pause
        self._histories: dict[str, CommandHistory] = {}
        self._unreviewed: dict[str, tuple[Cause, list[Acknowledgement]]] = {}
        """The contracts whose latest commands are stored, and have not yet given their events."""

    def take(self, command: ContractCommand, legs: Sequence[str], scope: Scope | None) -> None:
        """`legs` are those of the structure that it names, if it names one. They all take it, or none does.

        A contract with very many commands is evaluated once for a run of them: call `finish` after it.
        """
        named = {name: self._visible(name, command, scope) for name in legs or [command.contract_id or ""]}
        if isinstance(command, Unwind) and self._market.edition.doubts_an_unwind_after_a_knock:
            self._bring_knock_outs_up_to_date(list(named))
        if legs:
            commands = for_each_leg(command, named, self._market)
        else:
            commands = dict.fromkeys(named, command)
            check_for_one_leg(command, next(iter(named.values()))[0])
        admitted: dict[str, StoredContract] = {}
        for name, own in commands.items():
            try:
                if stored := self._admit(name, own, scope):
                    admitted[name] = with_structure_command(stored, command) if legs else stored
            except Refused as refusal:
                raise Refused(
                    Message("{refusal} (leg {name})", refusal=refusal, name=name) if legs else str(refusal)
                ) from None
        for name, stored in admitted.items():
            self._store(name, commands[name], stored)
        may_wait = self._market.edition.evaluates_once_for_many_commands
        for name, stored in admitted.items():
            if not (may_wait and len(stored.commands) > _MANY_COMMANDS):
                self._review(name)

    async def finish(self) -> None:
        """Call this before the market changes, and at the end of each page of the journal."""
        if self._histories:
            self._histories = {}
            for name in list(self._unreviewed):
                self._review(name)
                await self._pause()

    def _visible(self, name: str, command: ContractCommand, scope: Scope | None) -> tuple[StoredContract, Ledger]:
        """A sender must not learn which other contracts exist."""
        known = self._registry.find(name)
        if known is None or (scope and not scope.admits(known[0].resolved.book, *known[1].parties(known[0].resolved))):
            raise Refused(Message("contract_id: {contract_id} is not registered", contract_id=command.contract_id))
        return known

    def _bring_knock_outs_up_to_date(self, names: Sequence[str]) -> None:
        """A ruling, an amendment or a revocation that has not been reviewed may have changed them."""
        for name in names:
            if (
                name in self._unreviewed
                and self._unreviewed[name][1]
                and ((stored := self._registry.known(name)[0]).resolved.barriers or stored.versions)
            ):
                self._review(name)

    def _admit(self, name: str, command: ContractCommand, scope: Scope | None) -> StoredContract | None:
        before, ledger = self._registry.known(name)
        history = self._histories[name] = self._histories.get(name) or CommandHistory(before)
        if scope and self._market.edition.guards_the_cash_of_every_party and command.id not in history.by_id:
            check_reach(scope, command, before, ledger)
        try:
            stored = admit(command, before, history, self._market)
            stored = stored and with_late_unwinds(command, stored, ledger, self._market)
        except (Refused, MemoryError):
            raise
        except Exception as error:
            # Some checks evaluate the contract. A fault in that must not stop the partition.
            log.error("Cannot check command %s", command.id, exc_info=error)
            raise Refused(
                Message("it could not be checked: the evaluation failed with {kind}", kind=type(error).__name__)
            ) from None
        if stored and scope:
            check_within(scope, command, before, stored, ledger)
        return stored

    def _store(self, name: str, command: ContractCommand, stored: StoredContract) -> None:
        registry = self._registry
        if registry.stamp:
            stored = msgspec.structs.replace(stored, stamps=stored.stamps | {command.id: registry.stamp})
        self._histories[name].add(command, stored)
        registry.file(name, stored, registry.known(name)[1])
        cause = Cause(f"{command.type} {command.id}", command, registry.stamp)
        _, noted = self._unreviewed.pop(name, (cause, []))
        noted += filter(None, [acknowledgements.of_command(command, stored, self._market.edition)])
        if (
            isinstance(command, Unwind | EarlyExercise | Transfer) or command.id in stored.versions
        ):  # Each is a new fact, even if it is void.
            noted += registry.bring_to_current_edition(name)
        self._unreviewed[name] = cause, noted

    def _review(self, name: str) -> None:
        if name in self._unreviewed:
            usual = self._unreviewed[name][0], ()
            self._registry.review({leg: self._unreviewed.pop(leg, usual) for leg in self._registry.deal_of(name)})
