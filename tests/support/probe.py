"""Books a new contract, knocks it out, and waits for the knock on the events topic."""

import json
import time
import uuid
from contextlib import suppress

import httpx
from confluent_kafka import Consumer, KafkaException, Producer, TopicPartition
from ports import until
from scenes import barrier, contract, quote

# librdkafka's own patience with a hung broker would hide the monitor's.
_IMPATIENT = {"socket.timeout.ms": 3_000, "socket.connection.setup.timeout.ms": 3_000, "log_level": 0}
_IMPATIENT |= {"topic.metadata.refresh.interval.ms": 1_000}


class Probe:
    """Make it before the fault. `servers` are brokers that will stay up."""

    def __init__(self, servers, prefix="gatilho"):
        self._prefix, name = prefix, f"P{uuid.uuid4().hex[:8]}"
        terms = {"trade_date": "2003-01-02", "expiry": "2003-01-06", "barrier": barrier("up", knock_out="28")}
        self.records = contract(id=name, underlying=name, **terms), quote("2003-01-03", "28", symbol=name)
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

    def seconds(self, worker, since=None):
        """From `since`, or now, until a subscriber has seen the knock."""
        since, (terms, trade) = since or time.monotonic(), self.records

        def booked():
            with suppress(httpx.TransportError):
                return worker.post(terms).status_code == 200

        def knocked():
            events = (json.loads(each.value()) for each in self._consumer.consume(10_000, 0.1) if not each.error())
            return any((event["contract_id"], event["type"]) == (terms["id"], "knocked_out") for event in events)

        try:
            self._producer.produce(f"{self._prefix}.quotes", json.dumps(trade))
            until(booked, "the contract to be taken", 240)
            until(knocked, lambda: f"the knock: {worker.log[-3_000:]}", 240)
            return time.monotonic() - since
        finally:
            self._consumer.close()
