"""`Visibility`: what one user, or one destination of notices, may be told of what is read from Redis."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import msgspec
from msgspec.structs import replace

from ...engine.ledger.ledger import Ledger
from ...engine.ledger.party_history import FROM_THE_TRADE, OWNERS, PartyHistory, first_day_reached, has_changed_hands
from ...engine.ledger.stored_contract import StoredContract
from ...engine.lifecycle.restated_terms import restated
from ...engine.obligations.held_cash import total_held
from ...engine.position.position import Position
from ...models.commands import Amend, day_of_command
from ...models.identity import Scope
from ...rules.calendar import DAY
from ...state.connection import Store
from ...state.outbox import events_at
from ..contracts.reading import Located, locate, locate_all
from .event_owners import Item, events_within, sees_cash


@dataclass(frozen=True)
class Visibility:
    scope: Scope | None

    @property
    def sees_everything(self) -> bool:
        """Only then is it told of the monitor as a whole: its feeds, alerts, lag and counts."""
        return self.scope is None

    def admits(self, book: str | None, *parties: str | None) -> bool:
        return self.scope is None or self.scope.admits(book, *parties)

    def sees_contract(self, stored: StoredContract, ledger: Ledger) -> bool:
        return self.admits(stored.resolved.book, *ledger.parties(stored.resolved))

    def may_send(self, command_type: str, stored: StoredContract) -> bool:
        """Whether to offer a command. The engine checks each one that is sent."""
        reached = PartyHistory.booked(stored).from_day(date.min) if command_type in FROM_THE_TRADE else ()
        return all(self.admits(stored.resolved.book, *parties) for parties in reached)

    def ledger(self, stored: StoredContract, ledger: Ledger) -> Ledger:
        """Less the held cash that is between others, as a former holder's is after a transfer."""
        book = stored.resolved.book
        held = tuple(each for each in ledger.held if self.admits(book, each.settlement.payer, each.settlement.receiver))
        return ledger if held == ledger.held else replace(ledger, held=held, waiting=total_held(held))

    def own_days(self, stored: StoredContract, position: Position) -> tuple[date | None, date | None]:
        """The day on which the scope took a contract over, and that on which a booked transfer will take it away."""
        if self.scope is None:
            return None, None
        book = stored.resolved.book
        since = position.parties.taken_over_on(self.scope, book)
        return since, PartyHistory.booked(stored).given_up_on(self.scope, book, since or date.min)

    def position(self, stored: StoredContract, position: Position) -> Position:
        """For a party that took a contract over, it begins on that day, with the terms that were then in force."""
        since, until = self.own_days(stored, position)
        if until:
            position = position._replace(unapplied=[each for each in position.unapplied if each.date < until])
        if since is None:
            return position
        terms = [(stored.resolved.trade_date, position.terms_on(since - DAY))]
        terms += [each for each in position.terms_by_day if each[0] >= since]
        parties = PartyHistory(position.parties.on(since), [t for t in position.parties.transfers if t[0] > since])
        return position._replace(
            parties=parties,
            terms_by_day=[(day, replace(each, premium=None)) for day, each in terms],
            unapplied=[each for each in position.unapplied if each.date >= since],
        )

    def terms(self, record: dict[str, Any], stored: StoredContract, position: Position) -> dict[str, Any]:
        """`record` has the agreed terms, and `position` has not been through this filter."""
        if (since := self.own_days(stored, position)[0]) is None:
            return record
        parties = {"holder": position.holder, "writer": position.writer}
        last_agreed = max([since - DAY, *(each.day for each in position.amended)])
        terms = restated(record, position.version(stored.resolved), position.terms_on(last_agreed))
        return {name: value for name, value in terms.items() if name != "opening"} | parties

    def count_of_commands(self, stored: StoredContract, position: Position) -> int:
        """Those from before an amendment or a transfer brought the contract into the scope are left out."""
        (since, until), commands = self.own_days(stored, position), stored.history()
        own = [*self.scope.books, *self.scope.parties] if self.scope else []
        amends = ((place, each) for place, each in enumerate(commands) if isinstance(each, Amend))
        first = max(
            (place for place, each in amends if any(each.changes.get(name) in own for name in OWNERS)), default=0
        )
        days = (day_of_command(each) or date.min for each in commands[first:])
        return sum((since or date.min) <= day < (until or date.max) for day in days)

    def timeline(self, events: Sequence[Item], stored: StoredContract | None) -> list[Item]:
        """`events` are all of one contract's, in order. One that is only previewed has not been stored."""
        if self.scope is None:
            return list(events)
        return list(events_within(self.scope, events, self._others_commands(stored) if stored else ()).values())

    def _others_commands(self, stored: StoredContract) -> set[str]:
        history, book = PartyHistory.booked(stored), stored.resolved.book
        dated = (each for each in stored.history() if each.type != "transfer" and first_day_reached(each) > date.min)
        return {each.id for each in dated if not self.admits(book, *history.on(first_day_reached(each)))}

    def payments(self, payments: Iterable[Item], contracts: Mapping[str, Located]) -> list[Item | None]:
        """One for each, or None. A payment belongs to its payer and its receiver, whoever has the contract now."""
        books = {name: each.stored.resolved.book for name, each in contracts.items()}
        return [p if self.admits(books[p["contract_id"]], p["payer"], p["receiver"]) else None for p in payments]

    async def events(self, store: Store, events: Sequence[Item], contracts: Mapping[str, Located]) -> list[Item | None]:
        """One for each, or None. An event may come back with less in it."""
        if (scope := self.scope) is None:
            return list(events)
        named = {event["contract_id"] for event in events}
        seen = {name: each for name in named if self.sees_contract((each := contracts[name]).stored, each.ledger)}
        passed_on = {name: each for name, each in seen.items() if has_changed_hands(each.stored)}
        own: dict[str, Item] = {}
        for partition, stored, ledger in passed_on.values():
            timeline = list(map(msgspec.json.decode, await events_at(store, partition, ledger.positions)))
            own |= {event["id"]: event for event in self.timeline(timeline, stored)}

        def shown(event: Item) -> Item | None:
            if (name := event["contract_id"]) in passed_on:
                return own.get(event["id"])
            return event if name in seen and sees_cash(scope, seen[name].stored.resolved.book, event) else None

        return list(map(shown, events))

    async def previewed(
        self, store: Store, partitions: int, events: Sequence[Item], payments: Sequence[Item], since: Sequence[Item]
    ) -> tuple[list[Item], list[Item]]:
        """Of events and payments that have not happened. `since` are the previewed events that come before them."""
        if self.scope is None:
            return list(events), list(payments)
        timelines: dict[str, list[Item]] = {item["contract_id"]: [] for item in (*events, *payments)}
        for event in (*since, *events):
            timelines.get(event["contract_id"], []).append(event)
        known = await locate(store, partitions, timelines)
        for name, (partition, _, ledger) in known.items():
            earlier = ledger.positions[: timelines[name][0]["seq"] - 1] if timelines[name] else ledger.positions
            timelines[name][:0] = map(msgspec.json.decode, await events_at(store, partition, earlier))
        stored = {name: each.stored for name, each in known.items()}
        own = {e["id"]: e for name, each in timelines.items() for e in self.timeline(each, stored.get(name))}
        books = {name: [e["terms"] for e in each if "terms" in e][-1].get("book") for name, each in timelines.items()}
        return (
            [own[event["id"]] for event in events if event["id"] in own],
            [each for each in payments if self.admits(books[each["contract_id"]], each["payer"], each["receiver"])],
        )

    async def keep(self, store: Store, partitions: int, rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
        """Of rows of the index that each stand for an event, those whose event may be seen."""
        if self.scope is None:
            return rows
        contracts = await locate_all(store, partitions, (row["contract_id"] for row in rows))
        return [row for row, event in zip(rows, await self.events(store, rows, contracts), strict=True) if event]
