"""A product's clients share one evaluation, and each gets what its own would give."""

import os
from collections import Counter

import pytest
from deals import DAYS, LAST_DAY, PRODUCTS, TroubledBook, booking, legs_of, session
from scenes import Scene, bar, barrier, contract, day_end, quote
from world import World

from gatilho.engine.clients import client
from gatilho.engine.clients.products import Products
from gatilho.engine.lifecycle import evaluation, facts
from gatilho.engine.partition import review
from gatilho.engine.position.position import position_of, shared_outlooks
from gatilho.models.records import BOOKINGS

SEEDS = range(int(os.environ.get("SEEDS", 3)))
CLIENTS = [
    {"holder": "FIRST"},
    {"holder": "SECOND", "book": "RETAIL", "references": {"desk": "2"}},
    {"holder": "BANK", "writer": "BANK", "quantity": "777"},
    {"holder": None, "writer": None, "quantity": "777.0"},
    {"holder": "FIFTH", "quantity": "1"},
    {"holder": "SIXTH", "quantity": "0.01"},
]


def with_clients(records):
    """Each deal is also sold to other clients, who send no command. Some products refuse some of these."""
    for record in records:
        yield record
        for number, own in enumerate(CLIENTS if record["type"] in BOOKINGS else ()):
            copy = record | {"id": f"{record['id']}-client-{number}"}
            yield copy | ({"terms": record["terms"] | own} if record["type"] == "structure" else own)


def outcome(records, parts=4):
    """All that the records cause, and the positions on the way."""
    scene, positions, step = Scene(), [], len(records) // parts + 1
    for start in range(0, len(records), step):
        scene.take(records[start : start + step])
        engine, products = scene.monitor.engine, shared_outlooks()
        for name, stored in engine.changes.contracts.items():
            position = position_of(name, stored, engine.changes.ledgers[name], engine.market, products)
            positions.append((name, repr(position._replace(note=position.note and position.note._replace(taken=())))))
    return scene.events, scene.payments, scene.alerts, positions


def assert_sharing_changes_nothing(records, monkeypatch):
    shared = outcome(records)
    monkeypatch.setattr(Products, "result_of", lambda self, *given: self._work_out(*given))
    for found, expected in zip(shared, outcome(records), strict=True):
        assert [pair for pair in zip(found, expected, strict=True) if pair[0] != pair[1]][:1] == []
    return shared[0]


@pytest.mark.parametrize("seed", SEEDS)
def test_every_product_in_trouble(seed, monkeypatch):
    book = TroubledBook(seed)
    events = assert_sharing_changes_nothing([*with_clients(book.records), day_end(LAST_DAY)], monkeypatch)
    booked = {event["contract_id"] for event in events}
    assert all(f"{name}-client-1" in booked for name, deal in book.deals.items() if deal["type"] != "structure")


@pytest.mark.parametrize("seed", SEEDS)
def test_corporate_actions_and_renames(seed, monkeypatch):
    records = World(seed, contracts=10, exotic=True, notes=True).delivery(disorder=seed % 3 * 20)
    events = assert_sharing_changes_nothing(list(with_clients(records)), monkeypatch)
    assert any("-client-" in event["contract_id"] and event["type"] == "settlement" for event in events)


def test_a_client_whose_gain_is_under_a_centavo_is_not_exercised():
    quantities = {"A": "1000", "B": "1000", "C": "0.5", "D": "1"}
    scene = Scene(*(contract(id=name, strike="23.99", quantity=each) for name, each in quantities.items()))
    scene.send(bar(17, "24"), day_end(17))
    ended = {event["contract_id"]: event["status"] for event in scene.events}
    assert ended == {"A": "exercised", "B": "exercised", "C": "expired", "D": "exercised"}
    assert [each["amount"] for each in scene.payments if each["reason"] == "exercise"] == ["10.00", "10.00", "0.01"]


def test_terms_that_are_equal_and_spelt_differently_keep_their_spelling():
    levels = ["30", "30", "30.00", "30.00"]
    scene = Scene(*(contract(id=f"C{n}", barrier=barrier("up", knock_out=each)) for n, each in enumerate(levels)))
    scene.send(quote(3, "31"))
    assert [event["level"] for event in scene.events if event["type"] == "knocked_out"] == levels


@pytest.mark.parametrize("product", PRODUCTS)
def test_the_evaluations_do_not_grow_with_the_clients(product, monkeypatch):
    def evaluations(clients):
        deal, calls = booking(product, "share"), Counter()
        scene = Scene(*(deal | {"id": f"C{n}"} for n in range(clients)), *session(DAYS[0], "20"))
        evaluate = evaluation.evaluate
        monkeypatch.setattr(review, "evaluate", lambda *given: calls.update("e") or evaluate(*given))
        scene.send(*(each for when in DAYS[1:] for each in session(when, "20.1")))
        assert len({event["contract_id"] for event in scene.events}) == clients * len(legs_of(deal))
        return calls["e"]

    assert 0 < evaluations(12) == evaluations(3)


def test_every_kind_of_fact_that_needs_no_command_can_be_given_to_a_client():
    def kinds(base):
        return {each for kind in base.__subclasses__() for each in (kind, *kinds(kind))}

    of_commands = {facts.Transferred, facts.Restructured, facts.Reduced, facts.Voided, facts.Cancelled}
    assert kinds(facts.Fact) - of_commands == set(client._FOR_CLIENT)
