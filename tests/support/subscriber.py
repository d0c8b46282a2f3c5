"""What an ordinary subscriber sees, and what it may count on."""

import json
import uuid

from cash_audit import CashAudit
from confluent_kafka import Consumer
from scenes import standing


class Subscriber:
    """librdkafka, reading committed records. It shares nothing with the product."""

    def __init__(self, servers, topic, **settings):
        usual = {"bootstrap.servers": servers, "group.id": uuid.uuid4().hex, "auto.offset.reset": "earliest"}
        usual |= {"isolation.level": "read_committed", "enable.auto.commit": False, "fetch.wait.max.ms": 20}
        self._consumer = Consumer(usual | {"log_level": 0, "topic.metadata.refresh.interval.ms": 500} | settings)
        self._consumer.subscribe([topic])
        self.messages = []

    def poll(self):
        """Every value so far."""
        self.messages += [message for message in self._consumer.consume(10_000, 0.1) if not message.error()]
        return [json.loads(message.value()) for message in self.messages]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._consumer.close()


def check_stream(events):
    """Each event once, `seq` in order without gaps, and nothing reversed or confirmed that does not stand."""
    counts, stand = {}, set()
    for event in events:
        name = event["contract_id"]
        counts[name] = counts.get(name, 0) + 1
        assert event["seq"] == counts[name], f"{event['id']} came as number {counts[name]} of its contract"
        assert (event["type"] == "registered") == (event["seq"] == 1)
        earlier = event.get("confirms") or event.get("reverses")
        assert earlier is None or earlier in stand, f"{event['id']} refers to {earlier}, which does not stand"
        stand.discard(event.get("reverses"))
        stand.add(event["id"])
    assert len({event["id"] for event in events}) == len(events)


_LAST = ("exercised", "expired", "called", "redeemed")


def check_payments(events, payments):
    """Each payment once, one version of each obligation at a time, and nothing held without its own cause."""
    audit, endings = CashAudit(), [event["date"] for event in events if event["type"] in _LAST]
    audit.follow(events, payments, ended=max(endings, default=""))
    return audit


_SAID = ("type", "date", "level", "price_date", "reason", "amount", "pay_date", "payer", "receiver", "holder", "writer")
_SAID += ("quantity", "remaining", "barrier", "symbol", "days", "member", "percent", "remembered")


def facts_of(events):
    """By contract, its status and what its standing events say, less all that depends on when they came."""
    facts = {event["contract_id"]: (event["status"], []) for event in events}
    for event in standing(events):
        is_of_arrival = event.get("reason") == "after_a_knock" or event["type"].endswith("_confirmed")
        if not is_of_arrival:
            price = event["price"] if event["type"] in ("fixing", "exercised", "expired") else None
            price = event["performance"] if event["type"] == "observed" else price
            # A knock has the quantity and the parties as they were known when it was emitted.
            said = {} if "underlying" not in event else dict.fromkeys(("quantity", "holder", "writer"))
            facts[event["contract_id"]][1].append(str([*map((event | said).get, _SAID), price and float(price)]))
    return {name: (status, sorted(found)) for name, (status, found) in facts.items()}
