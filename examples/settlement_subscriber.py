"""Keeps a ledger of settlements in SQLite that stays right through reversals, crashes and restarts.

    python examples/settlement_subscriber.py 127.0.0.1:9092 ledger.db [PREFIX]

Three things make it so. It reads committed records only. It stores its offsets in the same transaction as
its entries. And it answers a reversal with an opposite entry, since the first may already have been paid.
"""

import asyncio
import sqlite3
import sys
from contextlib import closing, suppress

from aiokafka import AIOKafkaConsumer, TopicPartition

from gatilho.models import Event, Reversed, Settlement, parse_event

TABLES = """
CREATE TABLE IF NOT EXISTS entries (
    event TEXT PRIMARY KEY, contract TEXT, pay_date TEXT, payer TEXT, receiver TEXT, centavos INTEGER);
CREATE TABLE IF NOT EXISTS offsets (part INTEGER PRIMARY KEY, next INTEGER);
"""


def enter(ledger: sqlite3.Connection, event: Event) -> None:
    if isinstance(event, Settlement):
        row = event.id, event.contract_id, str(event.pay_date), event.payer, event.receiver, int(event.amount * 100)
        ledger.execute("INSERT INTO entries VALUES (?, ?, ?, ?, ?, ?)", row)
    elif isinstance(event, Reversed):
        ledger.execute(
            "INSERT INTO entries SELECT ?, contract, pay_date, payer, receiver, -centavos FROM entries WHERE event = ?",
            (event.id, event.reverses),
        )


async def follow(servers: str, topic: str, ledger: sqlite3.Connection) -> None:
    async with AIOKafkaConsumer(topic, bootstrap_servers=servers, isolation_level="read_committed") as consumer:
        stored = dict(ledger.execute("SELECT part, next FROM offsets"))
        for number in consumer.partitions_for_topic(topic):
            consumer.seek(TopicPartition(topic, number), stored.get(number, 0))
        while True:
            for where, records in (await consumer.getmany(timeout_ms=1_000)).items():
                with ledger:
                    for record in records:
                        enter(ledger, parse_event(record.value))
                    ledger.execute("REPLACE INTO offsets VALUES (?, ?)", (where.partition, records[-1].offset + 1))


def main(servers: str, path: str, prefix: str = "gatilho") -> None:
    with closing(sqlite3.connect(path)) as ledger, suppress(KeyboardInterrupt):
        ledger.executescript(TABLES)
        asyncio.run(follow(servers, f"{prefix}.events", ledger))


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
