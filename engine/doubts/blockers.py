"""What a sum of cash can wait for."""

from collections.abc import Iterable
from datetime import date

import msgspec

from ...models.events import BlockerReason


class Blocker(msgspec.Struct, frozen=True, array_like=True, omit_defaults=True, gc=False):
    """A doubt, a pending valuation or a provisional knock, or a price or a day's end that is yet to come."""

    reason: BlockerReason
    symbol: str
    day: date
    """The first day in question, of those that could change the sum."""
    leg: str | None = None
    """In a structure, the leg that has it."""


Blockers = tuple[Blocker, ...]


def joined(*groups: Blockers) -> Blockers:
    """Of blockers that differ only in their day, the earliest stands for all. So a sum never has more than a few."""
    only: Blockers = ()
    for group in groups:
        if only and group:
            return _earliest(groups)
        only = only or group
    return only


def _earliest(groups: Iterable[Blockers]) -> Blockers:
    first: dict[tuple[str, str, str | None], Blocker] = {}
    for group in groups:
        for each in group:
            kind = each.reason, each.symbol, each.leg
            if kind not in first or each.day < first[kind].day:
                first[kind] = each
    return tuple(first.values())
