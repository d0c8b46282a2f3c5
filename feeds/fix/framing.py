"""Cuts a stream of bytes into FIX messages, and reads their fields.

simplefix encodes what we send. Its parser checks neither a message's length nor its checksum, so it is not used.
"""

import re
import zlib
from collections.abc import Callable, Iterator
from typing import NamedTuple

Fields = dict[str, str]
"""By tag number, as text."""

MOST_BYTES = 8 * 1024**2
_START = b"8=FIX"
_HEADER = re.compile(rb"8=FIX[^\x01]{1,8}\x019=(\d{1,9})\x01")
_LONGEST_HEADER = 26
_TRAILER = re.compile(rb"\x0110=(\d{3})\x01")
_NEXT_MESSAGE = re.compile(rb"\x0110=\d{3}\x018=FIX")
_FIELD = re.compile(r"\x01(\d+)=([^\x01]*)")
_GROUP = {
    kind: re.compile(rf"\x01{count}=(\d{{1,9}})(\x01\d+=)?") for kind, count in (("W", 268), ("X", 268), ("y", 146))
}


class Message(NamedTuple):
    type: str
    fields: Fields
    entries: list[Fields]
    """Its market-data entries, or its securities."""


class Decompressor:
    """B3 sends one zlib stream for the whole connection, and other sources send plain text. The first bytes tell."""

    def __init__(self) -> None:
        self._first: bytes | None = b""
        self._zlib = None

    def feed(self, data: bytes) -> Iterator[bytes]:
        """Raises `zlib.error` if the stream is damaged. Nothing after that can be read."""
        if self._first is not None:
            data = self._first = self._first + data
            if len(data) < 2:
                return
            is_zlib = data[0] & 0x0F == 8 and int.from_bytes(data[:2]) % 31 == 0
            self._first, self._zlib = None, zlib.decompressobj() if is_zlib else None
        if self._zlib is None:
            yield data
            return
        while plain := self._zlib.decompress(data, 1024**2):
            yield plain
            data = self._zlib.unconsumed_tail
        if self._zlib.eof:
            raise zlib.error("the stream has ended")


class Framer:
    def __init__(self, on_fault: Callable[[str], None]) -> None:
        self._buffer, self._on_fault = b"", on_fault
        self._is_lost = False
        """True from a fault until the next message begins, so that one fault is reported once."""

    def feed(self, data: bytes) -> Iterator[Message]:
        buffer, at = self._buffer + data, 0
        while at < len(buffer):
            header = _HEADER.match(buffer, at)
            if header is None:
                if len(buffer) - at < _LONGEST_HEADER and _START.startswith(buffer[at : at + len(_START)]):
                    break
                at = self._skip(buffer, at, None if self._is_lost else "bytes that begin no message")
                continue
            self._is_lost, end = False, header.end() + int(header[1])
            trailer = _TRAILER.match(buffer, end - 1)
            if trailer is None:
                # A length that is too great must not hold up the messages that have come behind it.
                if end + 7 > len(buffer) and end - at <= MOST_BYTES and not _NEXT_MESSAGE.search(buffer, at):
                    break
                at = self._skip(buffer, at, "a message whose BodyLength is wrong")
            elif sum(buffer[at:end]) % 256 != int(trailer[1]):
                at = self._skip(buffer, at, "a message whose CheckSum is wrong")
            else:
                try:
                    yield parse(buffer[header.end() - 1 : end - 1].decode("latin-1"))
                except ValueError as error:
                    self._on_fault(f"{error}: {_excerpt(buffer, at)}")
                at = trailer.end()
        self._buffer = buffer[at:]

    def _skip(self, buffer: bytes, at: int, fault: str | None) -> int:
        """Where the next message may begin."""
        if fault:
            self._on_fault(f"{fault}: {_excerpt(buffer, at)}")
        self._is_lost = True
        found = buffer.find(_START, at + 1)
        return found if found >= 0 else max(at + 1, len(buffer) - len(_START) + 1)


def parse(body: str) -> Message:
    """`body` runs from the separator before MsgType to the end of the last field."""
    if not body.startswith("\x0135="):
        raise ValueError("a message with no MsgType")
    kind = body[4:12].partition("\x01")[0]
    group = _GROUP[kind].search(body) if kind in _GROUP else None
    if not group or not int(group[1]):
        return Message(kind, dict(_FIELD.findall(body)), [])
    # Each entry of a group begins with the same tag as its first.
    first = group[2] or "\x01"
    parts = body[group.end(1) :].split(first)[1:]
    if len(parts) != int(group[1]):
        raise ValueError(f"a message that promises {group[1]} entries and has {len(parts)}")
    entries = [dict(_FIELD.findall(first + part)) for part in parts]
    return Message(kind, dict(_FIELD.findall(body, 0, group.start())), entries)


def _excerpt(buffer: bytes, at: int) -> str:
    text = buffer[at : at + 120].decode("latin-1").replace("\x01", "|")
    return re.sub(r"\|(554|96|925)=[^|]*", r"|\1=...", re.sub(r"[^ -~]", "?", text))
