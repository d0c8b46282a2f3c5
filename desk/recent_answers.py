"""Keeps costly answers for a moment, since every open page asks again each second."""

import time
from collections.abc import Awaitable, Callable, Hashable
from typing import Any, TypeVar

T = TypeVar("T")

_KEPT_SECONDS = 3
_COSTLY_SECONDS, _KEPT_FOR_ITS_COST = 0.1, 10


class RecentAnswers:
    def __init__(self) -> None:
        self._answers: dict[Hashable, tuple[float, Any]] = {}

    async def get(self, key: Hashable, work_out: Callable[[], Awaitable[T]], seconds: float = _KEPT_SECONDS) -> T:
        now = time.monotonic()
        self._answers = {name: kept for name, kept in self._answers.items() if kept[0] > now}
        return self._answers[key][1] if key in self._answers else self.put(key, await work_out(), seconds)

    async def if_costly(self, key: Hashable, work_out: Callable[[], Awaitable[tuple[T, float]]]) -> T:
        """`work_out` also gives the processor's seconds that it took. Only an answer that took long is kept."""
        if (kept := self._answers.get(key)) and kept[0] > time.monotonic():
            return kept[1]
        answer, seconds = await work_out()
        return self.put(key, answer, _KEPT_FOR_ITS_COST * seconds) if seconds > _COSTLY_SECONDS else answer

    def put(self, key: Hashable, answer: T, seconds: float = _KEPT_SECONDS) -> T:
        self._answers[key] = time.monotonic() + seconds, answer
        return answer
