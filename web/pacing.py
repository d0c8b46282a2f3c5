"""Lets a crowd of readers in one at a time, since they share a processor with the monitor."""

import asyncio

from starlette.types import ASGIApp, Message, Receive, Scope, Send

_LONGEST_TURN = 0.01
"""In seconds. A request that takes longer goes on beside the next one."""
_PACED = ("/v1/", "/desk/")


class PacingMiddleware:
    """Without it, a hundred requests that come together are all served between any two steps of a knock."""

    def __init__(self, app: ASGIApp) -> None:
        self._app, self._turn = app, asyncio.Lock()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["method"] != "GET" or not scope["path"].startswith(_PACED):
            return await self._app(scope, receive, send)
        await self._turn.acquire()
        has_turn = True

        def end_turn() -> None:
            nonlocal has_turn
            if has_turn:
                has_turn = False
                alarm.cancel()
                self._turn.release()

        async def send_after_its_turn(message: Message) -> None:
            end_turn()
            await send(message)

        alarm = asyncio.get_running_loop().call_later(_LONGEST_TURN, end_turn)
        try:
            await self._app(scope, receive, send_after_its_turn)
        finally:
            end_turn()
