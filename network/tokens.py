"""Access tokens for a program, which are renewed before they expire."""

import asyncio
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from urllib.parse import quote, urlsplit

from .addresses import Unreachable, address_of, is_loopback, printable_line
from .https import client_options

_TIMEOUT_SECONDS = 10
_USUAL_LIFE_SECONDS = 300
_USED_FOR = 0.5
"""The share of a token's life after which the next is asked for."""


class NoToken(Unreachable):
    pass


class Tokens:
    """Several threads may share it, each with its own event loop."""

    def __init__(self, issue: Callable[[], tuple[str, float]]) -> None:
        """`issue` gives a new token and the seconds that it lasts, or raises `NoToken`."""
        self._issue, self._turn = issue, threading.Lock()
        self._token, self._renew_at, self._expires_at = "", 0.0, 0.0

    async def current(self) -> str:
        return self._token if time.monotonic() < self._renew_at else await asyncio.to_thread(self._renewed)

    def _renewed(self) -> str:
        with self._turn:
            if (now := time.monotonic()) >= self._renew_at:
                try:
                    self._token, life = self._issue()
                    self._renew_at, self._expires_at = now + _USED_FOR * life, now + life
                except NoToken:
                    if time.monotonic() >= self._expires_at:
                        raise
                    self._renew_at = (time.monotonic() + self._expires_at) / 2  # The old one serves meanwhile.
            return self._token


@dataclass(frozen=True)
class ClientCredentials:
    """OAuth's client credentials grant, as `Tokens` takes it."""

    url: str
    client_id: str
    client_secret: str = field(repr=False)
    scope: str | None = None

    def __post_init__(self) -> None:
        parts = urlsplit(self.url)
        if not (parts.scheme == "https" or (parts.scheme == "http" and is_loopback(parts.hostname or ""))):
            raise ValueError("must begin with https://")

    def __call__(self) -> tuple[str, float]:
        import httpx

        where = address_of(self.url)
        form = {"grant_type": "client_credentials"} | ({"scope": self.scope} if self.scope else {})
        login = quote(self.client_id, safe=""), quote(self.client_secret, safe="")
        try:
            answer = httpx.post(self.url, data=form, auth=login, timeout=_TIMEOUT_SECONDS, **client_options(self.url))
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise NoToken(f"cannot get a token from {where}: {str(error) or type(error).__name__}") from None
        try:
            given = answer.json()
            if answer.is_success:
                return str(given["access_token"]), float(given.get("expires_in") or _USUAL_LIFE_SECONDS)
            cause = printable_line(f"{given['error']}: {given.get('error_description') or ''}").removesuffix(":")
        except (ValueError, KeyError, TypeError):
            cause = f"it answered HTTP {answer.status_code}, with no token"
        raise NoToken(f"cannot get a token from {where}: {cause.replace(self.client_secret, '...')}")
