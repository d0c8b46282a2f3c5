import json
from decimal import Decimal

import pytest
from scenes import Scene, bar, barrier, bars, command, contract, day_end, leg, quote, strip, structure

from gatilho.engine.ledger.standing_events import net_cash
from gatilho.engine.position.payoff_profile import LiveLeg, payoff_profile
from gatilho.models import Contract, Structure, dump_record, parse_event, parse_record

PUT, CALL = leg("bought", "put", "21", premium="0.50"), leg("sold", "call", "26", premium="0.45")
COLLAR = structure(PUT, CALL, name="collar")
RUBI = structure(leg("bought", "put"), leg("sold", "call"), strike="10.60", barrier=barrier("down", knock_out="8"))


def net(scene):
    return [f"{each.payer} pays {each.amount}" for each in net_cash(map(parse_event, map(json.dumps, scene.events)))]


def statuses(scene):
    return {event["contract_id"]: event["status"] for event in scene.events}


def unwind(id="U", **fields):
    return command("unwind", id, "S", **{"date": 5, "quantity": "400", "premium": "0.25"} | fields)


def test_a_collar_is_two_contracts_with_one_net_cash():
    scene = Scene(COLLAR, COLLAR, bar(17, "27"), day_end(17))
    assert statuses(scene) == {"S/1": "expired", "S/2": "exercised"}
    assert net(scene) == ["FUND pays 50.00", "FUND pays 1000.00"]
    assert scene.last("registered")["terms"]["structure"] == {
        "id": "S",
        "name": "collar",
        "legs": ["S/1", "S/2"],
        "side": "sold",
    }


def test_one_barrier_ends_both_legs_of_a_rubi():
    assert Scene(RUBI).send(quote(3, "8")) == ["knocked_out provisional"] * 2
    assert Scene(RUBI, *bars(3, 17, "9"), day_end(17)).paid == ["BANK pays 1600.00"]


def test_it_is_the_same_record_when_built_from_whole_contracts():
    short = parse_record(json.dumps(COLLAR))
    legs = tuple(Contract(**each.model_dump()) for each in short.legs)
    assert Structure(id="S", name="collar", holder="FUND", writer="BANK", legs=legs) == short
    assert parse_record(dump_record(short)) == short


@pytest.mark.parametrize(
    ("second", "cause"),
    [
        (CALL | {"expiry": "2023-01-15"}, "legs.1.expiry: 2023-01-15 is not a session"),
        (CALL | {"limit": "25"}, "legs.1: a call's limit must be above its strike"),
        (CALL | {"underlying": "VALE3"}, "legs.1.underlying: is VALE3, and must be the first leg's, PETR4"),
        (CALL | {"holder": "FUND"}, "legs.1.holder: a leg that is sold has 'BANK' as its holder"),
        ({"right": "call", "strike": "26"}, "legs.1.side: is required"),
        (CALL | {"id": "S/1"}, "S/1 is used twice"),
        (CALL | {"id": "C"}, "legs.1.id: C is already registered"),
        ("a call", "legs.1: should be a valid dictionary"),
    ],
)
def test_with_one_bad_leg_none_is_booked(second, cause):
    scene = Scene(contract())
    assert cause in scene.refuse(structure(PUT, second))
    assert scene.send(COLLAR).count("registered") == 2


def test_contracts_and_structures_share_their_ids():
    scene = Scene(COLLAR)
    assert "already registered" in scene.refuse(contract(id="S"))
    assert "already registered" in scene.refuse(structure(PUT, CALL, CALL))


@pytest.mark.parametrize(("paid_by", "payer"), [("writer", "BANK"), ("holder", "FUND")])
def test_an_unwind_takes_from_every_leg_in_proportion_and_is_paid_once(paid_by, payer):
    first = leg("sold", "call", "26", barrier=barrier("up", knock_out="30"))
    scene = Scene(structure(first, leg("bought", "put", "21", quantity="2000")), unwind(paid_by=paid_by))
    assert scene.send(day_end(5)) == ["unwound 400 600", "unwound 800 1200", "settlement unwind 100.00"]
    assert scene.send(unwind(paid_by=paid_by)) == []
    assert scene.send(bar(4, "30")) == ["reversed unwound", "knocked_out", "voided knocked_out"]
    assert scene.paid == [f"{payer} pays 100.00"]


def test_an_unwind_that_one_leg_cannot_take_is_taken_by_none():
    scene = Scene(structure(PUT, CALL | {"style": "american"}), bar(4, "27"), day_end(4))
    scene.send(command("early_exercise", "E", "S/2", date=4, quantity="700"))
    assert scene.refuse(unwind()) == "quantity: 400 is more than the 300 that remain on 2023-01-05 (leg S/2)"
    assert scene.send(day_end(5)) == []


def test_the_premium_needs_a_leg_that_is_live_and_an_unwind_sent_again_changes_nothing():
    scene = Scene(
        structure(PUT | {"barrier": barrier("down", knock_out="20")}, CALL | {"barrier": barrier("up", knock_out="30")})
    )
    scene.send(bar(4, "20"), day_end(5))
    assert scene.refuse(unwind("V")) == "leg: S/1 has ended, and cannot carry the premium: name one of S/2"
    assert scene.send(unwind(leg="S/2"))[-1] == "settlement unwind 100.00"
    assert scene.send(unwind(leg="S/2")) == []
    assert "says something else" in scene.refuse(unwind(quantity="1"))


@pytest.mark.parametrize(
    "record",
    [
        command("cancel", "K", "S/1"),
        command("unwind", "K", "S/2", date=5, quantity="1", premium="0"),
        command("transfer", "K", "S/2", date=5, holder="NEW"),
        command("amend", "K", "S/1", changes={"writer": "OTHER"}),
        command("revoke", "K", "S/1", revokes="U"),
    ],
    ids=lambda record: record["type"],
)
def test_a_leg_cannot_be_parted_from_the_others(record):
    assert Scene(COLLAR, unwind()).refuse(record).endswith(f"is a leg: send this {record['type']} to S")


def test_it_is_transferred_amended_and_cancelled_as_one():
    scene = Scene(COLLAR, command("transfer", "T", "S", date=4, holder="NEW"), day_end(4))
    moved = [(event["holder"], event["writer"]) for event in scene.events if event["type"] == "transferred"]
    assert moved == [("NEW", "BANK"), ("BANK", "NEW")]
    assert scene.send(command("revoke", "R", "S", revokes="T")).count("reversed transferred") == 2
    scene.send(
        command("amend", "A", "S", changes={"writer": "OTHER"}), command("amend", "B", "S/2", changes={"strike": "27"})
    )
    assert [scene.last("amended")["terms"][name] for name in ("holder", "writer", "strike")] == ["OTHER", "FUND", "27"]
    scene.send(command("cancel", "K", "S"))
    assert (set(statuses(scene).values()), net(scene)) == ({"cancelled"}, [])


def profile(scene, *prices):
    legs = scene.monitor.engine.changes.contracts
    found = payoff_profile([LiveLeg(scene.position(name), stored.leg.sold) for name, stored in legs.items()])
    return [[line.amounts[found.prices.index(Decimal(price))] for price in prices] for line in found.lines]


def test_its_chart_has_the_amounts_that_the_expiry_would_pay():
    assert profile(Scene(RUBI), "8", "8.0001", "10.60") == [[0, 2590, 0], [0, 0, 0]]
    collar = structure(leg("bought", "put", "21"), leg("sold", "call", "26", barrier=barrier("up", knock_in="29")))
    assert profile(Scene(collar), "28.9999", "29") == [[0, -3000], [-2990, -3000]]
    assert profile(Scene(collar, bar(3, "29")), "28.9999") == [[-2990]]
    strips = structure(
        leg("bought", "call", "23", **strip(4, 10, 17, target="4500") | {"expiry": "2023-01-17"}),
        leg("bought", "call", "25"),
    )
    assert profile(Scene(strips, bar(4, "24")), "23", "25") == [[0, 3500]]
