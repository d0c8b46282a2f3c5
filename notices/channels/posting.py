"""Sends a notice as the body of an HTTP POST."""

import asyncio
from collections.abc import Callable, Collection
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

import httpx

from ...network.addresses import printable_line
from ...network.https import client_options
from ..notice import Notice
from .channel import TIMEOUT_SECONDS, NotDelivered, Refusal

Post = tuple[bytes, dict[str, str]]
"""A JSON body, and further headers."""

FINAL = (400, 410, 413, 415, 422)
"""Statuses that another try would not change. A webhook's 401, 403 or 404 is often a deployment, and is waited out."""
FINAL_IN_CHAT = (*FINAL, 401, 403, 404)

_GONE = 410
_LONGEST_WAIT = 3_600
_LONGEST_ANSWER = 65_536
_SHORTEST_SECRET = 8


class Poster:
    """Only a 2xx answer counts. A redirect is not followed."""

    def __init__(self, url: str, post_of: Callable[[Notice], Post], final: Collection[int]) -> None:
        self._url, self._post_of, self._final = httpx.URL(url), post_of, final
        self._http = httpx.AsyncClient(timeout=None, **client_options(url))

    async def send(self, notice: Notice) -> None:
        body, headers = self._post_of(notice)
        response, said = await self._request("POST", self._url, body, headers | {"content-type": "application/json"})
        if response.is_success:
            return
        cause = f"it answered HTTP {response.status_code}"
        if response.status_code in self._final:
            raise Refusal(f"{cause}: {self._shown(said)}".removesuffix(": "), is_gone=response.status_code == _GONE)
        raise NotDelivered(cause, seconds_to_wait(response.headers.get("retry-after", ""), datetime.now(UTC)))

    async def check(self) -> None:
        await self._request("HEAD", self._url.copy_with(raw_path=b"/"), None, {})

    async def close(self) -> None:
        await self._http.aclose()

    async def _request(
        self, method: str, url: httpx.URL, body: bytes | None, headers: dict[str, str]
    ) -> tuple[httpx.Response, bytes]:
        said = b""
        try:
            async with (
                asyncio.timeout(TIMEOUT_SECONDS),
                self._http.stream(
                    method, url, content=body, headers=headers | {"accept-encoding": "identity"}
                ) as response,
            ):
                async for chunk in response.aiter_raw():  # Read to its end, so that the connection can be used again.
                    if len(said := said + chunk) > _LONGEST_ANSWER:
                        break
        except TimeoutError:
            raise NotDelivered(f"no answer in {TIMEOUT_SECONDS} s") from None
        except httpx.HTTPError as error:
            detail = f": {error}" if isinstance(error, httpx.ConnectError) else ""
            raise NotDelivered(f"it cannot be reached ({type(error).__name__}{detail})") from None
        return response, said

    def _shown(self, said: bytes) -> str:
        """An answer may quote its address, which may be a secret."""
        text, url = said.decode(errors="replace"), self._url
        for part in (*url.path.split("/"), *url.params.values(), url.password):
            text = text.replace(part, "...") if len(part) >= _SHORTEST_SECRET else text
        return printable_line(text, 200)


def seconds_to_wait(retry_after: str, now: datetime) -> float:
    """The header gives seconds or a date."""
    if (asked := retry_after.strip()).isascii() and asked.isdecimal():
        return min(int(asked[:10]), _LONGEST_WAIT)
    try:
        then = parsedate_to_datetime(asked)
    except (ValueError, OverflowError):
        return 0
    return min(max(0, (then.replace(tzinfo=then.tzinfo or UTC) - now).total_seconds()), _LONGEST_WAIT)
