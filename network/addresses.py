"""Servers' addresses, as they may be shown."""

import ipaddress


class Unreachable(Exception):
    """A server does not answer, or will not let us in. The message names its address and holds no secret."""


def address_of(url: str) -> str:
    """A server's URL without its password or its options."""
    scheme, _, rest = url.rpartition("://")
    return f"{scheme}://" * bool(scheme) + rest.rpartition("@")[2].partition("?")[0]


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def printable_line(text: object, longest: int = 300) -> str:
    """What another server said, made safe for a log or a page."""
    return " ".join("".join(c if c.isprintable() else " " for c in str(text)[: 4 * longest]).split())[:longest]
