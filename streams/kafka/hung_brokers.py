"""Keeps every Kafka client of this process away from a broker that hangs.

A hung host accepts connections and never answers. aiokafka waits a whole request timeout for it, each time that it
picks it, and holds up its other connections meanwhile. So this module wraps parts of aiokafka.
"""

import asyncio
import logging
import random
import time
from collections.abc import Iterable
from contextlib import suppress
from typing import Any
from weakref import WeakSet

import aiokafka.admin
import aiokafka.client
import aiokafka.conn
from aiokafka.errors import KafkaConnectionError, KafkaError, NodeNotReadyError
from aiokafka.protocol.metadata import MetadataRequest

log = logging.getLogger(__name__)

_admin: Any = aiokafka.admin
_client: Any = aiokafka.client
_conn: Any = aiokafka.conn

Address = tuple[str, int]

ANSWER_SECONDS = 4
"""A broker that takes longer to answer a trivial request, while another does answer, counts as hung."""
_AVOID_SECONDS = 15
_PICKS = 10

_addresses: set[Address] = set()
_timed_out: dict[Address, float] = {}
_answered: dict[Address, float] = {}
_connections: WeakSet[Any] = WeakSet()


def is_hung(address: Address) -> bool:
    """If no broker answers, none is avoided: the fault may be this machine's."""
    recently = time.monotonic() - _AVOID_SECONDS
    silent = _timed_out.get(address, recently) > max(recently, _answered.get(address, recently))
    return silent and any(at > recently for other, at in list(_answered.items()) if other != address)


async def _connect(host: str, port: int, **options: Any) -> Any:
    if is_hung((host, port)):
        raise KafkaConnectionError(f"{host}:{port} does not answer")
    _addresses.add((host, port))
    try:
        # With only one broker there is no other to turn to, so a slow one gets all the time that aiokafka gives it.
        async with asyncio.timeout(ANSWER_SECONDS if len(_addresses) > 1 else None):
            connection = await _conn.create_conn(host, port, **options)
    except TimeoutError:
        _timed_out[host, port] = time.monotonic()
        raise
    _answered[host, port] = time.monotonic()
    _connections.add(connection)
    return connection


def _random_node(client: Any) -> int:
    """Just after it has hung, a broker may list no broker at all. aiokafka would fail an assertion on that."""
    if not (brokers := list(client.cluster.brokers())):
        raise NodeNotReadyError("Kafka lists no broker")
    answering = [broker for broker in brokers if not is_hung((broker.host, broker.port))]
    return random.choice(answering or brokers).nodeId


def avoid_hung_brokers(bootstrap_servers: list[str]) -> None:
    """Call this before making a client."""
    _addresses.update((host, port) for host, port, _ in _conn.collect_hosts(bootstrap_servers))
    _client.create_conn, _client.AIOKafkaClient.get_random_node = _connect, _random_node


class AdminClient(_admin.AIOKafkaAdminClient):
    """aiokafka's own gives up if the one broker that it picks for a request does not answer."""

    async def _send_request(self, request: Any, node_id: int | None = None) -> Any:
        base: Any = super()
        for _ in range(_PICKS if node_id is None else 0):
            if await self._client.ready(node_id := self._client.get_random_node()):
                break
        return await base._send_request(request, node_id)

    async def _send_to_controller(self, request: Any) -> Any:
        """With KRaft, each answer names some broker as the controller, and that broker passes the request on."""
        base: Any = super()
        for _ in range(_PICKS):
            if (controller := self._client.cluster.controller) and await self._client.ready(controller.nodeId):
                break
            await self._client.force_metadata_update()
        return await base._send_to_controller(request)


class BrokerProbe:
    """Asks each broker for the list of brokers, on a connection of its own."""

    def __init__(self, options: dict[str, Any]) -> None:
        """`options` are those of any client."""
        self._options = {name: value for name, value in options.items() if name != "bootstrap_servers"}
        self._bootstrap = {(host, port) for host, port, _ in _conn.collect_hosts(options["bootstrap_servers"])}
        self._known: set[Address] = set()
        self._open: dict[Address, Any] = {}
        self.silent: set[Address] = set()
        """The brokers that did not answer in the last round, whether hung or dead."""
        self._listed: set[Address] = set()

    async def run(self) -> None:
        """Probe for ever. Requests that wait for a hung broker are failed at once, so that they go to another."""
        try:
            while True:
                before = self.silent
                await self.ask_all()
                for host, port in self.silent - before:
                    log.warning("The Kafka broker at %s:%d does not answer", host, port)
                _close_connections(filter(is_hung, self.silent))
                await asyncio.sleep(1)
        finally:
            self.close()

    async def ask_all(self) -> set[Address]:
        """One round. Returns the brokers that answered."""
        asked = list(self._known or self._bootstrap)
        replies = dict(zip(asked, await asyncio.gather(*map(self._ask, asked)), strict=True))
        self.silent = {address for address, listed in replies.items() if listed is None}
        # The cluster stops listing a hung broker. It is still asked, so that it is avoided for as long as it hangs.
        listed = {address for addresses in replies.values() for address in addresses or ()}
        self._listed = listed
        self._known = listed and listed | set(filter(is_hung, self.silent))
        return replies.keys() - self.silent

    async def check(self) -> None:
        """Raise if, in the last round, we could not reach a broker that the cluster takes to be well."""
        for host, port in self.silent & (self._listed or self.silent):
            raise KafkaConnectionError(f"{host}:{port} does not answer")

    def close(self) -> None:
        for connection in self._open.values():
            connection.close()

    async def _ask(self, address: Address) -> list[Address] | None:
        connection = self._open.pop(address, None)
        try:
            async with asyncio.timeout(ANSWER_SECONDS):
                connection = connection or await _conn.create_conn(*address, **self._options)
                reply = await connection.send(MetadataRequest([]))
        except BaseException as error:
            if connection:
                connection.close()
            if isinstance(error, TimeoutError):
                _timed_out[address] = time.monotonic()
            elif not isinstance(error, KafkaError | OSError):
                raise
            return None
        self._open[address], _answered[address] = connection, time.monotonic()
        return [(host, port) for _, host, port, *_ in reply.brokers]


def _close_connections(addresses: Iterable[Address]) -> None:
    hung = set(addresses)
    # Faust's consumer has its own thread and event loop. It may add a connection while the set is copied.
    with suppress(RuntimeError):
        for connection in list(_connections) if hung else ():
            if (connection.host, connection.port) in hung and connection.connected():
                connection._loop.call_soon_threadsafe(connection.close, _conn.CloseReason.CONNECTION_BROKEN)
