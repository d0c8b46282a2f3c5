"""Downloads a publisher's reply, and tells an empty one and a broken one from one with figures in it."""

import io
import re
import time
import zipfile

import httpx

from ...models import limits
from ...network.addresses import address_of
from ...network.https import client_options
from .addresses import Addresses

_PAUSES = (0.5, 1)
"""Seconds before asking a busy server again."""
_BUSY = (429, 500, 502, 503, 504, 520, 521, 522, 523, 524)
"""From 520 on they are Cloudflare's, which stands before B3's services."""


class PublisherFault(Exception):
    """A publisher cannot be reached, or has answered with something that is not its data."""


class BadReply(PublisherFault):
    """One reply cannot be read. That says nothing about the publisher's other replies."""


class Downloader:
    def __init__(self, addresses: Addresses) -> None:
        self.addresses = addresses

    def get(self, url: str, patience: int = 1) -> bytes | None:
        """None if there is nothing to have, or not yet: 404, an empty body, or an empty zip.

        The whole reply may take `patience` times the timeout.
        """
        try:
            status, body = self._request(url, patience)
            for pause in _PAUSES:
                if status in _BUSY:
                    time.sleep(pause)
                    status, body = self._request(url, patience)
        except (httpx.HTTPError, httpx.InvalidURL, ValueError) as error:
            cause = "it did not answer in time" if isinstance(error, httpx.TimeoutException) else error
            # A ValueError is about the proxy's address, and could quote its password.
            cause = "the proxy's address is not a URL" if isinstance(error, ValueError) else cause
            raise PublisherFault(f"{address_of(url)}: {cause}") from None
        if status == 404 or (status in (200, 204) and (not body.strip() or _is_empty_zip(body))):
            return None
        if status != 200:
            raise PublisherFault(f"{address_of(url)}: HTTP {status}")
        if re.match(rb"(\xef\xbb\xbf)?\s*(<\?xml[^>]*>\s*)?<(!doctype html|html|head|body)", body[:500], re.I):
            title = re.search(rb"<title>\s*([ -;=-~]{1,80})", body, re.I)
            raise PublisherFault(f"{address_of(url)}: it sent a web page{f' ({title[1].decode()})' if title else ''}")
        return body

    def _request(self, url: str, patience: int) -> tuple[int, bytes]:
        addresses, body = self.addresses, bytearray()
        deadline = time.monotonic() + addresses.timeout * patience
        with (
            httpx.Client(
                proxy=addresses.proxy,
                timeout=addresses.timeout,
                follow_redirects=True,
                headers={"user-agent": "Mozilla/5.0 (compatible; Gatilho)"},
                **client_options(url),
            ) as client,
            client.stream("GET", url) as response,
        ):
            for chunk in response.iter_bytes():
                body += chunk
                if time.monotonic() > deadline:  # The library's timeout starts again with each chunk.
                    raise httpx.ReadTimeout("")
                if len(body) > limits.WHOLE_FILE_BYTES:
                    raise httpx.ReadError(f"the reply is over {limits.WHOLE_FILE_BYTES:,} bytes")
        return response.status_code, bytes(body)


def _is_empty_zip(body: bytes) -> bool:
    """B3 answers so for a day that it has not published."""
    try:
        return body.startswith(b"PK") and not zipfile.ZipFile(io.BytesIO(body)).namelist()
    except zipfile.BadZipFile:
        return False
