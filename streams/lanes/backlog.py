"""How long the oldest unfinished work of a lane or a relay has waited."""

import time
from collections import deque
from collections.abc import Hashable, Mapping
from typing import Generic, TypeVar

HELD_SECONDS = 30
"""A worker is not ready once some work has waited this long, and none was finished meanwhile."""

Key = TypeVar("Key", bound=Hashable)


class Backlog(Generic[Key]):
    """Work is counted in offsets. It knows when each end offset was first seen, and how far the work has been done."""

    def __init__(self) -> None:
        self._seen: deque[tuple[float, Mapping[Key, int]]] = deque()
        self._done: dict[Key, int] = {}
        self._advanced = time.monotonic()

    @property
    def waiting_seconds(self) -> float:
        return time.monotonic() - self._seen[0][0] if self._seen else 0

    @property
    def is_held(self) -> bool:
        """A lane that is far behind and working through its records is not held."""
        return min(self.waiting_seconds, time.monotonic() - self._advanced) > HELD_SECONDS

    def note_ends(self, ends: Mapping[Key, int]) -> None:
        if not (self._seen and self._seen[-1][1] == ends) and not self._is_done(ends):
            self._seen.append((time.monotonic(), ends))

    def note_done(self, offsets: Mapping[Key, int]) -> None:
        if any(offset != self._done.get(key) for key, offset in offsets.items()):
            self._advanced = time.monotonic()
            self._done |= offsets
        while self._seen and self._is_done(self._seen[0][1]):
            self._seen.popleft()

    def _is_done(self, ends: Mapping[Key, int]) -> bool:
        return all(end <= self._done.get(key, 0) for key, end in ends.items())
