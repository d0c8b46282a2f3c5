"""Packs records into values for the commands topic, with headers for their origins and for their stamp."""

from collections.abc import Iterable, Iterator
from itertools import groupby

import msgspec

from ...models.identity import Scope, Stamp
from ...models.records import Incoming, Reject, dump_record, stamped
from ...state.signing_key import SigningKey, sign
from .publisher import Headers, Message

_ORIGINS, _SENDER, _SIGNATURE = "gatilho-origins", "gatilho-sender", "gatilho-signature"
_SENDER_DECODER = msgspec.json.Decoder(tuple[Stamp, Scope | None])
_VALUE_BYTES = 200_000
_LONGEST_ORIGIN = 200


def packed(items: Iterable[Incoming], key: bytes = b"") -> Iterator[Message]:
    """Records as JSON Lines values. Only a worker has the `key` that makes their stamps count."""
    for (stamp, scope), alike in groupby(items, key=lambda item: (item.stamp, item.scope)):
        for value, origins in _values(alike):
            headers = [(_ORIGINS, origins)]
            if stamp:
                sender = msgspec.json.encode((stamp, scope))
                headers += (_SENDER, sender), (_SIGNATURE, sign(key, sender + value))
            yield None, value, headers


async def unpacked(
    items: list[Incoming | Reject], value: bytes, headers: Headers, key: SigningKey, usual: Stamp
) -> list[Incoming | Reject]:
    """A value's records, with their origins and stamp. They get the `usual` stamp unless a worker signed another."""
    named = dict(headers)
    items = _with_origins(items, named.get(_ORIGINS) or b"")
    try:
        stamp, scope = _SENDER_DECODER.decode(sender := named.get(_SENDER) or b"")
    except ValueError:
        return stamped(items, usual)
    # A scope only takes rights away, so it counts even if the key has been lost.
    is_signed = await key.vouches_for(sender + value, named.get(_SIGNATURE) or b"")
    return stamped(items, stamp if is_signed else usual, scope)


def _values(items: Iterable[Incoming]) -> Iterator[tuple[bytes, bytes]]:
    lines: list[bytes] = []
    origins: list[bytes] = []
    size = 0
    for item in items:
        line = dump_record(item.record)
        origin = " ".join(item.origin[-_LONGEST_ORIGIN:].split()).encode(errors="replace")
        if lines and size + len(line) > _VALUE_BYTES:
            yield b"\n".join(lines), b"\n".join(origins)
            lines, origins, size = [], [], 0
        lines.append(line)
        origins.append(origin)
        size += len(line) + len(origin)
    if lines:
        yield b"\n".join(lines), b"\n".join(origins)


def _with_origins(items: list[Incoming | Reject], header: bytes) -> list[Incoming | Reject]:
    """Each record with the origin that its sender noted, such as its file and row."""
    noted = header.decode(errors="replace").split("\n")
    if len(noted) != len(items) or not all(noted):
        return items
    return [
        item._replace(origin=origin) if isinstance(item, Incoming) else item.model_copy(update={"origin": origin})
        for item, origin in zip(items, (origin[:_LONGEST_ORIGIN] for origin in noted), strict=True)
    ]
