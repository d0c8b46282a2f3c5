"""A connection pool that asks Redis Sentinel where the primary is."""

from typing import Any
from urllib.parse import unquote, urlsplit

from redis.asyncio import BlockingConnectionPool, connection, sentinel

# The library's annotations are incomplete.
_connection: Any = connection

_SCHEMES = {"redis+sentinel": "redis", "rediss+sentinel": "rediss"}
_USUAL_PORT = 26379


class _Pool(sentinel.SentinelConnectionPool, BlockingConnectionPool):  # pyright: ignore[reportIncompatibleMethodOverride]
    """When every connection is in use, it waits for one. The library's pool for Sentinel raises."""


class _Sentinels(sentinel.Sentinel):
    _epoch = 0

    async def discover_master(self, service_name: str) -> Any:
        base: Any = super()
        try:
            return await base.discover_master(service_name)
        except sentinel.MasterNotFoundError:
            # The library's message is thousands of characters long.
            cause = "no Sentinel answers, lets us in, or knows a working primary"
            raise sentinel.MasterNotFoundError(f"{cause} named {service_name!r}") from None

    def check_master_state(self, state: dict[str, Any], service_name: str) -> bool:
        """Ignore a Sentinel that has not yet heard of the last failover."""
        base: Any = super()
        epoch = int(state["config-epoch"])
        self._epoch = max(self._epoch, epoch)
        return epoch == self._epoch and base.check_master_state(state, service_name)


def is_sentinel_url(url: str) -> bool:
    return url.partition("://")[0] in _SCHEMES


def sentinel_pool(url: str, options: dict[str, Any]) -> Any:
    """For `redis+sentinel://[USER:PASSWORD@]HOST:PORT,HOST:PORT/NAME[/DB]`. Raises `ValueError` for anything else.

    The Sentinels get the same TLS options as Redis. Their credentials are `sentinel_username` and `sentinel_password`.
    """
    parts = urlsplit(url)
    credentials, _, hosts = parts.netloc.rpartition("@")
    name, _, database = parts.path.removeprefix("/").partition("/")
    addresses = [
        (each.hostname or "", each.port or _USUAL_PORT) for each in (urlsplit(f"//{h}") for h in hosts.split(","))
    ]
    if not name or not all(host for host, _ in addresses):
        raise ValueError("it needs the Sentinels' addresses and the primary's name")
    given = _connection.parse_url(f"{_SCHEMES[parts.scheme]}://{credentials}@/{database}?{parts.query}")
    given["ssl"] = given.pop("connection_class", None) is not None
    for_sentinels = {key: value for key, value in given.items() if key.startswith("ssl")}
    for_sentinels |= {key: given.pop(f"sentinel_{key}", None) for key in ("username", "password")}
    for_sentinels |= {"protocol": 2, "socket_connect_timeout": 1, "socket_timeout": 1}
    return _Pool(unquote(name), _Sentinels(addresses, sentinel_kwargs=for_sentinels), **options | given)
