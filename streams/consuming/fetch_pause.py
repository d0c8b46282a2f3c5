"""Holds the next fetch back for a moment, so that reading the feed does not slow a knock that is on its way out."""

import asyncio
from contextlib import suppress

_LONGEST = 0.02


class FetchPause:
    def __init__(self) -> None:
        self._awaited: set[int] = set()
        self._over = asyncio.Event()

    def begin(self, partition: int) -> None:
        """A quote that may knock has been sent to this partition of the journal."""
        self._awaited.add(partition)
        self._over.clear()

    def end(self, partition: int) -> None:
        """That partition has published its events, has none, or needs a fetch to go on."""
        self._awaited.discard(partition)
        if not self._awaited:
            self._over.set()

    async def wait(self) -> None:
        if self._awaited:
            with suppress(TimeoutError):
                async with asyncio.timeout(_LONGEST):
                    await self._over.wait()
            self._awaited.clear()
