"""Sends a notice as the body of an HTTP POST."""

import asyncio
from collections.abc import Callable
from urllib.parse import urlsplit

import httpx

from ...state.connection import is_loopback
from ..notice import Notice
from .channel import TIMEOUT_SECONDS, NotDelivered

Post = tuple[bytes, dict[str, str]]
"""A JSON body, and further headers."""

_LONGEST_WAIT = 3_600
_LONGEST_ANSWER = 65_536


class Poster:
    """Only a 2xx answer counts. A redirect is not followed."""

    def __init__(self, url: str, post_of: Callable[[Notice], Post]) -> None:
        self._url, self._post_of = url, post_of
        self._http = httpx.AsyncClient(timeout=None, trust_env=not is_loopback(urlsplit(url).hostname or ""))

    async def send(self, notice: Notice) -> None:
        body, headers = self._post_of(notice)
        headers |= {"content-type": "application/json"}
        try:
            async with (
                asyncio.timeout(TIMEOUT_SECONDS),
                self._http.stream("POST", self._url, content=body, headers=headers) as response,
            ):
                async for _ in response.aiter_raw():  # Read to its end, so that the connection can be used again.
                    if response.num_bytes_downloaded > _LONGEST_ANSWER:
                        break
        except TimeoutError:
            raise NotDelivered(f"no answer in {TIMEOUT_SECONDS} s") from None
        except httpx.HTTPError as error:
            detail = f": {error}" if isinstance(error, httpx.ConnectError) else ""
            raise NotDelivered(f"it cannot be reached ({type(error).__name__}{detail})") from None
        if not response.is_success:
            asked = response.headers.get("retry-after", "")[:10]
            wait = min(int(asked), _LONGEST_WAIT) if asked.isdecimal() else 0
            raise NotDelivered(f"it answered HTTP {response.status_code}", wait)

    async def close(self) -> None:
        await self._http.aclose()
