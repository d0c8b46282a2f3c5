"""What every way of sending has in common."""

from typing import Protocol

from ..notice import Notice

TIMEOUT_SECONDS = 20


class NotDelivered(Exception):
    """Its text is shown to people, so it has no address and no secret in it."""

    def __init__(self, cause: str, retry_after: float = 0) -> None:
        super().__init__(cause)
        self.retry_after = retry_after


class Channel(Protocol):
    async def send(self, notice: Notice) -> str | None:
        """Raises `NotDelivered`. Returns a warning if only some of the recipients got it."""
        ...

    async def close(self) -> None: ...
