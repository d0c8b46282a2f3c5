"""Fencing: a group of keys has one owner, and only that owner can commit to them."""

import secrets
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from ..engine.journal import Incompatible, check_format, check_partitions
from ..engine.partition.storage import StateLost
from .connection import Store
from .keys import FORMAT
from .lost_archive import rebuild_if_archive_lost

Argument = str | bytes | int

_COMMIT = Path(__file__).with_name("commit.lua").read_text()
_CLAIM = """#!lua
for i = 3, #ARGV, 2 do redis.call('HSETNX', KEYS[1], ARGV[i], ARGV[i + 1]) end
redis.call('HSET', KEYS[1], 'owner', ARGV[1], 'format', ARGV[2])
return redis.call('HGET', KEYS[1], 'offset')
"""


class JournalLayout(NamedTuple):
    """The kind of journal that the state is built from, and its partition count. Neither changes for a prefix."""

    journal: Literal["kafka", "embedded"]
    partitions: int


class Writes:
    """The operations of one commit, as commit.lua takes them."""

    def __init__(self, meta: str) -> None:
        self.keys = {meta: 1}
        self.arguments: list[Argument] = []

    def add(self, command: str, key: str, arguments: Sequence[Argument] = ()) -> None:
        if arguments or command == "DEL":
            self.arguments += (command, self.keys.setdefault(key, len(self.keys) + 1), len(arguments))
            self.arguments += arguments

    def set_fields(self, key: str, fields: Iterable[tuple[str, Argument]]) -> None:
        self.add("HSET", key, [part for pair in fields for part in pair])

    def append(self, stream: str, first_position: int, items: Iterable[tuple[str, bytes, int]]) -> None:
        if parts := [part for item in items for part in item]:
            self.add("XADD", stream, [first_position, *parts])


class Fence:
    """A new claim ends all earlier ones. The token is random, because a counter could repeat after a rollback."""

    def __init__(self, store: Store, meta: str, layout: JournalLayout) -> None:
        self._store, self._meta, self._layout = store, meta, layout
        self._token = secrets.token_hex(16)
        self.offset = ""

    async def claim(self, first_offset: str) -> None:
        """Become the owner, and learn the stored `offset`. An older format is a subset of ours, so it is relabelled."""
        await self._store.check()
        if stored := await stored_layout(self._store, self._meta):
            check_layout(self._store, stored, self._layout)
        await rebuild_if_archive_lost(self._store, self._meta)
        fields = (FORMAT, "journal", self._layout.journal, "partitions", self._layout.partitions)
        offset = await self._store.redis.eval(_CLAIM, 1, self._meta, self._token, *fields, "offset", first_offset)
        self.offset = offset.decode()

    def writes(self) -> Writes:
        return Writes(self._meta)

    async def commit(self, writes: Writes, offset: str) -> None:
        reply = await self._store.bulk(
            "EVAL", _COMMIT, len(writes.keys), *writes.keys, self._token, self.offset, offset, *writes.arguments
        )
        if reply != b"ok":
            raise StateLost(f"{self._meta}: {reply.decode()}")
        self.offset = offset

    async def is_owner(self) -> bool:
        return await self._store.redis.hget(self._meta, "owner") == self._token.encode()

    async def check(self) -> None:
        """Raise unless the keys are still ours, and as we left them."""
        found = await self._store.redis.hmget(self._meta, ["owner", "offset"])
        if found != [self._token.encode(), self.offset.encode()]:
            raise StateLost(f"{self._meta}: another owner has claimed it, or Redis has lost or rewound it")


async def stored_layout(store: Store, meta: str) -> JournalLayout | None:
    found, journal, partitions = await store.redis.hmget(meta, ["format", "journal", "partitions"])
    if found is None:
        return None
    check_format(f"the state in Redis at {store.address}", int(found), FORMAT)
    return JournalLayout(journal.decode(), int(partitions))


def check_layout(store: Store, stored: JournalLayout, layout: JournalLayout) -> None:
    what = f"the state under {store.prefix!r} in Redis at {store.address}"
    if stored.journal != layout.journal:
        how = "with" if stored.journal == "kafka" else "without"
        raise Incompatible(f"{what} belongs to a monitor {how} --kafka: use another --prefix or --data-dir")
    check_partitions(what, stored.partitions, layout.partitions)
