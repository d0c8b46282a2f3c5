"""Connects to Redis, follows it through a failover, and checks that its settings are safe for the state."""

import asyncio
import logging
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import hiredis
from redis.asyncio import BlockingConnectionPool, Redis
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff
from redis.exceptions import (
    AuthenticationError,
    BusyLoadingError,
    NoPermissionError,
    ReadOnlyError,
    RedisError,
    ResponseError,
)
from redis.exceptions import ConnectionError as RedisConnectionError

from ..engine.journal import Incompatible
from ..network.addresses import Unreachable, address_of
from .archive.tables import Archive
from .sentinel import is_sentinel_url, sentinel_pool

log = logging.getLogger(__name__)

_hiredis: Any = hiredis
_ARGUMENTS_A_PIECE = 1_500

# A script with this header counts as a write, so a replica refuses it.
_WRITABLE = "#!lua flags=allow-oom\nreturn 1"
_LEAST_VERSION = 7
_PROBE_SECONDS = 3
_FAILOVER_SECONDS = 15


class Store:
    """A connection pool, the prefix of every key, and any archive. All its open connections are to one server."""

    def __init__(
        self, url: str, prefix: str, archive: Archive | None = None, journal_folder: Path | None = None
    ) -> None:
        self._url, self.archive, self.journal_folder = url, archive, journal_folder
        self.address, self.prefix, self.has_sentinels = address_of(url), prefix, is_sentinel_url(url)
        self._server_id: str | None = None
        pools: Any = BlockingConnectionPool
        options = {
            "protocol": 2,
            "max_connections": 64,
            "socket_connect_timeout": 5,
            "socket_timeout": 30,
            "retry": Retry(NoBackoff(), 1),
            "redis_connect_func": self._on_connect,
        }
        try:
            if self.has_sentinels:
                self._pool = sentinel_pool(url, options)
            else:
                urlsplit(url).port  # noqa: B018 - raises on a bad one
                self._pool = pools.from_url(url, **options)
        except ValueError:
            example = "redis+sentinel://a:26379,b:26379/NAME" if self.has_sentinels else "redis://127.0.0.1:6379"
            raise Unreachable(f"{self.address} is not a Redis URL such as {example}") from None
        # The library's own annotations make every reply a union of all kinds, awaitable or not.
        self.redis: Any = Redis.from_pool(self._pool)

    def __reduce__(self) -> tuple[type["Store"], tuple[object, ...]]:
        """Another process makes its own connections."""
        return Store, (self._url, self.prefix, self.archive, self.journal_folder)

    async def check(self) -> None:
        try:
            await self.redis.ping()
            info = await self.redis.info("server") | await self.redis.info("memory")
        except BusyLoadingError:
            return  # Redis is still loading its data. Callers retry until it has finished.
        except AuthenticationError:
            raise Unreachable(f"Redis at {self.address} refused the user name or password") from None
        except ResponseError as error:
            log.warning("Cannot tell whether Redis at %s evicts keys: %s", self.address, error)
            return
        except (RedisError, OSError) as error:
            raise Unreachable(f"cannot reach Redis at {self.address}: {error}") from None
        if int((version := str(info.get("redis_version", _LEAST_VERSION))).partition(".")[0]) < _LEAST_VERSION:
            raise Incompatible(
                f"Redis at {self.address} is version {version}, and Gatilho needs Redis {_LEAST_VERSION} or Valkey. "
                "Azure Cache for Redis has only version 6: use Azure Managed Redis"
            )
        # The volatile policies evict only keys that have a lifetime, and none of ours has.
        if not (policy := info.get("maxmemory_policy", "noeviction")).startswith(("noeviction", "volatile-")):
            raise Incompatible(f"Redis at {self.address} has maxmemory-policy {policy}: set it to noeviction")

    async def await_failover(self) -> None:
        """With Sentinel, wait a little for a primary. If none comes, the caller's next request says why."""
        deadline = time.monotonic() + _FAILOVER_SECONDS
        while self.has_sentinels and time.monotonic() < deadline:
            try:
                await self.probe()
                return
            except (AuthenticationError, NoPermissionError):
                return
            except (RedisError, OSError):
                await asyncio.sleep(0.5)

    async def probe(self) -> None:
        """Raise unless a primary answers. Call this often: after a failover, it moves the pool to the new primary."""
        if self.has_sentinels:
            before = self._pool.master_address
            if await self._pool.get_master_address() != before:
                self._drop_connections()
        try:
            async with asyncio.timeout(_PROBE_SECONDS):
                await self.redis.eval(_WRITABLE, 0)
        except ReadOnlyError:
            self._drop_connections()  # Our server was demoted. Its address may now lead to the new primary.
            raise
        except TimeoutError:
            # It may only be busy with a large commit. A new connection shows whether another server has taken over.
            await self._connect_anew()
            raise

    async def bulk(self, *command: str | bytes | int) -> Any:
        """Send a command with very many arguments. The library's usual path costs a microsecond for each one.

        It is sent in pieces, so that Redis reads one while the next is packed. Nothing runs until all have come.
        """
        connection, is_whole = await self._pool.get_connection(), False
        try:
            for start in range(0, len(command), _ARGUMENTS_A_PIECE):
                _, _, arguments = _hiredis.pack_command(command[start : start + _ARGUMENTS_A_PIECE]).partition(b"\r\n")
                if start and not connection.is_connected:  # The library would send the rest on a new connection.
                    raise RedisConnectionError("the connection to Redis was closed in the middle of a command")
                header = b"" if start else b"*%d\r\n" % len(command)
                await connection.send_packed_command(header + arguments, check_health=not start)
            is_whole = True
            return await connection.read_response()
        finally:
            if not is_whole:
                await connection.disconnect(nowait=True)  # Else the next command would be read as the rest of this.
            await self._pool.release(connection)

    async def together(self, *commands: Sequence[str | bytes | int]) -> list[Any]:
        """The replies to commands that run as one transaction, as Redis sends them."""
        connection = await self._pool.get_connection()
        try:
            packed = (_hiredis.pack_command(tuple(each)) for each in (["MULTI"], *commands, ["EXEC"]))
            await connection.send_packed_command(b"".join(packed))
            for _ in range(len(commands) + 1):
                await connection.read_response()
            replies: list[Any] = await connection.read_response()
        except ResponseError:
            await connection.disconnect(nowait=True)  # The later replies are still on their way.
            raise
        finally:
            await self._pool.release(connection)
        for reply in replies:
            if isinstance(reply, RedisError):
                raise reply
        return replies

    async def close(self) -> None:
        if self.archive:
            await self.archive.close()
        await self.redis.aclose()
        if self.has_sentinels:
            await self._pool.sentinel_manager.aclose()

    async def _connect_anew(self) -> None:
        connection = self._pool.make_connection()
        try:
            async with asyncio.timeout(_PROBE_SECONDS):
                await connection.connect()
        finally:
            await connection.disconnect(nowait=True)

    async def _on_connect(self, connection: Any) -> None:
        """Drop the other connections if this one reaches a new server. A former primary would give stale reads."""
        await connection.on_connect()
        await connection.send_command("INFO", "server")
        try:
            server_id = (await connection.read_response()).decode().partition("run_id:")[2].partition("\r")[0]
        except ResponseError:
            return  # `check` warns that INFO is refused.
        if self._server_id not in (None, server_id):
            log.warning("Redis at %s has restarted, or another server has taken over", self.address)
            self._drop_connections(but=connection)
        self._server_id = server_id

    def _drop_connections(self, but: Any = None) -> None:
        """A request that is waiting fails at once. The library's own `disconnect` would wait for a hung server."""
        for connection in (*self._pool._available_connections, *self._pool._in_use_connections):
            if connection is not but and connection._writer:
                connection._writer.transport.abort()
