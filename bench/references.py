"""What the worker is compared with. Each runs in a process of its own, and prints its seconds."""

import asyncio
import json
import os
import sys
import time
import uuid
import warnings
from datetime import datetime
from decimal import Decimal
from typing import Literal

import redis
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from pydantic import BaseModel


class Quote(BaseModel):
    type: Literal["quote"]
    symbol: str
    time: datetime
    price: Decimal


def report(began):
    print(time.perf_counter() - began, flush=True)
    os._exit(0)


async def reading(servers, topic, **options):
    consumer = AIOKafkaConsumer(bootstrap_servers=servers, **options)
    await consumer.start()
    await consumer.topics()
    consumer.assign([TopicPartition(topic, number) for number in range(8)])
    return consumer


async def bare_loop(servers, topic, count):
    """`getmany` and `model_validate_json`, and nothing else."""
    consumer = await reading(servers, topic, auto_offset_reset="earliest")
    began, left = time.perf_counter(), int(count)
    while left > 0:
        for records in (await consumer.getmany(timeout_ms=100)).values():
            for record in records:
                Quote.model_validate_json(record.value)
            left -= len(records)
    report(began)


async def bare_hop(servers, topic, out):
    """Decode every quote, and publish those above 90.00 in a transaction. Runs until it is killed."""
    consumer = await reading(servers, topic, auto_offset_reset="latest", fetch_max_wait_ms=20)
    await consumer.seek_to_end()
    producer = AIOKafkaProducer(bootstrap_servers=servers, transactional_id=out, retry_backoff_ms=20)
    await producer.start()
    print("ready", flush=True)
    while True:
        batches = (await consumer.getmany(timeout_ms=100)).values()
        quotes = [Quote.model_validate_json(record.value) for records in batches for record in records]
        if knocks := [quote for quote in quotes if quote.price > 90]:
            async with producer.transaction():
                sent = [await producer.send(out, quote.model_dump_json().encode(), partition=0) for quote in knocks]
                await asyncio.gather(*sent)


async def sending(servers, topic, count, size):
    """As many events of the same size, keyed as the worker's are."""
    producer = AIOKafkaProducer(bootstrap_servers=servers, acks="all")
    await producer.start()
    events = [(b"C-%07d" % number, b"%*d" % (int(size), number)) for number in range(int(count))]
    began = time.perf_counter()
    for key, value in events:
        await producer.send(topic, value, key)
    await producer.flush()
    report(began)


def reading_redis(url, prefix):
    """The keys that a restart reads, and their JSON."""
    client, began = redis.Redis.from_url(url), time.perf_counter()
    for key in (f"{prefix}:{{{number}}}:{name}" for number in range(8) for name in ("watches", "days")):
        for _, value in client.hscan_iter(key, count=5_000):
            json.loads(value)
    report(began)


def _counting(count):
    """Decodes each value. The clock starts at the first, so that joining a group is not counted."""
    left, began = int(count), None

    def take(value):
        nonlocal left, began
        began, left = began or time.perf_counter(), left - 1
        Quote.model_validate_json(value)
        if not left:
            report(began)

    return take


def quix(servers, topic, count):
    warnings.showwarning = lambda *_: None
    from quixstreams import Application

    app = Application(servers, consumer_group=uuid.uuid4().hex, auto_offset_reset="earliest", loglevel="ERROR")
    app.dataframe(app.topic(topic, value_deserializer="bytes")).update(_counting(count))
    app.run()


async def stock_faust(servers, topic, count):
    import faust

    app = faust.App(uuid.uuid4().hex, broker=f"kafka://{servers}", web_enabled=False, topic_disable_leader=True)
    take = _counting(count)

    @app.agent(app.topic(topic, value_serializer="raw"))
    async def decode(values):
        async for value in values:
            take(value)

    await app.start()
    await asyncio.Event().wait()


if __name__ == "__main__":
    if asyncio.iscoroutine(running := globals()[sys.argv[1]](*sys.argv[2:])):
        asyncio.run(running)
