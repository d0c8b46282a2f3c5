"""The key with which workers vouch for the stamps that they put on the commands topic, where others may write too."""

import asyncio
import hmac
import secrets
from contextlib import suppress

from .connection import Store
from .keys import IntakeKeys
from .monitor import TRANSIENT_FAULTS

_REFRESH_SECONDS = 1


class SigningKey:
    """It is shared through Redis. If Redis loses it, a worker that has it puts it back."""

    def __init__(self, store: Store) -> None:
        self._redis, self._name = store.redis, IntakeKeys(store.prefix).signing_key
        self._keys: list[bytes] = []
        """All that this worker has seen, with the present one last."""

    async def keep(self) -> None:
        while True:
            with suppress(*TRANSIENT_FAULTS):  # Redis's silence is reported elsewhere.
                await self._refresh()
            await asyncio.sleep(_REFRESH_SECONDS)

    async def current(self) -> bytes:
        if not self._keys:
            await self._refresh()
        return self._keys[-1]

    async def vouches_for(self, message: bytes, signature: bytes) -> bool:
        if not self._knows(message, signature):
            await self._refresh()
        return self._knows(message, signature)

    def _knows(self, message: bytes, signature: bytes) -> bool:
        return any(hmac.compare_digest(sign(key, message), signature) for key in self._keys)

    async def _refresh(self) -> None:
        ours = self._keys[-1] if self._keys else secrets.token_hex(32).encode()
        shared = await self._redis.set(self._name, ours, nx=True, get=True) or ours
        self._keys = [*(key for key in self._keys if key != shared), shared]


def sign(key: bytes, message: bytes) -> bytes:
    return hmac.digest(key, message, "sha256")
