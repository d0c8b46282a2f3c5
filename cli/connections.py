"""Connects to the Kafka and the Redis that the settings name."""

from collections.abc import AsyncGenerator
from contextlib import ExitStack, asynccontextmanager
from typing import NamedTuple

from ..state.connection import Store
from ..state.embedded import Embedded, embedded_server, server_of
from ..streams.kafka.cluster import Cluster, Security
from .settings import Settings, several
from .terminal import Usage


class Stored(NamedTuple):
    store: Store
    embedded: Embedded | None


def cluster_of(settings: Settings) -> Cluster | None:
    if settings.kafka is None:
        return None
    security = Security(
        settings.kafka_security_protocol,
        settings.kafka_sasl_mechanism,
        settings.kafka_username,
        settings.kafka_password.get_secret_value() if settings.kafka_password else None,
        settings.kafka_ca_file,
        settings.kafka_cert_file,
        settings.kafka_key_file,
    )
    if security.protocol.startswith("SASL") and not (security.username and security.password):
        raise Usage(f"{security.protocol} needs GATILHO_KAFKA_USERNAME and GATILHO_KAFKA_PASSWORD")
    if "@" in settings.kafka:
        raise Usage("--kafka takes host:port. Give credentials in GATILHO_KAFKA_USERNAME and GATILHO_KAFKA_PASSWORD")
    return Cluster(settings.kafka, settings.prefix, several(settings.quotes_topics), security)


@asynccontextmanager
async def store_of(settings: Settings, *, shared: bool = False) -> AsyncGenerator[Stored]:
    """Open Redis, or the embedded server. With `shared`, use a running monitor's server, and create no data folder."""
    with ExitStack() as stack:
        embedded = None
        if settings.redis:
            url = settings.redis.get_secret_value()
        else:
            if shared and not settings.data_dir.is_dir():
                raise Usage(f"there is no data folder {settings.data_dir}: give --data-dir or --redis")
            embedded = stack.enter_context((server_of if shared else embedded_server)(settings.data_dir))
            url = embedded.url
        store = Store(url, settings.prefix)
        try:
            await store.await_failover()
            await store.check()
            yield Stored(store, embedded)
        finally:
            await store.close()
