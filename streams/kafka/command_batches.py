"""Packs records into values for the commands topic. A header carries each record's origin, such as its file and row."""

from collections.abc import Iterable, Iterator

from ...models.records import Incoming, Reject, dump_record
from .publisher import Headers, Message

_ORIGINS = "gatilho-origins"
_VALUE_BYTES = 200_000
_LONGEST_ORIGIN = 200


def packed(items: Iterable[Incoming]) -> Iterator[Message]:
    """Records as JSON Lines values."""
    lines: list[bytes] = []
    origins: list[bytes] = []
    size = 0
    for item in items:
        line = dump_record(item.record)
        origin = " ".join(item.origin[-_LONGEST_ORIGIN:].split()).encode(errors="replace")
        if lines and size + len(line) > _VALUE_BYTES:
            yield None, b"\n".join(lines), [(_ORIGINS, b"\n".join(origins))]
            lines, origins, size = [], [], 0
        lines.append(line)
        origins.append(origin)
        size += len(line) + len(origin)
    if lines:
        yield None, b"\n".join(lines), [(_ORIGINS, b"\n".join(origins))]


def origins_in(headers: Headers, items: list[Incoming | Reject]) -> list[Incoming | Reject]:
    """A value's records, each with the origin that its sender noted."""
    noted = (dict(headers).get(_ORIGINS) or b"").decode(errors="replace").split("\n")
    if len(noted) != len(items) or not all(noted):
        return items
    return [
        item._replace(origin=origin) if isinstance(item, Incoming) else item.model_copy(update={"origin": origin})
        for item, origin in zip(items, (origin[:_LONGEST_ORIGIN] for origin in noted), strict=True)
    ]
