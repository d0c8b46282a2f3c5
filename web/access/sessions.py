"""The logins that are open. They are kept in Redis, so that logging out ends one on every worker."""

import asyncio
import json
import secrets
import time

from ...state.connection import Store
from ...state.keys import DisplayKeys
from ...state.monitor import TRANSIENT_FAULTS
from .callers import Callers

SESSION_COOKIE = "gatilho_session"
SESSION_SECONDS = 12 * 3_600

_PATIENCE_SECONDS = 2


class Sessions:
    """A cookie has a session's id and its login, sealed. If Redis loses the sessions, everybody logs in again."""

    def __init__(self, store: Store, callers: Callers) -> None:
        self._redis, self._key, self._callers = store.redis, DisplayKeys(store.prefix).sessions, callers
        self._seen_open: set[str] = set()

    async def begin(self, login: str, id_token: str) -> str:
        """Returns its cookie."""
        now, name = time.time(), secrets.token_hex(16)
        stored = await self._redis.hgetall(self._key)
        if expired := [each for each, value in stored.items() if json.loads(value)[0] < now]:
            await self._redis.hdel(self._key, *expired)
        self._seen_open &= {each.decode() for each in stored}
        value = json.dumps([now + SESSION_SECONDS, self._callers.seal("id_token", id_token)])
        await self._redis.hset(self._key, name, value)
        return self._callers.seal("session_id", f"{name} {login}")

    async def login_of(self, cookie: str) -> str | None:
        """While Redis is silent, a session that was last seen open still is, so that its user can see what is wrong."""
        name, login = self._opened(cookie)
        if not name:
            return None
        try:
            async with asyncio.timeout(_PATIENCE_SECONDS):
                is_open = await self._redis.hget(self._key, name) is not None
        except TRANSIENT_FAULTS:
            if name not in self._seen_open:
                raise
            return login
        (self._seen_open.add if is_open else self._seen_open.discard)(name)
        return login if is_open else None

    async def end(self, cookie: str) -> str | None:
        """Returns the ID token with which it began, if it was open."""
        name, _ = self._opened(cookie)
        self._seen_open.discard(name)
        if not (name and (stored := await self._redis.hget(self._key, name))):
            return None
        await self._redis.hdel(self._key, name)
        return self._callers.unseal("id_token", json.loads(stored)[1])

    def _opened(self, cookie: str) -> tuple[str, str]:
        name, _, login = (self._callers.unseal("session_id", cookie, SESSION_SECONDS) or "").partition(" ")
        return name, login
