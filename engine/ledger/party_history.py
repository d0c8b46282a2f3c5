"""Who a contract's parties are on each day, and whose cash a command can change."""

from datetime import date
from typing import NamedTuple, Self

from ...models.commands import Accept, Amend, ContractCommand, EarlyExercise, Transfer, Unwind, day_of_command
from ...models.identity import Scope
from ..lifecycle.cash_flows import Parties
from .ledger import Ledger
from .stored_contract import StoredContract

FROM_THE_TRADE = ("amend", "cancel", "revoke", "accept", "release")
"""The commands that can change cash of any day of a contract's life, unless they name a day."""
OWNERS = ("book", "holder", "writer")


class PartyHistory(NamedTuple):
    agreed: Parties
    transfers: list[tuple[date, Parties]]
    """In date order, each with the parties that it leaves."""

    @classmethod
    def booked(cls, stored: StoredContract) -> Self:
        """As it will be if every transfer takes effect."""
        (holder, writer), transfers = stored.agreed_parties, list[tuple[date, Parties]]()
        for each in sorted(stored.instructions().transfers, key=lambda transfer: transfer.date):
            holder, writer = each.holder or holder, each.writer or writer
            transfers.append((each.date, (holder, writer)))
        return cls(stored.agreed_parties, transfers)

    @classmethod
    def in_effect(cls, stored: StoredContract, ledger: Ledger) -> Self:
        if not ledger.transferred_to:
            return cls(stored.agreed_parties, [])
        # A holiday may have moved a transfer, so the days are those of the events.
        days = sorted(event.key.day for event in ledger.standing if event.key.type == "transferred")
        booked = (parties for _, parties in cls.booked(stored).transfers)
        return cls(stored.agreed_parties, list(zip(days, booked, strict=False)))

    def on(self, day: date) -> Parties:
        return next((parties for since, parties in reversed(self.transfers) if since <= day), self.agreed)

    def from_day(self, day: date) -> list[Parties]:
        """The parties of that day, and all later ones."""
        return [self.on(day), *(parties for since, parties in self.transfers if since > day)]

    def taken_over_on(self, scope: Scope, book: str | None) -> date | None:
        """The day of the last transfer that brought the contract into a scope from outside it."""
        before, found = self.agreed, None
        for day, parties in self.transfers:
            found = day if scope.admits(book, *parties) and not scope.admits(book, *before) else found
            before = parties
        return found

    def given_up_on(self, scope: Scope, book: str | None, after: date) -> date | None:
        """The day of the first transfer after `after` that takes the contract out of a scope."""
        return next((day for day, parties in self.transfers if day > after and not scope.admits(book, *parties)), None)


def parties_reached(command: ContractCommand, stored: StoredContract, ledger: Ledger) -> list[Parties]:
    """Every pair of parties whose cash a command could change."""
    if isinstance(command, Accept):  # It covers only the doubts that stand, but it releases whatever they hold.
        held = [(each.settlement.payer, each.settlement.receiver) for each in ledger.held]
        return [*PartyHistory.in_effect(stored, ledger).from_day(date.min), *held]
    history, day = PartyHistory.booked(stored), first_day_reached(command)
    # A party may give up what it has, though that leaves less to be transferred later.
    return [history.on(day)] if isinstance(command, Unwind | EarlyExercise) else history.from_day(day)


def first_day_reached(command: ContractCommand) -> date:
    """A command with no date, such as a block, concerns the expiry."""
    return day_of_command(command) or (date.min if command.type in FROM_THE_TRADE else date.max)


def has_changed_hands(stored: StoredContract) -> bool:
    """Whether any command has ever named other parties, or another book."""
    return any(
        isinstance(each, Transfer) or (isinstance(each, Amend) and not each.changes.keys().isdisjoint(OWNERS))
        for each in stored.history()
    )
