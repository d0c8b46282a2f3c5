"""What an ordinary subscriber sees, and what it may count on."""

import json
import uuid
from collections import Counter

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


def check_payments(events, payments):
    """Each payment once and on a confirmed settlement. Where nothing is uncertain, they add up to what stands."""
    assert len({payment["id"] for payment in payments}) == len(payments)
    confirmed = {event["confirms"] for event in events if event["type"] == "settlement_confirmed"}
    confirmed |= {event["id"] for event in events if event["type"] == "settlement" and not event["provisional"]}
    unreturned = {}
    for payment in payments:
        assert payment["settlement"] in confirmed, payment
        if "reverses" in payment:
            original = unreturned.pop(payment["reverses"])
            assert _cash(original) == _cash(payment | {"payer": payment["receiver"], "receiver": payment["payer"]})
        else:
            unreturned[payment["id"]] = payment
    facts, paid = standing(events), Counter(map(_cash, unreturned.values()))
    owed = Counter(_cash(fact) for fact in facts if fact["type"] == "settlement" and fact["id"] in confirmed)
    assert not owed - paid
    firm = {fact["confirms"] for fact in facts if fact["type"] == "knock_confirmed"}
    uncertain = {
        fact["contract_id"]
        for fact in facts
        if fact["type"] in ("doubted", "valuation_pending")
        or (fact["type"].startswith("knocked_") and fact["provisional"] and fact["id"] not in firm)
    }
    assert {contract for contract, *_ in paid - owed} <= uncertain
    assert {f["contract_id"] for f in facts if f["type"] == "settlement" and f["id"] not in confirmed} <= uncertain


def _cash(cash):
    return tuple(cash[name] for name in ("contract_id", "reason", "amount", "pay_date", "payer", "receiver"))


def facts_of(events):
    """By contract, its status and what its standing events say, less all that depends on when they came."""
    names = (
        "type",
        "date",
        "level",
        "price_date",
        "reason",
        "amount",
        "pay_date",
        "payer",
        "remaining",
        "barrier",
        "days",
    )
    facts = {event["contract_id"]: (event["status"], []) for event in events}
    for event in standing(events):
        if event["type"] not in ("knock_confirmed", "settlement_confirmed"):
            price = event["price"] if event["type"] in ("fixing", "exercised", "expired") else None
            facts[event["contract_id"]][1].append(str([*map(event.get, names), price and float(price)]))
    return {name: (status, sorted(found)) for name, (status, found) in facts.items()}
