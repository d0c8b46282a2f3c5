"""Reading a fetch a batch at a time gives the records that aiokafka's own loop gives."""

import pytest
from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.consumer import fetcher
from confluent_kafka import Producer
from confluent_kafka.admin import AdminClient, NewTopic

from gatilho.streams.consuming.whole_batches import Run, offset_of, read_whole_batches


@pytest.mark.parametrize("as_runs", [False, True])
@pytest.mark.parametrize("compression", ["none", "zstd"])
async def test_from_any_offset_through_aborted_transactions(kafka, prefix, monkeypatch, compression, as_runs):
    settings = {"bootstrap.servers": kafka.servers, "log_level": 0}
    admin = AdminClient(settings)
    admin.create_topics([NewTopic(prefix, 1, 1)])[prefix].result()
    producer = Producer(settings | {"transactional.id": prefix, "compression.type": compression, "linger.ms": 1_000})
    producer.init_transactions(60)
    for name, end in (
        ("a", producer.commit_transaction),
        ("x", producer.abort_transaction),
        ("b", producer.commit_transaction),
    ):
        producer.begin_transaction()
        for number in range(3):
            producer.produce(prefix, f"{name}{number}" * 50)
        producer.flush(60)
        end(60)

    async def read(start):
        consumer = AIOKafkaConsumer(
            bootstrap_servers=kafka.servers, isolation_level="read_committed", fetch_max_wait_ms=20
        )
        async with consumer:
            consumer.assign([where := TopicPartition(prefix, 0)])
            consumer.seek(where, start)
            found = []
            while await consumer.position(where) < 12:
                found += (await consumer.getmany(timeout_ms=20)).get(where, ())
        if as_runs:
            values = [value for run in found for value in run.values]
            return [(int(offset_of(found, place)), value[:2].decode()) for place, value in enumerate(values)]
        return [(record.offset, record.value[:2].decode()) for record in found]

    for owner, name in ((fetcher.FetchResult, "getall"), (fetcher.PartitionRecords, "_consumer_record")):
        monkeypatch.setattr(owner, name, vars(owner)[name])  # So that they are put back afterwards.
    read_whole_batches([prefix] * as_runs)
    committed = [(0, "a0"), (1, "a1"), (2, "a2"), (8, "b0"), (9, "b1"), (10, "b2")]
    for start in (0, 1, 3, 5, 10, 11):
        assert await read(start) == [each for each in committed if each[0] >= start]


def test_a_value_of_a_compacted_batch_is_placed_within_its_range():
    runs = [Run(4, 5, [b"a", b"b"]), Run(6, 9, [b"c", b"d"]), Run(10, 10, [b"e"])]
    assert [offset_of(runs, place) for place in range(5)] == ["4", "5", "6-9", "6-9", "10"]
