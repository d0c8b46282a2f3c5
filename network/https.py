"""How every HTTP client of this process connects: which certificate authorities it trusts, and by which proxy."""

import ssl
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from .addresses import is_loopback

_ca_file: Path | None = None


def trust(ca_file: Path | None) -> None:
    """From now on, trust the authorities in this file alone. With None, trust the system's."""
    global _ca_file
    if ca_file:
        _context(ca_file)  # Raises `OSError` now, and not at the first request.
    _ca_file = ca_file


def tls_context() -> ssl.SSLContext:
    return _context(_ca_file)


def client_options(url: str) -> dict[str, Any]:
    """For an httpx client of this address. The proxies of the environment are not used for this machine."""
    return {"verify": tls_context(), "trust_env": not is_loopback(urlsplit(url).hostname or "")}


@cache
def _context(ca_file: Path | None) -> ssl.SSLContext:
    system = ssl.get_default_verify_paths()
    if ca_file or system.cafile or system.capath:
        return ssl.create_default_context(cafile=ca_file)
    import certifi  # Python cannot read the store of some systems, such as macOS.

    return ssl.create_default_context(cafile=certifi.where())
