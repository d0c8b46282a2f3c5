"""Keeps a sender who is limited to some books or parties from changing anybody else's cash."""

from datetime import date

from ....models.commands import Amend, Cancel, ContractCommand, Revoke, Transfer, day_of_command
from ....models.identity import Scope
from ....models.messages import Message
from ....models.records import Refused
from ..ledger import Ledger
from ..party_history import PartyHistory, first_day_reached, parties_reached
from ..stored_contract import StoredContract


def check_reach(scope: Scope, command: ContractCommand, stored: StoredContract, ledger: Ledger) -> None:
    """Call this before any other check, whose refusal could name another party's command."""
    book = stored.resolved.book
    if all(scope.admits(book, *parties) for parties in parties_reached(command, stored, ledger)):
        return
    since = PartyHistory.in_effect(stored, ledger).taken_over_on(scope, book)
    if since and first_day_reached(command) < since:
        raise Refused(
            Message("it could change the cash of the parties from before the transfer of {since}", since=since)
        )
    raise Refused(Message("it could change the cash of a party that you may not act for"))


def check_within(
    scope: Scope, command: ContractCommand, before: StoredContract, after: StoredContract, ledger: Ledger
) -> None:
    """The contract is within the scope today. `after` is that contract with the command."""
    book, (holder, writer) = before.resolved.book, ledger.parties(before.resolved)
    if not scope.admits(book, *before.agreed_parties):  # The sender's party got it by a transfer.
        since = max(event.key.day for event in ledger.standing if event.key.type == "transferred")
        usual = date.min if isinstance(command, Amend | Cancel | Revoke) else since
        if (day_of_command(command) or usual) < since:
            raise Refused(
                Message("it could change the cash of the parties from before the transfer of {since}", since=since)
            )
    elif not scope.admits(after.resolved.book, *after.agreed_parties):
        raise Refused(Message("changes: they would take the contract out of the books and parties that you may touch"))
    if isinstance(command, Transfer) and not scope.admits(book, command.holder or holder, command.writer or writer):
        raise Refused(Message("it would take the contract out of the books and parties that you may touch"))
