"""Finishes every answer: adds the warnings about its request, and puts its messages in the language asked for."""

import json
from typing import Any, cast

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ..translation.messages import translate_messages

LANGUAGE_HEADER = "gatilho-language"
"""Not Accept-Language, which many programs send unasked, and which would change the answers that they parse."""


class AnswerMiddleware:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        state, in_portuguese = (
            scope.setdefault("state", {}),
            Headers(scope=scope).get(LANGUAGE_HEADER, "").startswith("pt"),
        )
        start: Message | None = None

        async def finish(message: Message) -> None:
            nonlocal start
            warnings: list[str] = state.get("warnings", [])
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for warning in warnings:
                    headers.append("gatilho-warning", ascii(warning)[1:-1])
                if (
                    (warnings or in_portuguese)
                    and headers.get("content-type") == "application/json"
                    and "content-length" in headers
                ):
                    start = message  # A JSON answer has its whole body in the next message.
                    return
            elif start:
                message["body"] = _rewritten(message["body"], warnings, in_portuguese=in_portuguese)
                MutableHeaders(scope=start)["content-length"] = str(len(message["body"]))
                await send(start)
            await send(message)

        return await self._app(scope, receive, finish)


def _rewritten(body: bytes, warnings: list[str], *, in_portuguese: bool) -> bytes:
    answer = json.loads(body) if body else None
    if not isinstance(answer, dict):
        return body
    answer = cast(dict[str, Any], answer)
    if warnings:
        answer["warnings"] = [*answer.get("warnings", ()), *warnings]
    return json.dumps(translate_messages(answer) if in_portuguese else answer, separators=(",", ":")).encode()
