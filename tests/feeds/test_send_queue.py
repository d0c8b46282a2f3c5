"""While the monitor is away, memory stays bounded and no extreme is lost."""

import random
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest

from gatilho.feeds.send_queue import FeedRecord, SendQueue

OPENING = datetime(2023, 1, 3, 13, tzinfo=UTC)


def queued(records, most):
    queue, longest = SendQueue(most), 0
    for record in records:
        queue.add(record)
        longest = max(longest, len(queue))
    assert longest <= most
    return queue.take(most)


def trades(prices, symbol="A"):
    return [
        FeedRecord("quote", symbol, OPENING.date(), OPENING + timedelta(seconds=n), Decimal(price), str(n))
        for n, price in enumerate(prices)
    ]


@pytest.mark.parametrize("most", [1_000, 6_000])
def test_the_first_trade_to_reach_each_level_is_kept(most):
    draw, price = random.Random(1), 1_000
    tape = trades(price := price + draw.choice((-1, 1)) for _ in range(10_000))
    kept = queued(tape, most)
    for level in {trade.price for trade in tape}:
        assert next(t for t in kept if t.price == level) is next(t for t in tape if t.price == level)


def test_a_market_that_only_rises_keeps_its_high_its_low_its_busts_and_its_marks():
    bust, mark = FeedRecord("bust", "A", OPENING.date(), trade_id="1"), FeedRecord("mark", "B", OPENING.date(), close=1)
    tape = trades([5, 99_999, 0, *range(6, 5_000), *[7] * 200])
    kept = queued([*tape[:3], bust, mark, *tape[3:]], 100)
    assert [each for each in kept if each.type != "quote"] == [bust, mark]
    assert {0, 5, 4_999} <= {each.price for each in kept}
