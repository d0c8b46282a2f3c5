"""Reads a PostgreSQL URL as libpq would. asyncpg sends a parameter that it does not know to the server."""

from typing import Any
from urllib.parse import unquote, urlencode

from ...network.https import tls_context

_OF_NO_EFFECT = {
    # Every call has a timeout of its own, and a connection that fails is dropped.
    *("keepalives", "keepalives_idle", "keepalives_interval", "keepalives_count", "tcp_user_timeout"),
    *("client_encoding", "sslcompression", "sslsni", "load_balance_hosts", "gssdelegation"),
}
_UNLESS_REQUIRED = ("channel_binding", "gssencmode", "sslcertmode")
_NOT_SUPPORTED = ("require_auth", "requirepeer", "sslcrldir", "hostaddr")


class UnsupportedParameter(ValueError):
    """It asks for a protection that asyncpg cannot give, so it must not be passed over."""


def connection_options(url: str) -> dict[str, Any]:
    """For `asyncpg.connect`."""
    base, _, query = url.partition("?")
    given = {name: unquote(value) for name, _, value in (each.partition("=") for each in query.split("&") if each)}
    for name in (*_UNLESS_REQUIRED, *_NOT_SUPPORTED):
        if (value := given.pop(name, None)) == "require" or (value and name in _NOT_SUPPORTED):
            raise UnsupportedParameter(f"{name}={value} is not supported: leave it out, and use sslmode=verify-full")
    given.setdefault("application_name", given.pop("fallback_application_name", "gatilho"))
    # A pooler such as PgBouncer may give each transaction another server connection, which lacks our named statements.
    options: dict[str, Any] = {"statement_cache_size": 0}
    if not (seconds := given.pop("connect_timeout", "0")).isdecimal():
        raise UnsupportedParameter("connect_timeout must be a whole number of seconds")
    if int(seconds):
        options["timeout"] = int(seconds)
    if given.get("sslrootcert") == "system":
        options["ssl"] = tls_context()
        del given["sslrootcert"]
    kept = {name: value for name, value in given.items() if name not in _OF_NO_EFFECT}
    return options | {"dsn": f"{base}?{urlencode(kept)}"}
