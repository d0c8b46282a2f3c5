"""Connects to the Kafka, the Redis and the archive that the settings name."""

from collections.abc import AsyncGenerator
from contextlib import ExitStack, asynccontextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ..files.ownership import give_to_folders_owner
from ..network.addresses import address_of
from ..network.tokens import ClientCredentials, Tokens
from ..state.archive.libpq_url import UnsupportedParameter
from ..state.archive.sqlite import Sqlite
from ..state.archive.tables import Archive
from ..state.connection import Store
from ..state.embedded.server import Embedded, embedded_server, server_of
from ..streams.kafka.cluster import Cluster
from ..streams.kafka.logins import Security, msk_token
from .settings import Settings, several
from .terminal import Usage


class Stored(NamedTuple):
    store: Store
    embedded: Embedded | None


def cluster_of(settings: Settings) -> Cluster | None:
    if settings.kafka is None:
        return None
    if "@" in settings.kafka:
        raise Usage("--kafka takes host:port. Give credentials in GATILHO_KAFKA_USERNAME and GATILHO_KAFKA_PASSWORD")
    compression = None if settings.kafka_compression == "none" else settings.kafka_compression
    return Cluster(settings.kafka, settings.prefix, several(settings.quotes_topics), _security(settings), compression)


def _security(settings: Settings) -> Security:
    protocol, mechanism, name = settings.kafka_security_protocol, settings.kafka_sasl_mechanism, settings.kafka_username
    password, tokens = settings.kafka_password.get_secret_value() if settings.kafka_password else None, None
    if not protocol.startswith("SASL"):
        if mechanism in ("OAUTHBEARER", "AWS_MSK_IAM", "GSSAPI"):
            raise Usage(f"{mechanism} needs GATILHO_KAFKA_SECURITY_PROTOCOL=SASL_SSL")
    elif mechanism == "AWS_MSK_IAM":
        if not settings.kafka_aws_region:
            raise Usage("AWS_MSK_IAM needs GATILHO_KAFKA_AWS_REGION")
        mechanism, tokens = "OAUTHBEARER", Tokens(partial(msk_token, settings.kafka_aws_region))
    elif mechanism != "GSSAPI" and not (name and password):
        raise Usage(f"{protocol} needs GATILHO_KAFKA_USERNAME and GATILHO_KAFKA_PASSWORD")
    elif mechanism == "OAUTHBEARER" and name and password:
        try:
            grant = ClientCredentials(settings.kafka_oauth_url or "", name, password, settings.kafka_oauth_scope)
        except ValueError as error:
            raise Usage(f"OAUTHBEARER needs GATILHO_KAFKA_OAUTH_URL, which {error}") from None
        tokens = Tokens(grant)
    extensions = dict(pair.split("=", 1) for pair in several(settings.kafka_oauth_extensions))
    files = settings.kafka_ca_file, settings.kafka_cert_file, settings.kafka_key_file
    return Security(protocol, mechanism, name, password, *files, tokens, extensions, settings.kafka_kerberos_service)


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
            stack.callback(give_to_folders_owner, settings.data_dir)
            embedded = stack.enter_context((server_of if shared else embedded_server)(settings.data_dir))
            url = embedded.url
        store = Store(url, settings.prefix, _archive_of(settings), settings.journal_folder)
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

        try:
            return Archive(Postgresql(place, address_of(place)))
        except UnsupportedParameter as error:
            raise Usage(f"GATILHO_ARCHIVE: {error}") from None
    if "://" in place or "password=" in place:
        raise Usage("GATILHO_ARCHIVE takes the path of a SQLite file, or a URL such as postgresql://USER@HOST/DATABASE")
    return Archive(Sqlite(Path(place)))
