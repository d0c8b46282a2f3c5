"""Connects to the Kafka, the Redis and the archive that the settings name."""

from collections.abc import AsyncGenerator
from contextlib import ExitStack, asynccontextmanager
from pathlib import Path
from typing import NamedTuple

from ..state.archive.sqlite import Sqlite
from ..state.archive.tables import Archive
from ..state.connection import Store, address_of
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
        store = Store(url, settings.prefix, _archive_of(settings))
        try:
            await store.await_failover()
            await store.check()
            yield Stored(store, embedded)
        finally:
            await store.close()


def _archive_of(settings: Settings) -> Archive | None:
    """A Redis of the user's may be shared by several machines, so it has no archive unless one is named."""
    if settings.archive is None:
        beside = settings.data_dir / f"{settings.prefix}.archive.sqlite"
        return None if settings.redis else Archive(Sqlite(beside), is_private=True)
    place = settings.archive.get_secret_value()
    if place.startswith(("postgresql://", "postgres://")):
        from ..state.archive.postgresql import Postgresql

        return Archive(Postgresql(place, address_of(place)))
    if "://" in place or "password=" in place:
        raise Usage("GATILHO_ARCHIVE takes the path of a SQLite file, or a URL such as postgresql://USER@HOST/DATABASE")
    return Archive(Sqlite(Path(place)))
