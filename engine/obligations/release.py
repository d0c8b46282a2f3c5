"""`release`: the one function that decides which cash is held. Whatever it does not hold is paid.

It compares what is owed with what is out. The difference is the sums that are to move: new settlements, and pay-backs.

1. A sum waits for what blocks its obligation.
2. In a structure, it also waits for what blocks any obligation that is in its set, or could come to be.
3. Sums that belong together wait together: the versions of one obligation, and the sums of one set.
"""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from datetime import date
from typing import NamedTuple

from msgspec.structs import replace

from ..doubts.blockers import Blockers, joined
from ..lifecycle.fact_key import FactKey
from ..lifecycle.facts import Fact, Settlement
from .obligation import CashSet, Obligations, outcome_of, set_of
from .payments import PaidSettlement, obligation_of

Held = Mapping[FactKey, Blockers]
"""What each held sum waits for. A key is that of a settlement which holds, or of one that is to be paid back."""

NOTHING_HELD: Held = {}


class Account(NamedTuple):
    """One contract's side of the comparison."""

    contract_id: str
    obligations: Obligations
    facts: Mapping[FactKey, Fact]
    out: Sequence[PaidSettlement]
    """The settlements that have been paid, and not paid back."""
    already_held: Held = NOTHING_HELD
    """What an earlier edition holds in a contract that ended under it."""
    unknown: Blockers = ()
    """Not empty if its evaluation failed, so that it could owe anything."""


class _Sum(NamedTuple):
    key: FactKey
    obligation: str
    cash_set: CashSet


def release(deal: Sequence[Account]) -> Sequence[Held]:
    """For a contract, or for all the legs of a structure: what each account must hold."""
    for account in deal:
        if account.obligations.is_blocked or account.already_held or account.unknown:
            break
    else:
        return [NOTHING_HELD] * len(deal)
    sets, groups = _SetBlockers(deal) if len(deal) > 1 else None, _Groups()
    moving: list[tuple[dict[FactKey, Blockers], FactKey, Hashable]] = []
    held = [_paid_yet_blocked(account) for account in deal]
    for account, own in zip(deal, held, strict=True):
        for key, name, cash_set in _to_move(account):
            versions = account.contract_id, account.obligations.released_with(name)
            blockers = joined(account.obligations.blockers_of(name), account.already_held.get(key, ()))
            groups.block(versions, _of_leg(blockers, account) if sets else blockers)
            if sets:
                groups.block(cash_set, sets.blocking(cash_set))
                groups.link(versions, cash_set)
            moving.append((own, key, versions))
    for own, key, versions in moving:
        if blockers := groups.blockers(versions):
            own[key] = blockers
    return held


def _to_move(account: Account) -> Iterator[_Sum]:
    """The new settlements and the pay-backs.

    An earlier edition could leave several versions of one obligation out. All but the last are surplus, and are
    left out here, so that nothing holds their pay-backs.
    """
    paid = {each.key for each in account.out}
    last_out = {outcome_of(each.obligation): each for each in sorted(account.out, key=lambda each: each.seq)}
    for key, fact in account.facts.items():
        if isinstance(fact, Settlement):
            if key in paid:
                last_out.pop(outcome_of(obligation_of(fact)), None)
            else:
                yield _Sum(key, obligation_of(fact), set_of(fact.reason, fact.command and fact.command.id, fact.day))
    for each in last_out.values():
        if each.key not in account.facts:
            yield _Sum(each.key, each.obligation, set_of(each.key.settlement_reason, each.command_id, each.key.day))


def _paid_yet_blocked(account: Account) -> dict[FactKey, Blockers]:
    """A doubt takes nothing back. But a paid settlement that returns while it is in doubt is shown as provisional."""
    blocked: dict[FactKey, Blockers] = {}
    for each in account.out:
        if isinstance(fact := account.facts.get(each.key), Settlement) and (
            blockers := account.already_held.get(each.key) or account.obligations.blockers_of(obligation_of(fact))
        ):
            blocked[each.key] = blockers
    return blocked


def _of_leg(blockers: Blockers, account: Account) -> Blockers:
    return tuple(each if each.leg else replace(each, leg=account.contract_id) for each in blockers)


class _SetBlockers:
    """For each set of a structure's cash, what blocks a leg that owes something in it, or could come to."""

    def __init__(self, legs: Sequence[Account]) -> None:
        self._legs, self._listed = legs, dict[CashSet, Blockers]()
        for leg in legs:
            for name, obligation in leg.obligations.by_outcome.items():
                if (cash_set := obligation.settles_with) and (blockers := leg.obligations.blockers_of(name)):
                    self._listed[cash_set] = joined(self._listed.get(cash_set, ()), _of_leg(blockers, leg))

    def blocking(self, cash_set: CashSet) -> Blockers:
        found = self._listed.get(cash_set, ())
        for leg in self._legs:
            own = joined(leg.unknown, leg.obligations.blocking_day(cash_set) if isinstance(cash_set, date) else ())
            found = joined(found, _of_leg(own, leg))
        return found


class _Groups:
    """Things that are linked, directly or through others, share their blockers."""

    def __init__(self) -> None:
        self._parents: dict[Hashable, Hashable] = {}
        self._blockers: dict[Hashable, Blockers] = {}

    def block(self, thing: Hashable, blockers: Blockers) -> None:
        if blockers:
            root = self._root(thing)
            self._blockers[root] = joined(self._blockers.get(root, ()), blockers)

    def link(self, one: Hashable, other: Hashable) -> None:
        if (root := self._root(one)) != self._root(other):
            self._parents[root] = other
            self.block(other, self._blockers.pop(root, ()))

    def blockers(self, thing: Hashable) -> Blockers:
        return self._blockers.get(self._root(thing), ())

    def _root(self, thing: Hashable) -> Hashable:
        while thing in self._parents:
            thing = self._parents[thing]
        return thing
