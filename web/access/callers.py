"""Tells who is asking, from a token or a cookie."""

import base64
import hashlib
import hmac
import logging
from pathlib import Path
from typing import Annotated

from cryptography.fernet import Fernet, InvalidToken
from fastapi import Depends, Request

from ...engine.intake.router import today_in_sao_paulo
from ...files.context import Unreadable
from ...models.identity import Caller, Role
from ...models.messages import Message
from .users import Token, User, Users, hash_of, read_users

log = logging.getLogger(__name__)


def _named(name: str, user: User, *, has_session: bool = False) -> Caller:
    return Caller(name, tuple(user.roles), user.service, user.scope, has_session)


async def _caller(request: Request) -> Caller:
    return request.state.caller


Asking = Annotated[Caller, Depends(_caller)]


class Callers:
    """Follows the users file. Once that has existed, nobody gets in unnamed just because it is damaged or gone."""

    def __init__(self, path: Path | None, read_tokens: tuple[str, ...], operator_tokens: tuple[str, ...]) -> None:
        self.path = path
        self._shared: dict[Role, tuple[str, ...]] = {"operator": operator_tokens, "reader": read_tokens}
        self._has_had_file = bool(path and path.exists())
        self._users = read_users(path) if path and self._has_had_file else None
        self._version: tuple[int, ...] | None = None
        self._tokens: dict[str, tuple[str, Token]] = {}
        self.problem: str | None = None
        """Why no named user can be admitted."""

    @property
    def are_checked(self) -> bool:
        """If not, anybody on this machine may do anything, and nobody else can connect."""
        self._reload()
        return any(self._shared.values()) or self._has_had_file

    @property
    def users(self) -> dict[str, User]:
        self._reload()
        return self._users.users if self._users else {}

    def named(self, name: str) -> Caller | None:
        return (user := self.users.get(name)) and _named(name, user)

    def with_token(self, token: str) -> Caller | None:
        for role, tokens in self._shared.items():
            if any(hmac.compare_digest(token.encode(), shared.encode()) for shared in tokens):
                return Caller(None, (role,))
        users = self.users
        name, issued = self._tokens.get(hash_of(token), ("", None))
        if issued is None or (issued.expires and issued.expires < today_in_sao_paulo()):
            return None
        return _named(name, users[name])

    def with_login(self, login: str) -> Caller | None:
        for name, user in self.users.items():
            if user.login and not user.service and user.login.lower() == login.lower():
                return _named(name, user, has_session=True)
        return None

    def seal(self, purpose: str, text: str) -> str:
        """Encrypt text for a client to bring back. What is sealed for one purpose opens for no other."""
        return self._cipher(purpose).encrypt(text.encode()).decode().rstrip("=")

    def unseal(self, purpose: str, sealed: str, seconds: int | None = None) -> str | None:
        try:
            return self._cipher(purpose).decrypt(sealed + "=" * (-len(sealed) % 4), seconds).decode()
        except (InvalidToken, ValueError):
            return None

    def _cipher(self, purpose: str) -> Fernet:
        if self._users is None:
            raise OSError(self.problem)
        key = hmac.digest(self._users.secret.encode(), purpose.encode(), hashlib.sha256)
        return Fernet(base64.urlsafe_b64encode(key))

    def _reload(self) -> None:
        """One `stat` for each request, so that a revoked token fails at once."""
        if self.path is None:
            return
        try:
            stat = self.path.stat()
            self._has_had_file = True
            if (version := (stat.st_ino, stat.st_mtime_ns, stat.st_size)) != self._version:
                self._use(read_users(self.path), None)
                self._version = version
        except (OSError, Unreadable) as error:
            if self._has_had_file:
                self._version = None
                self._use(
                    None, Message("the users file cannot be read, so no named user is admitted: {error}", error=error)
                )

    def _use(self, users: Users | None, problem: str | None) -> None:
        if problem and problem != self.problem:
            log.error("%s", problem)
        self._users, self.problem = users, problem
        named = users.users.items() if users else ()
        self._tokens = {token.sha256: (name, token) for name, user in named for token in user.tokens}
