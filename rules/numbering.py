"""The numbers of a strip's fixings and of a note's observations, which name their obligations."""

from collections.abc import Sequence
from datetime import date
from itertools import chain, count


def renumbered(dates: Sequence[date], before: Sequence[tuple[date, int]]) -> tuple[int, ...]:
    """After an amendment or a holiday, a date that stays keeps its number, and a new one takes one that is free.

    So the fixings of the 3rd, 5th and 10th are 1, 2 and 3, and are still 2 and 3 once the 3rd is taken out.
    """
    known: dict[date, list[int]] = {}
    for day, number in before:
        known.setdefault(day, []).append(number)
    kept = [known[day].pop(0) if known.get(day) else None for day in dates]
    free = chain(chain.from_iterable(known.values()), count(max(number for _, number in before) + 1))
    return tuple(number or next(free) for number in kept)
