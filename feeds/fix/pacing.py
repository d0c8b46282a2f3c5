"""Decides how many market-data requests may be sent at a moment, so that the source is never asked for too much."""

_AT_ONCE, _WAIT_SECONDS = 10, 1
_SLOW_WAIT_SECONDS = 5
_PAUSE_SECONDS = 1


class Pacing:
    """A few requests may await their answers together. Once the source has said that it is busy, only one may.

    Some sources do not answer for a symbol with no prices, so a request is awaited only for a while.
    """

    def __init__(self) -> None:
        self._awaited: dict[str, float] = {}
        self._paused_until: float | None = None
        """None until the source has been busy."""

    def room(self, now: float) -> int:
        self._awaited = {request: until for request, until in self._awaited.items() if until > now}
        if self._paused_until is None:
            return _AT_ONCE - len(self._awaited)
        return int(now >= self._paused_until and not self._awaited)

    def note_request(self, request: str, now: float) -> None:
        self._awaited[request] = now + (_WAIT_SECONDS if self._paused_until is None else _SLOW_WAIT_SECONDS)

    def note_answer(self, request: str) -> None:
        self._awaited.pop(request, None)

    def slow_down(self, now: float) -> None:
        self._paused_until = now + _PAUSE_SECONDS
