"""Connects to Kafka: the address, the credentials, our topics' names, and clients with timeouts."""

import asyncio
from collections.abc import AsyncGenerator
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

import aiokafka
import aiokafka.errors

from ...network.addresses import Unreachable
from .empty_markers import accept_empty_markers
from .hung_brokers import AdminClient, avoid_hung_brokers
from .logins import Security

# aiokafka has next to no annotations.
_kafka: Any = aiokafka

TIMEOUT_SECONDS = 20
"""aiokafka retries many operations for ever, so every wait on it is given this timeout."""


class Denied(Unreachable):
    """Kafka knows who we are, and an ACL is missing."""


@dataclass(frozen=True)
class Cluster:
    servers: str
    prefix: str = "gatilho"
    own_quotes: tuple[str, ...] = ()
    """The user's topics, to read in place of ours."""
    security: Security = field(default_factory=Security)
    compression: str | None = "zstd"

    def topic(self, name: str) -> str:
        return f"{self.prefix}.{name}"

    @property
    def quotes(self) -> tuple[str, ...]:
        return self.own_quotes or (self.topic("quotes"),)

    @property
    def group(self) -> str:
        return f"{self.prefix}-workers"

    def options(self) -> dict[str, Any]:
        """The options that every client gets."""
        servers = [server.strip().removeprefix("kafka://") for server in self.servers.split(",")]
        avoid_hung_brokers(servers)
        accept_empty_markers()
        options = {"bootstrap_servers": servers, "client_id": self.prefix, "request_timeout_ms": TIMEOUT_SECONDS * 1000}
        try:
            return options | self.security.options()
        except OSError as error:
            raise Unreachable(f"cannot read the TLS files for Kafka at {self.servers}: {error}") from None

    async def producer(self, transactional_id: str | None = None, *, compress: bool = True) -> Any:
        return await self._started(
            _kafka.AIOKafkaProducer,
            enable_idempotence=True,
            transactional_id=transactional_id,
            transaction_timeout_ms=3 * TIMEOUT_SECONDS * 1000,
            compression_type=self.compression if compress else None,
            max_batch_size=768 * 1024,
            retry_backoff_ms=20,
        )

    @asynccontextmanager
    async def consumer(self, **options: Any) -> AsyncGenerator[Any]:
        """A consumer outside any group. It raises an error rather than skip records that have expired."""
        usual = {"enable_auto_commit": False, "auto_offset_reset": "none", "isolation_level": "read_committed"}
        consumer = await self._started(_kafka.AIOKafkaConsumer, **(usual | {"fetch_max_wait_ms": 100} | options))
        try:
            yield consumer
        finally:
            await stop(consumer)

    @asynccontextmanager
    async def admin(self) -> AsyncGenerator[Any]:
        admin = await self._started(AdminClient)
        try:
            yield admin
        finally:
            await stop(admin)

    async def _started(self, kind: Any, **options: Any) -> Any:
        await self.security.check()
        client = None
        try:
            client = kind(**self.options(), **options)
            async with asyncio.timeout(TIMEOUT_SECONDS):
                await client.start()
            return client
        except BaseException as error:
            if client is not None:
                await stop(client)
            if not isinstance(error, aiokafka.errors.KafkaError | OSError | ValueError):
                raise
            if "Authorization" in type(error).__name__:
                raise Denied(
                    f"Kafka at {self.servers} denies us ({type(error).__name__}): run gatilho doctor"
                ) from None
            hint = "" if self.security.protocol == "PLAINTEXT" else ", or it refuses our certificate or our login"
            cause = type(error).__name__
            raise Unreachable(f"cannot reach Kafka at {self.servers}: it does not answer{hint} ({cause})") from None


async def stop(client: Any) -> None:
    """Close a client, which may be in any state, without waiting long for its broker."""
    closing: asyncio.Future[None] = asyncio.ensure_future(client.stop() if hasattr(client, "stop") else client.close())
    closing.add_done_callback(lambda task: task.cancelled() or task.exception())
    if not (await asyncio.wait([closing], timeout=2))[0]:
        closing.cancel()
        # A producer that is left half closed would go on retrying its sends.
        with suppress(AttributeError):
            client._sender.sender_task.cancel()
            await client.client.close()


def partition(topic: str, number: int) -> Any:
    return _kafka.TopicPartition(topic, number)
