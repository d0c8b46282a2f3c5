"""What every way of sending has in common."""

from collections.abc import Collection
from typing import Protocol

from ..notice import Notice

TIMEOUT_SECONDS = 20


class NotDelivered(Exception):
    """Its text is shown to people, so it has no address and no secret in it."""

    def __init__(self, cause: str, retry_after: float = 0) -> None:
        super().__init__(cause)
        self.retry_after = retry_after


class Refusal(Exception):
    """This notice is refused, for some of its recipients or for all. The next one may be taken."""

    def __init__(
        self, cause: str, *, reached: Collection[str] = (), for_now: bool = False, is_gone: bool = False
    ) -> None:
        super().__init__(cause)
        self.reached, self.for_now, self.is_gone = reached, for_now, is_gone


class Channel(Protocol):
    async def send(self, notice: Notice) -> None:
        """Raises `NotDelivered` if the destination takes nothing just now, or else `Refusal`."""
        ...

    async def check(self) -> None:
        """Raises `NotDelivered` unless the destination can be reached and lets us in. It sends no notice."""
        ...

    async def close(self) -> None: ...
