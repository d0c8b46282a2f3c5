"""Adds to every answer the warnings about its request."""

import json
from typing import Any, cast

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from .access.language import voice_of


class AnswerMiddleware:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        state = scope.setdefault("state", {})
        start: Message | None = None

        async def finish(message: Message) -> None:
            nonlocal start
            warnings: list[str] = state.get("warnings", [])
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for warning in warnings:
                    headers.append("gatilho-warning", ascii(warning)[1:-1])
                if warnings and headers.get("content-type") == "application/json" and "content-length" in headers:
                    start = message  # A JSON answer has its whole body in the next message.
                    return
            elif start:
                message["body"] = _rewritten(message["body"], list(map(voice_of(HTTPConnection(scope)).say, warnings)))
                MutableHeaders(scope=start)["content-length"] = str(len(message["body"]))
                await send(start)
            await send(message)

        return await self._app(scope, receive, finish)


def _rewritten(body: bytes, warnings: list[str]) -> bytes:
    answer = json.loads(body) if body else None
    if not isinstance(answer, dict):
        return body
    answer = cast(dict[str, Any], answer)
    answer["warnings"] = [*answer.get("warnings", ()), *warnings]
    return json.dumps(answer, separators=(",", ":")).encode()
