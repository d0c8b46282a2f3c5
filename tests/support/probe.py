"""Books new contracts, knocks them out, and waits for the knocks on the events topic."""

import json
import time
import uuid
from contextlib import suppress

import httpx
from confluent_kafka import Consumer, KafkaException, Producer, TopicPartition
from ports import until
from scenes import barrier, contract, quote

from gatilho.engine.journal import partition_of

# librdkafka's own patience with a hung broker would hide the monitor's.
_IMPATIENT = {"socket.timeout.ms": 3_000, "socket.connection.setup.timeout.ms": 3_000, "log_level": 0}
_IMPATIENT |= {"topic.metadata.refresh.interval.ms": 1_000}


class Probe:
    """Make it before the fault. `servers` are brokers that will stay up. It has a contract in each of `partitions`."""

    def __init__(self, servers, prefix="gatilho", partitions=1):
        self._prefix, names = prefix, {}
        while len(names) < partitions:
            name = f"P{uuid.uuid4().hex[:8]}"
            names[partition_of(name, partitions)] = name
        terms = {"trade_date": "2003-01-02", "expiry": "2003-01-06", "barrier": barrier("up", knock_out="28")}
        self._contracts = [contract(id=name, underlying=name, **terms) for name in names.values()]
        self._trades = [quote("2003-01-03", "28", symbol=name) for name in names.values()]
        self.records = [*self._contracts, *self._trades]
        settings = _IMPATIENT | {"bootstrap.servers": servers}
        self._producer = Producer(settings | {"request.timeout.ms": 3_000})
        self._consumer = Consumer(settings | {"group.id": name, "enable.auto.commit": False, "fetch.wait.max.ms": 50})
        self._consumer.assign(until(lambda: self._ends(f"{prefix}.events"), "the end of the events"))

    def _ends(self, topic):
        with suppress(KafkaException):
            places = [TopicPartition(topic, n) for n in self._consumer.list_topics(topic, 9).topics[topic].partitions]
            return [
                TopicPartition(topic, at.partition, self._consumer.get_watermark_offsets(at, 9)[1]) for at in places
            ]

    def seconds(self, worker=None, since=None):
        """From `since`, or now, until a subscriber has seen every knock. With no worker, it books through Kafka."""
        since, awaited = since or time.monotonic(), {each["id"] for each in self._contracts}

        def booked():
            with suppress(httpx.TransportError):
                return worker.post(*self._contracts).status_code == 200

        def knocked():
            events = (json.loads(each.value()) for each in self._consumer.consume(10_000, 0.1) if not each.error())
            awaited.difference_update(event["contract_id"] for event in events if event["type"] == "knocked_out")
            return not awaited

        try:
            for record in self._trades if worker else self.records:
                topic = "quotes" if record["type"] == "quote" else "commands"
                self._producer.produce(f"{self._prefix}.{topic}", json.dumps(record))
            if worker:
                until(booked, "the contracts to be taken", 240)
            until(knocked, lambda: f"the knocks of {awaited}: {worker.log[-3_000:] if worker else ''}", 240)
            return time.monotonic() - since
        finally:
            self._consumer.close()
