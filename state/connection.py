"""Connects to Redis, and checks that its settings are safe for the state."""

import logging
from typing import Any
from urllib.parse import urlsplit

import hiredis
from redis.asyncio import BlockingConnectionPool, Redis
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff
from redis.exceptions import AuthenticationError, BusyLoadingError, RedisError, ResponseError

from ..engine.journal import Incompatible

log = logging.getLogger(__name__)

_hiredis: Any = hiredis


class Unreachable(Exception):
    """A server does not answer, or will not let us in. The message names its address and holds no secret."""


def address_of(url: str) -> str:
    """A server's URL without its password or its options."""
    scheme, _, rest = url.rpartition("://")
    return f"{scheme}://" * bool(scheme) + rest.rpartition("@")[2].partition("?")[0]


class Store:
    """A connection pool, and the prefix of every key."""

    def __init__(self, url: str, prefix: str) -> None:
        self.address, self.prefix = address_of(url), prefix
        pools: Any = BlockingConnectionPool
        try:
            urlsplit(url).port  # noqa: B018 - raises on a bad one
            pool = pools.from_url(
                url,
                protocol=2,
                max_connections=64,
                socket_connect_timeout=5,
                socket_timeout=30,
                retry=Retry(NoBackoff(), 1),
            )
        except ValueError:
            raise Unreachable(f"{self.address} is not a Redis URL such as redis://127.0.0.1:6379") from None
        # The library's own annotations make every reply a union of all kinds, awaitable or not.
        self.redis: Any = Redis.from_pool(pool)

    async def check(self) -> None:
        try:
            await self.redis.ping()
            policy = (await self.redis.info("memory")).get("maxmemory_policy", "noeviction")
        except BusyLoadingError:
            return  # Redis is still loading its data. Callers retry until it has finished.
        except AuthenticationError:
            raise Unreachable(f"Redis at {self.address} refused the user name or password") from None
        except ResponseError as error:
            log.warning("Cannot tell whether Redis at %s evicts keys: %s", self.address, error)
            return
        except (RedisError, OSError) as error:
            raise Unreachable(f"cannot reach Redis at {self.address}: {error}") from None
        if policy != "noeviction":
            raise Incompatible(f"Redis at {self.address} has maxmemory-policy {policy}: set it to noeviction")

    async def bulk(self, *command: str | bytes | int) -> Any:
        """Send a command with very many arguments. The library's usual path costs a microsecond for each one."""
        pool = self.redis.connection_pool
        connection = await pool.get_connection()
        try:
            await connection.send_packed_command(_hiredis.pack_command(command))
            return await connection.read_response()
        finally:
            await pool.release(connection)

    async def close(self) -> None:
        await self.redis.aclose()
