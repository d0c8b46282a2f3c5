"""Reads values that are in Redis or, failing that, in the archive.

Redis is asked for the values and for its record of moves in one transaction, so a move in between loses nothing.
"""

from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from datetime import date

from ..engine.partition.storage import StateLost
from .archive.moves import FIELD, Moves
from .archive.tables import Archive, ArchiveLost, Values
from .connection import Store
from .keys import day_score


def archive_of(store: Store, area: str) -> Archive:
    if store.archive is None:
        raise ArchiveLost(f"part of {area} was moved to an archive, and GATILHO_ARCHIVE is not set")
    return store.archive


async def read_fields(
    store: Store, area: str, wanted: Mapping[str, Sequence[str]], day_of: Callable[[str], date] | None = None
) -> list[list[bytes | None]]:
    """For each hash, the values of these fields. With `day_of`, the archive is not asked for a recent day."""
    stored, *replies = await store.together(
        ("HGET", area, FIELD), *(("HMGET", key, *names) for key, names in wanted.items())
    )
    moves = Moves.read(stored)
    for (key, names), values in zip(wanted.items(), replies, strict=True) if moves.last else ():
        missing = {
            at: name.encode()
            for at, name in enumerate(names)
            if values[at] is None and (day_of is None or day_of(name) <= moves.through)
        }
        if missing:
            found = await archive_of(store, area).named(area, moves, key, list(missing.values()))
            for at, name in missing.items():
                values[at] = found.get(name)
    return replies


async def scan_fields(store: Store, area: str, key: str) -> AsyncIterator[Values]:
    """All of a hash, some fields at a time."""
    cursor, moves, seen = None, Moves(), set[bytes]()
    while cursor != b"0":
        stored, (cursor, flat) = await store.together(
            ("HGET", area, FIELD), ("HSCAN", key, cursor or 0, "COUNT", 5_000)
        )
        before, moves = moves.latest, Moves.read(stored)
        if before and not moves.includes(*before):
            raise StateLost(f"{area}: Redis has gone back to before a move to the archive")
        seen.update(flat[::2])
        yield dict(zip(flat[::2], flat[1::2], strict=True))
    if moves.last:
        async for found in archive_of(store, area).all_of(area, moves, key):
            yield {name: value for name, value in found.items() if name not in seen}


async def members_from(store: Store, area: str, key: str, first: date) -> list[bytes]:
    """The members of a sorted set whose day is `first` or later."""
    least = day_score(first)
    stored, members = await store.together(("HGET", area, FIELD), ("ZRANGEBYSCORE", key, least, "+inf"))
    moves = Moves.read(stored)
    if not moves.last or first > moves.through:
        return members
    # An amendment may have given a member an earlier day than the archive has, so all that Redis has is read.
    stored, flat = await store.together(("HGET", area, FIELD), ("ZRANGEBYSCORE", key, "-inf", "+inf", "WITHSCORES"))
    scores: Values = {}
    async for found in archive_of(store, area).all_of(area, Moves.read(stored), key):
        scores |= found
    scores.update(zip(flat[::2], flat[1::2], strict=True))
    return [name for name, score in scores.items() if int(score) >= least]
