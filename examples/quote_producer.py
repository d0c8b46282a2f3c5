"""Publishes trades from a CSV of symbol,time,price to a monitor's quotes topic.

python examples/quote_producer.py 127.0.0.1:9092 trades.csv [PREFIX]
"""

import asyncio
import csv
import json
import sys
from collections.abc import Iterable
from pathlib import Path

from aiokafka import AIOKafkaProducer


async def publish(servers: str, topic: str, trades: Iterable[dict[str, str]]) -> None:
    async with AIOKafkaProducer(bootstrap_servers=servers, enable_idempotence=True) as producer:
        sent = []
        for trade in trades:
            # The price stays the text that it came as: a float would not be exact.
            quote = {"type": "quote", "symbol": trade["symbol"], "time": trade["time"], "price": trade["price"]}
            sent.append(await producer.send(topic, json.dumps(quote).encode(), key=trade["symbol"].encode()))
        await asyncio.gather(*sent)
    print(f"Published {len(sent)} quotes to {topic}.")


def main(servers: str, path: str, prefix: str = "gatilho") -> None:
    with Path(path).open(newline="") as file:
        asyncio.run(publish(servers, f"{prefix}.quotes", csv.DictReader(file)))


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
