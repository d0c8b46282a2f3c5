"""Feeding, reading and changing a monitor's topics with librdkafka, as any other system would."""

import json

from confluent_kafka import Producer
from confluent_kafka.admin import AdminClient, AlterConfigOpType, ConfigEntry, ConfigResource
from ports import until
from scenes import told
from subscriber import Subscriber


class Topics:
    def __init__(self, servers, prefix):
        self.servers, self.prefix = servers, prefix
        self.admin = AdminClient({"bootstrap.servers": servers})
        self._producer = Producer({"bootstrap.servers": servers, "compression.type": "zstd"})

    def send(self, topic, *records, **options):
        for record in records:
            value = record if isinstance(record, bytes) else json.dumps(record)
            key = record.get("symbol") if isinstance(record, dict) else None
            self._producer.produce(topic if "." in topic else f"{self.prefix}.{topic}", value, key, **options)
        assert self._producer.flush(60) == 0

    def read(self, topic):
        return Subscriber(self.servers, f"{self.prefix}.{topic}")

    def setting(self, topic, name):
        (reply,) = self.admin.describe_configs([ConfigResource("topic", f"{self.prefix}.{topic}")]).values()
        return reply.result()[name].value

    def set(self, topic, name, value):
        resource = ConfigResource("topic", f"{self.prefix}.{topic}")
        resource.add_incremental_config(ConfigEntry(name, value, incremental_operation=AlterConfigOpType.SET))
        done(self.admin.incremental_alter_configs([resource]))
        until(lambda: self.setting(topic, name) == value, "the setting to change")

    def delete(self, topic):
        name = f"{self.prefix}.{topic}"
        done(self.admin.delete_topics([name]))
        until(lambda: name not in self.admin.list_topics().topics, "the topic to go")

    def begin(self, topic, value):
        """A producer with a transaction open on the topic's first partition."""
        settings = {"transactional.id": f"{self.prefix}-{topic}", "transaction.timeout.ms": 600_000}
        producer = Producer(settings | {"bootstrap.servers": self.servers})
        producer.init_transactions(60)
        producer.begin_transaction()
        producer.produce(f"{self.prefix}.{topic}", json.dumps(value), b"key", partition=0)
        assert producer.flush(60) == 0
        return producer


def done(futures):
    return [future.result() for future in futures.values()]


def told_by(subscriber, count):
    until(lambda: len(subscriber.poll()) >= count, lambda: f"{count} records: {subscriber.poll()}")
    return [told(event) for event in subscriber.poll()]


def exit_of(worker):
    until(lambda: not worker.alive, lambda: f"the worker to exit: {worker.log}")
    assert "Traceback" not in worker.log
    return worker.process.returncode, worker.log.splitlines()[-1]
