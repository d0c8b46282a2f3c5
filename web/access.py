"""Who may ask what, and how much: tokens, origins, request size and rate."""

import hmac
import time
from collections import OrderedDict
from dataclasses import dataclass, field
from urllib.parse import urlsplit

from fastapi import HTTPException, Request
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ..models import limits
from ..state.connection import is_loopback

_CLIENTS_REMEMBERED = 10_000
_SAFE_METHODS = ("GET", "HEAD")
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
    """With no token at all, anybody on this machine may do anything, and nobody else can connect."""

    read_tokens: tuple[str, ...] = field(default=(), repr=False)
    operator_tokens: tuple[str, ...] = field(default=(), repr=False)
    requests_a_second: float = 1_000

    @property
    def has_tokens(self) -> bool:
        return bool(self.read_tokens or self.operator_tokens)


class AccessMiddleware:
    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app, self._access = app, access
        self._buckets: OrderedDict[str, tuple[float, float]] = OrderedDict()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)

        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        headers = Headers(scope=scope)
        refusal = None
        if scope["path"] not in _PROBES:
            refusal = self._too_fast(scope) or self._foreign(scope, headers) or self._unauthorised(scope, headers)
        if refusal is None:
            return await self._app(scope, receive, send_guarded)
        status, detail = refusal
        hints = {401: {"www-authenticate": "Bearer"}, 429: {"retry-after": "1"}}.get(status)
        return await JSONResponse({"detail": detail}, status, hints)(scope, receive, send_guarded)

    def _too_fast(self, scope: Scope) -> Refusal | None:
        """A token bucket for each client address, which holds two seconds' worth of requests."""
        client, rate, now = ((scope.get("client") or ("",))[0], self._access.requests_a_second, time.monotonic())
        left, then = self._buckets.pop(client, (2 * rate, now))
        left = min(2 * rate, left + (now - then) * rate)
        self._buckets[client] = left - (left >= 1), now
        if len(self._buckets) > _CLIENTS_REMEMBERED:
            self._buckets.popitem(last=False)
        return None if left >= 1 else (429, f"more than {rate:g} requests a second: send many records in each")

    def _foreign(self, scope: Scope, headers: Headers) -> Refusal | None:
        host = headers.get("host", "")
        try:
            name, origin = (urlsplit(f"//{host}").hostname or "", urlsplit(headers.get("origin", f"//{host}")).netloc)
        except ValueError:
            return 400, "the Host or Origin header is malformed"
        # DNS rebinding: a web page can point its own name at 127.0.0.1, and would then count as the same origin.
        if not self._access.has_tokens and not is_loopback(name):
            return 403, "without tokens, the monitor answers only to localhost or a loopback address"
        site = headers.get("sec-fetch-site", "none")
        if scope["method"] not in _SAFE_METHODS and site != "same-origin" and (origin != host or site != "none"):
            return 403, "a page from another origin cannot send records"
        return None

    def _unauthorised(self, scope: Scope, headers: Headers) -> Refusal | None:
        access, path, reads = self._access, scope["path"], scope["method"] in _SAFE_METHODS
        if not access.has_tokens or (
            reads and (path in ("/", "/openapi.json", "/asyncapi.json") or path.startswith("/static/"))
        ):
            return None
        scheme, _, token = headers.get("authorization", "").partition(" ")

        def among(tokens: tuple[str, ...]) -> bool:
            return scheme.lower() == "bearer" and any(hmac.compare_digest(token.encode(), t.encode()) for t in tokens)

        if among(access.operator_tokens):
            return None
        if among(access.read_tokens):
            return None if reads else (403, "this token may only read")
        return 401, "give a token, as in: Authorization: Bearer TOKEN"


async def bounded_body(request: Request) -> bytes:
    too_large = HTTPException(413, f"a request may have {limits.REQUEST_BYTES:,} bytes at most: use gatilho load")
    if int(request.headers.get("content-length") or 0) > limits.REQUEST_BYTES:
        raise too_large
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > limits.REQUEST_BYTES:
            raise too_large
    return bytes(body)
