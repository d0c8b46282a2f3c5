"""The Faust app. Its agents hand each fetch to the lane that owns the partition."""

from collections.abc import AsyncIterable, Callable
from typing import Any

import faust
import mode
from faust.types import TP

from ..kafka.cluster import TIMEOUT_SECONDS
from .faust_driver import SESSION_SECONDS, Batch, FetchClient, Transport


class _App(faust.App):
    client: FetchClient

    def _new_transport(self) -> Any:
        app: Any = self
        return Transport(app.conf.broker_consumer, app)

    def _create_directories(self) -> None:
        """Does nothing. They are for Faust's tables, which we do not use, and the working folder may be read-only."""


class _ConsumerOnly(faust.App.BootStrategy):
    """Publishing needs a transaction for each partition, so Faust's own producer is left unused."""

    enable_kafka_producer = False
    enable_web = False


def build_app(
    client: FetchClient, deliver: Callable[[list[Batch]], None], assign: Callable[[set[TP]], None], *, indicative: bool
) -> Any:
    cluster = client.cluster
    _App.BootStrategy = _ConsumerOnly
    app: Any = _App(
        cluster.group,
        broker="kafka://unused",  # The driver takes its servers and credentials from the cluster.
        store="memory://",
        web_enabled=False,
        topic_allow_declare=False,
        topic_disable_leader=True,
        reply_create_topic=False,
        table_standby_replicas=0,
        stream_recovery_delay=0,
        stream_wait_empty=False,
        broker_session_timeout=SESSION_SECONDS,
        broker_request_timeout=TIMEOUT_SECONDS,
        # Otherwise an agent that raises is restarted, and its batch is lost.
        agent_supervisor=mode.CrashingSupervisor,
    )
    app.client = client

    def topics(*names: str) -> Any:
        topic = app.topic(*names, acks=False)
        topic.schema = _Unchanged()
        return topic

    async def feed_lanes(fetches: AsyncIterable[list[Batch]]) -> None:
        async for batches in fetches:
            deliver(batches)

    async def on_assigned(app: object, assigned: set[TP], **_: object) -> None:
        assign(assigned)

    app.agent(topics(*cluster.quotes, cluster.topic("commands")), name="intake")(feed_lanes)
    app.agent(topics(cluster.topic("journal")), name="journal")(feed_lanes)
    if indicative:
        app.agent(topics(cluster.topic("trades")), name="settlement-prices")(feed_lanes)
    app.on_partitions_assigned.connect(on_assigned)
    return app


class _Unchanged(faust.Schema[Any, Any]):
    """Leaves a message's value undecoded. It is a list of batches, which the lanes decode."""

    def loads_key(self, app: Any, message: Any, **_: Any) -> Any:
        return None

    def loads_value(self, app: Any, message: Any, **_: Any) -> Any:
        return message.value
