"""The journal pages that this worker writes for its own partitions. They need be neither fetched nor decoded."""

import asyncio
import time
from collections import OrderedDict
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from faust.types import TP

from ...engine.journal import JournalEntry, read_page, write_pages_with_entries
from ..consuming.faust_driver import Batch
from ..kafka.publisher import Destination, Messages
from .lane import Lane

_ROOM = 4_000_000
"""In bytes of pages. Their entries take about ten times as much memory."""
_KEPT_SECONDS = 5
_LONGEST_WAIT = 1


class _Acknowledged(NamedTuple):
    value: bytes
    offset: int
    timestamp: int


class OwnPages:
    """Entries are found by their page's very bytes, so using them is the same as decoding the page."""

    def __init__(self, topic: str, partitions: int, lane_of: Callable[[TP], Lane | None]) -> None:
        self._topic, self._partitions, self._lane_of = topic, partitions, lane_of
        self._kept: OrderedDict[bytes, tuple[float, list[JournalEntry]]] = OrderedDict()
        self._size = 0

    def write(self, entries: Mapping[int, list[JournalEntry]]) -> Messages:
        outgoing: Messages = {}
        for number, routed in entries.items():
            pages = list(write_pages_with_entries(routed, self._partitions))
            outgoing[self._topic, number] = [(None, page, []) for page, _ in pages]
            if self._lane_of(TP(self._topic, number)):
                self._keep(pages)
        return outgoing

    def read(self, page: bytes) -> list[JournalEntry]:
        if (kept := self._kept.pop(page, None)) is None:
            return read_page(page, self._partitions)
        self._size -= len(page)
        return kept[1]

    async def wait_for_room(self) -> None:
        """Intake is faster than the partitions. If it ran far ahead, they would have to decode its pages after all."""
        deadline = time.monotonic() + _LONGEST_WAIT
        while self._size > _ROOM / 2 and time.monotonic() < deadline:
            await asyncio.sleep(0.002)

    def hand_over(self, outgoing: Messages, ends: Mapping[Destination, int]) -> list[int]:
        """Give their lanes the pages that Kafka has acknowledged. Returns the partitions whose pages must be fetched.

        They must have been written in no transaction. A lane takes only the offset that it needs next, and a page's
        offset is certain only if it was sent alone: another worker's page may lie between two of ours.
        """
        to_fetch: list[int] = []
        for number, end in ((number, end) for (topic, number), end in ends.items() if topic == self._topic):
            lane, ((_, page, _), *others) = (
                self._lane_of(where := TP(self._topic, number)),
                outgoing[self._topic, number],
            )
            record = _Acknowledged(page, end - 1, int(time.time() * 1000))
            if lane and not others and lane.next_offset(where) == record.offset:
                lane.receive(Batch(where, record.offset, end, end, [record], [page], len(page)))
            else:
                to_fetch.append(number)
        return to_fetch

    def _keep(self, pages: Iterable[tuple[bytes, list[JournalEntry]]]) -> None:
        now = time.monotonic()
        while self._kept and now - next(iter(self._kept.values()))[0] > _KEPT_SECONDS:
            self._size -= len(self._kept.popitem(last=False)[0])
        for page, entries in pages:
            if self._size < _ROOM and page not in self._kept:
                self._kept[page], self._size = (now, entries), self._size + len(page)
