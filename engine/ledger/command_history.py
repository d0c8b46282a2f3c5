"""A contract's commands, parsed once, so that checking one more does not mean going through them all."""

from decimal import Decimal

from ...models.commands import Amend, ContractCommand, EarlyExercise, Revoke, Unwind
from ...rules.exact import ZERO, exact
from ..lifecycle.instructions import Instructions, carry_out, fold
from .stored_contract import StoredContract

_ALL = Decimal("Infinity")


class CommandHistory:
    def __init__(self, stored: StoredContract) -> None:
        self.by_id: dict[str, ContractCommand] = {}
        """In the order of their arrival."""
        self.most_taken = ZERO
        """What the unwinds and early exercises would take if none were void or revoked."""
        self._stored, self._instructions = stored, Instructions()
        self._is_folded = False
        for command in stored.history():
            self.add(command, stored)

    @property
    def instructions(self) -> Instructions:
        if not self._is_folded:
            self._instructions = fold(list(self.by_id.values()), self._stored)
            self._is_folded = True
        return self._instructions

    @property
    def cancelled_by(self) -> str | None:
        """A cancellation is final, so it can only be the last command."""
        last = next(reversed(self.by_id.values()), None)
        return last.id if last and last.type == "cancel" else None

    def with_one_more(self, command: ContractCommand) -> Instructions:
        return fold([*self.by_id.values(), command], self._stored)

    @exact
    def most_taken_with(self, command: ContractCommand) -> Decimal:
        if not isinstance(command, Unwind | EarlyExercise):
            return self.most_taken
        return self.most_taken + (command.quantity or _ALL)

    def add(self, command: ContractCommand, stored: StoredContract) -> None:
        """`stored` is the contract with this command in it."""
        self.by_id[command.id], self._stored = command, stored
        if isinstance(command, Unwind | EarlyExercise):
            self.most_taken = self.most_taken_with(command)
        if (
            isinstance(command, Revoke)
            or (isinstance(command, Amend) and stored.versions)
            or command.id in stored.payers
        ):
            self._is_folded = False
        elif self._is_folded:
            carry_out(command, self._instructions, self._stored)
