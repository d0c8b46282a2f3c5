"""Admits or refuses each request: by its rate, its origin, its caller and its size."""

import time
from collections import OrderedDict
from dataclasses import dataclass
from urllib.parse import urlsplit

from fastapi import HTTPException, Request
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send
from starlette.types import Message as AsgiMessage

from ...models import limits
from ...models.identity import Caller
from ...models.messages import Message
from ...network.addresses import is_loopback
from ...state.monitor import TRANSIENT_FAULTS
from .audit_writer import AuditWriter
from .callers import Callers
from .language import voice_of
from .openid import Provider
from .policy import SAFE_METHODS, is_public, why_not
from .sessions import SESSION_COOKIE, Sessions

_CLIENTS_REMEMBERED = 10_000
_PROBES = ("/livez", "/readyz")
_HEADERS = {
    "content-security-policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; base-uri 'none'",
    "x-content-type-options": "nosniff",
    "referrer-policy": "same-origin",
    "cache-control": "no-cache",
}

Refusal = tuple[int, str]


@dataclass(frozen=True)
class Access:
    callers: Callers
    requests_a_second: float = 1_000
    provider: Provider | None = None
    sessions: Sessions | None = None
    """Those of the provider's logins."""

    async def caller_of(self, request: Request) -> Caller | None:
        if not self.callers.are_checked:
            return Caller(None, ("operator",))
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            return self.callers.with_token(token)
        cookie = request.cookies.get(SESSION_COOKIE)
        login = await self.sessions.login_of(cookie) if cookie and self.sessions and not self.callers.problem else None
        return self.callers.with_login(login) if login else None


def note_refusal(request: Request, cause: str) -> None:
    """For a route that refuses access itself. The audit trail gets the true cause, whatever the caller is told."""
    request.state.refusal = cause


class AccessMiddleware:
    def __init__(self, app: ASGIApp, access: Access, audit: AuditWriter) -> None:
        self._app, self._access, self._audit = app, access, audit
        self._buckets: OrderedDict[str, tuple[float, float]] = OrderedDict()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        request = Request(scope)
        request.state.caller = request.state.refusal = None

        async def send_guarded(message: AsgiMessage) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
                if cause := request.state.refusal:
                    client = request.client.host if request.client else ""
                    self._audit.refused(request.state.caller, client, f"{request.method} {scope['path']}", cause)
            await send(message)

        refusal = None
        if scope["path"] not in _PROBES:
            refusal = (
                self._too_fast(scope) or self._foreign(scope, request.headers) or await self._unauthorised(request)
            )
        if refusal is None:
            return await self._app(scope, _bounded(receive, request.headers), send_guarded)
        status, detail = refusal
        if status in (401, 403):
            note_refusal(request, detail)
        hints = {401: {"www-authenticate": "Bearer"}, 429: {"retry-after": "1"}}.get(status)
        login = {"login": "login"} if status == 401 and self._access.provider else {}
        return await JSONResponse({"detail": voice_of(request).say(detail), **login}, status, hints)(
            scope, receive, send_guarded
        )

    def _too_fast(self, scope: Scope) -> Refusal | None:
        """A token bucket for each client address, which holds two seconds' worth of requests."""
        client, rate, now = ((scope.get("client") or ("",))[0], self._access.requests_a_second, time.monotonic())
        left, then = self._buckets.pop(client, (2 * rate, now))
        left = min(2 * rate, left + (now - then) * rate)
        self._buckets[client] = left - (left >= 1), now
        if len(self._buckets) > _CLIENTS_REMEMBERED:
            self._buckets.popitem(last=False)
        return (
            None
            if left >= 1
            else (429, Message("more than {rate:g} requests a second: send many records in each", rate=rate))
        )

    def _foreign(self, scope: Scope, headers: Headers) -> Refusal | None:
        host = headers.get("host", "")
        try:
            name, origin = (urlsplit(f"//{host}").hostname or "", urlsplit(headers.get("origin", f"//{host}")).netloc)
        except ValueError:
            return 400, Message("the Host or Origin header is malformed")
        # DNS rebinding: a web page can point its own name at 127.0.0.1, and would then count as the same origin.
        if not self._access.callers.are_checked and not is_loopback(name):
            return 403, Message("without tokens, the monitor answers only to localhost or a loopback address")
        site = headers.get("sec-fetch-site", "none")
        if scope["method"] not in SAFE_METHODS and site != "same-origin" and (origin != host or site != "none"):
            return 403, Message("a page from another origin cannot send records")
        return None

    async def _unauthorised(self, request: Request) -> Refusal | None:
        method, path = request.method, request.scope["path"]
        if is_public(method, path):
            return None
        try:
            request.state.caller = caller = await self._access.caller_of(request)
        except TRANSIENT_FAULTS:
            return 503, Message("your login cannot be checked while Redis does not answer")
        if caller:
            return (403, cause) if (cause := why_not(caller, method, path)) else None
        if self._access.callers.problem:
            return 503, Message("the users file cannot be read: see the monitor's log")
        if "authorization" in request.headers:
            return 401, Message("this token is wrong, revoked or expired")
        return 401, Message("give a token, as in: Authorization: Bearer TOKEN")


def _bounded(receive: Receive, headers: Headers) -> Receive:
    """Whichever route reads the body gets a 413 once that is known to be too large."""
    declared, size = int(headers.get("content-length") or 0), 0

    async def bounded() -> AsgiMessage:
        nonlocal size
        if declared <= limits.REQUEST_BYTES:
            message = await receive()
            if (size := size + len(message.get("body", b""))) <= limits.REQUEST_BYTES:
                return message
        raise HTTPException(
            413, Message("a request may have {limit:,} bytes at most: use gatilho load", limit=limits.REQUEST_BYTES)
        )

    return bounded
