"""Books each payment once, in SQLite, through crashes and restarts.

    python examples/settlement_subscriber.py 127.0.0.1:9092 ledger.db [PREFIX]

It reads committed records only, and stores its offsets in the same transaction as its entries. It needs to know
nothing of doubts or reversals: money that has to go back comes as a payment of its own.
"""

import asyncio
import sqlite3
import sys
from contextlib import closing, suppress

from aiokafka import AIOKafkaConsumer, TopicPartition

from gatilho.models import Payment, parse_payment

TABLES = """
CREATE TABLE IF NOT EXISTS payments (
    id TEXT PRIMARY KEY, contract TEXT, due_date TEXT, payer TEXT, receiver TEXT, centavos INTEGER);
CREATE TABLE IF NOT EXISTS payment_offsets (part INTEGER PRIMARY KEY, next INTEGER);
"""


def book(ledger: sqlite3.Connection, payment: Payment) -> None:
    """A monitor that is restored from a backup publishes its payments again, with the ids that they had."""
    parties = payment.payer, payment.receiver
    row = payment.id, payment.contract_id, str(payment.due_date), *parties, int(payment.amount * 100)
    ledger.execute("INSERT OR IGNORE INTO payments VALUES (?, ?, ?, ?, ?, ?)", row)


async def follow(servers: str, topic: str, ledger: sqlite3.Connection) -> None:
    options = {"isolation_level": "read_committed", "auto_offset_reset": "earliest"}
    async with AIOKafkaConsumer(topic, bootstrap_servers=servers, **options) as consumer:
        stored = dict(ledger.execute("SELECT part, next FROM payment_offsets"))
        for number in consumer.partitions_for_topic(topic):
            consumer.seek(TopicPartition(topic, number), stored.get(number, 0))
        while True:
            for where, records in (await consumer.getmany(timeout_ms=1_000)).items():
                with ledger:
                    for record in records:
                        book(ledger, parse_payment(record.value))
                    ledger.execute(
                        "REPLACE INTO payment_offsets VALUES (?, ?)", (where.partition, records[-1].offset + 1)
                    )


def main(servers: str, path: str, prefix: str = "gatilho") -> None:
    with closing(sqlite3.connect(path)) as ledger, suppress(KeyboardInterrupt):
        ledger.executescript(TABLES)
        asyncio.run(follow(servers, f"{prefix}.payments", ledger))


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
