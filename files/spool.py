"""A list of any length that takes little memory."""

import pickle
import tempfile
import weakref
from collections.abc import Iterator
from typing import IO, Generic, TypeVar

T = TypeVar("T")

_AT_A_TIME = 500


class Spool(Generic[T]):
    """Its first items stay in memory, and the rest wait in a temporary file. It can be read any number of times."""

    def __init__(self, in_memory: int = 2_000) -> None:
        self._in_memory, self._first, self._last = in_memory, list[T](), list[T]()
        self._file: IO[bytes] | None = None
        self._places: list[int] = []

    def __len__(self) -> int:
        return len(self._first) + len(self._places) * _AT_A_TIME + len(self._last)

    def __iter__(self) -> Iterator[T]:
        yield from self._first
        for place in self._places:
            assert self._file
            self._file.seek(place)
            yield from pickle.load(self._file)
        yield from self._last

    def append(self, item: T) -> None:
        (self._first if len(self._first) < self._in_memory else self._last).append(item)
        if len(self._last) == _AT_A_TIME:
            if self._file is None:
                self._file = tempfile.TemporaryFile(prefix="gatilho-")  # noqa: SIM115
                weakref.finalize(self, self._file.close)
            self._places.append(self._file.seek(0, 2))
            pickle.dump(self._last, self._file)
            self._last = []
