"""`release`: the one function that decides which cash is held. Whatever it does not hold is paid.

It compares what is owed with what is out. The difference is the sums that are to move: new settlements, and pay-backs.

1. A sum waits for what blocks its obligation.
2. In a structure, it also waits for what blocks any obligation that is in its set, or could come to be.
3. Sums that belong together wait together: the versions of one obligation, and the sums of one set.
"""

from collections.abc import Hashable, Mapping, Sequence
from datetime import date
from operator import attrgetter

import msgspec
from msgspec.structs import replace

from ..doubts.blockers import Blockers, joined
from ..lifecycle.fact_key import FactKey
from ..lifecycle.facts import Fact, Settlement
from .obligation import CashSet, Obligations, outcome_of, set_of
from .payments import PaidSettlement, obligation_of

Held = Mapping[FactKey, Blockers]
"""What each held sum waits for. A key is that of a settlement which holds, or of one that is to be paid back."""

NOTHING_HELD: Held = {}
_SEQ = attrgetter("seq")


class Account(msgspec.Struct, frozen=True, gc=False):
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


_Sum = tuple[FactKey, str, CashSet]
"""A settlement's key, its obligation and its set."""


def release(deal: Sequence[Account]) -> Sequence[Held]:
    """For a contract, or for all the legs of a structure: what each account must hold."""
    for account in deal:
        if account.already_held or account.unknown or (account.obligations.is_blocked and any(map(_has_cash, deal))):
            break
    else:
        return [NOTHING_HELD] * len(deal)
    return [_held_alone(deal[0])] if len(deal) == 1 else _held_in_sets(deal)


def _has_cash(account: Account) -> bool:
    return bool(account.out) or Settlement in map(type, account.facts.values())


def _held_alone(account: Account) -> Held:
    held = _paid_yet_blocked(account) if account.out else {}
    if sums := _to_move(account):
        of_versions = _blockers_of_versions(account, sums)
        for key, name, _ in sums:
            if blockers := of_versions[account.obligations.released_with(name)]:
                held[key] = blockers
    return held


def _held_in_sets(legs: Sequence[Account]) -> Sequence[Held]:
    sets, groups, held = _SetBlockers(legs), _Groups(), [_paid_yet_blocked(leg) for leg in legs]
    moving: list[tuple[dict[FactKey, Blockers], FactKey, CashSet]] = []
    for leg, own in zip(legs, held, strict=True):
        of_versions = _blockers_of_versions(leg, sums := _to_move(leg))
        for key, name, cash_set in sums:
            versions = leg.obligations.released_with(name)
            groups.block(cash_set, joined(_of_leg(of_versions[versions], leg), sets.blocking(cash_set)))
            groups.link((leg.contract_id, versions), cash_set)
            moving.append((own, key, cash_set))
    for own, key, cash_set in moving:
        if blockers := groups.blockers(cash_set):
            own[key] = blockers
    return held


def _blockers_of_versions(account: Account, sums: Sequence[_Sum]) -> dict[str, Blockers]:
    """By `released_with`, all that blocks any of the sums that replace one another."""
    found: dict[str, Blockers] = {}
    for key, name, _ in sums:
        versions, own = account.obligations.released_with(name), account.obligations.blockers_of(name)
        found[versions] = joined(found.get(versions, ()), own, account.already_held.get(key, ()))
    return found


def _to_move(account: Account) -> list[_Sum]:
    """The new settlements and the pay-backs.

    An earlier edition could leave several versions of one obligation out. All but the last are surplus, and are
    left out here, so that nothing holds their pay-backs.
    """
    sums: list[_Sum] = []
    paid: set[FactKey] = set()
    last_out: dict[str, PaidSettlement] = {}
    for each in sorted(account.out, key=_SEQ) if account.out else ():
        paid.add(each.key)
        last_out[outcome_of(each.obligation)] = each
    for key, fact in account.facts.items():
        if isinstance(fact, Settlement):
            if key in paid:
                last_out.pop(outcome_of(obligation_of(fact)), None)
            else:
                sums.append((key, obligation_of(fact), set_of(fact.reason, fact.command and fact.command.id, fact.day)))
    for each in last_out.values():
        if each.key not in account.facts:
            sums.append((each.key, each.obligation, set_of(each.key.settlement_reason, each.command_id, each.key.day)))
    return sums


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
