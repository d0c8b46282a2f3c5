"""Keeps a sender who is limited to some books or parties from changing anybody else's cash."""

from ...models.commands import Amend, Cancel, ContractCommand, Revoke, Transfer
from ...models.identity import Scope
from ...models.records import Refused
from .ledger import Ledger
from .stored_contract import StoredContract


def check_within(
    scope: Scope, command: ContractCommand, before: StoredContract, after: StoredContract, ledger: Ledger
) -> None:
    """The contract is within the scope today. `after` is that contract with the command."""
    book, (holder, writer) = before.resolved.book, ledger.parties(before.resolved)
    if not scope.admits(book, *before.agreed_parties):  # The sender's party got it by a transfer.
        since = max(event.key.day for event in ledger.standing if event.key.type == "transferred")
        if isinstance(command, Amend | Cancel | Revoke) or (getattr(command, "date", None) or since) < since:
            raise Refused(f"it could change the cash of the parties from before the transfer of {since}")
    elif not scope.admits(after.resolved.book, *after.agreed_parties):
        raise Refused("changes: they would take the contract out of the books and parties that you may touch")
    if isinstance(command, Transfer) and not scope.admits(book, command.holder or holder, command.writer or writer):
        raise Refused("it would take the contract out of the books and parties that you may touch")
