"""A book that another system has looked after until some day."""

import json
import os
import random
from collections import Counter
from datetime import date
from decimal import Decimal
from fractions import Fraction

import pytest
from deals import ASSETS, DAYS, LAST_DAY, LIFE, PRODUCTS, booking, legs_of, usual_prices
from scenes import (
    Scene,
    accept,
    action,
    average,
    bar,
    barrier,
    bars,
    command,
    contract,
    day,
    day_end,
    leg,
    mark,
    standing,
    strip,
    structure,
    told,
)

from gatilho.engine.json_encoding import encode
from gatilho.engine.lifecycle.restated_terms import restated
from gatilho.rules.exact import round_fraction

SEEDS = int(os.environ.get("SEEDS", 3))
IN_THE_TERMS = ("unwind", "transfer", "early_exercise")


def opened(when, terms="as_of_date", **past):
    days = {name: day(past[name]) for name in ("knocked_in", "knocked_out") if name in past}
    fixings = (
        {"fixings": [{"date": day(on), "price": price} for on, price in past["fixings"].items()]}
        if "fixings" in past
        else {}
    )
    return {"date": day(when), "terms": terms, **past, **days, **fixings}


def history_of(dice, deal, asset):
    """By day, the records of one deal's life: prices that wander, a dividend, a split, and some commands."""
    name, legs = deal["id"], legs_of(deal)
    first, by_day = next(iter(legs.values())), {when: [] for when in DAYS}
    is_share = asset == "share" and first.get("asset") != "listed"
    split = dice.choice(LIFE) if is_share and dice.random() < 0.5 else None
    if split:
        by_day[split].append(action(split, ("split", "100"), symbol=name))
    if is_share and (ex_date := dice.choice(LIFE)) != split:
        by_day[ex_date].append(action(ex_date, ("dividend", "0.1"), symbol=name))
    for symbol, usual in usual_prices(asset, name).items():
        for when in DAYS:
            level = usual / (2 if symbol == name and split and when >= split else 1)
            low, close, high = sorted(round(level * dice.gauss(1, 0.02), 4 if usual < 10 else 2) for _ in range(3))
            figures = {} if ":" in symbol else {"high": str(high), "low": str(low), "settlement": str(close)}
            by_day[when].append(mark(when, str(close), symbol, **figures))
    wanted = [("unwind", {"quantity": "100", "premium": "0.5"})]
    wanted += [("transfer", {"holder": "NEW"})] * (first.get("asset") != "listed")
    wanted += [("early_exercise", {"quantity": "200"})] * ("style" in first and len(legs) == 1)
    for kind, fields in wanted:
        if dice.random() < 0.5:
            when = dice.choice(LIFE[:4])
            by_day[when].insert(0, command(kind, kind, name, date=when, **fields))
    for when in DAYS[:-2] if first.get("source") == "spot" else ():
        rate = f"{dice.gauss(5, 0.1):.4f}"
        for each in (each for each, terms in legs.items() if when <= terms["expiry"]):
            given = command("participant_price", f"{each} {when}", each, date=when, dollar_rate=rate)
            by_day[max(when, DAYS[1])].append(given)
    return {when: [*records, day_end(when)] for when, records in by_day.items()}


def as_the_old_system_has_it(old, deal, cut_over):
    """The deal's record with the terms and the past of that day.

    None if there is no such record: a leg has nothing left, a note has been called, or a transfer has left a dead leg
    with the former client.
    """
    records = []
    for name in legs_of(deal):
        position, stored = old.position(name), old.monitor.engine.changes.contracts[name]
        facts = [each for each in standing(old.events) if each["contract_id"] == name and each["date"] <= cut_over]
        if not position.terms.quantity or (stored.resolved.strip and position.status == "exercised"):
            return None
        record = json.loads(encode(restated(stored.record(), stored.resolved, position.terms)))
        past = {each["type"]: each["date"] for each in facts if each["type"] in ("knocked_in", "knocked_out")}
        fixings = [each for each in facts if each["type"] == "fixing"]
        splits = [each["date"] for each in facts if each["type"] == "adjusted" and each["steps"][0]["kind"] == "split"]
        if stored.resolved.average:
            halved = lambda each: any(each["price_date"] < ex_date for ex_date in splits)  # noqa: B023, E731
            past["fixings"] = {
                f["date"]: str(round_fraction(Fraction(f["price"]) / 2, 2)) if halved(f) else f["price"]
                for f in fixings
            }
        elif fixings and "accumulated" in fixings[-1]:
            past["accumulated"] = fixings[-1]["accumulated"]
        elif note := position.note:
            if position.status == "called":
                return None
            initials = {each.symbol: str(each.initial) for each in note.source.members}
            record["underlyings"] = [each | {"initial": initials[each["symbol"]]} for each in record["underlyings"]]
            past |= {"missed": str(note.remembered)} if note.remembered else {}
        parties = {"holder": position.holder, "writer": position.writer}
        records.append(record | parties | {"premium": "0.2", "opening": opened(cut_over, **past)})
    if len(records) == 1:
        return records[0]
    client, *others = {party for each in records for party in (each["holder"], each["writer"])} - {"BANK"}
    return (
        None if others else {"type": "structure", "id": deal["id"], "holder": client, "writer": "BANK", "legs": records}
    )


def cash_of(scene):
    """What each obligation has come to for each party."""
    net = Counter()
    for each in scene.payments:
        named = each["obligation"], each["pay_date"]
        net[*named, each["payer"]] -= Decimal(each["amount"])
        net[*named, each["receiver"]] += Decimal(each["amount"])
    return {key: amount for key, amount in net.items() if amount}


def run(first, days, last=LAST_DAY):
    """A participant's prices from before an opening are refused, and that must change nothing."""
    scene = Scene(*first)
    for records in days:
        _, rejects = scene.take(records)
        assert all("is not after the opening" in each.reason for each in rejects), rejects
    scene.send(day_end(last))
    return scene


@pytest.mark.parametrize("seed", range(SEEDS))
@pytest.mark.parametrize("product", PRODUCTS)
def test_cut_over_on_any_day_in_either_form_the_old_cash_and_the_new_make_an_unbroken_runs(product, seed):
    dice = random.Random(f"{product} {seed}")
    asset = dice.choice(["share", "share", "share", *ASSETS])
    deal = booking(product, asset, "D")
    history = history_of(dice, deal, asset)
    unbroken = run([deal], history.values())
    assert not unbroken.doubts and cash_of(unbroken)
    for cut_over in dice.sample(DAYS[1:], 3):
        before = [records for when, records in history.items() if when <= cut_over]
        old = run([deal], before, cut_over)
        forms = [deal | {"opening": opened(cut_over, "as_traded")}, as_the_old_system_has_it(old, deal, cut_over)]
        for record in filter(None, forms):
            days = list(history.values())
            if record is forms[1]:  # Its terms have the earlier commands in them. The earlier prices may come, or not.
                first = dice.choice([0, len(before) - 1])
                past = [[each for each in day if each["type"] not in IN_THE_TERMS] for day in before[first:]]
                days = past + days[len(before) :]
            new = run([record], days)
            assert not cash_of(old).keys() & cash_of(new).keys(), (cut_over, record)
            assert cash_of(old) | cash_of(new) == cash_of(unbroken), json.dumps(record)


def test_an_early_exercise_after_the_opening_reads_a_participants_price_from_before_it():
    terms = {"asset": "fx", "underlying": "USD/BRL", "source": "spot", "strike": "5", "style": "american"}
    scene = Scene(contract(**terms, opening=opened(10)), command("early_exercise", date=11))
    scene.send(command("participant_price", "P", date=10, dollar_rate="5.20"), day_end(11))
    assert scene.paid == ["BANK pays 200.00"]


def test_an_option_that_has_knocked_in_needs_no_price_from_before_its_opening():
    scene = Scene(contract(premium="1", barrier=barrier("down", knock_in="20"), opening=opened(12, knocked_in=4)))
    assert (scene.status, scene.last("knocked_in")["records"][0]["kind"]) == ("active", "opening")
    scene.send(*bars(13, 17, "24"), day_end(17))
    assert (scene.paid, scene.doubts) == (["BANK pays 1000.00"], {})


@pytest.mark.parametrize(("rebate_at", "paid"), [("expiry", ["BANK pays 100.00"]), ("hit", [])])
def test_of_a_knock_out_before_the_opening_only_a_rebate_that_is_still_to_come_is_paid(rebate_at, paid):
    terms = {"barrier": barrier("up", knock_out="25"), "rebate": "0.1", "rebate_at": rebate_at}
    scene = Scene(contract(**terms, opening=opened(12, knocked_out=4)), day_end(17))
    assert (scene.status, scene.paid, scene.doubts) == ("knocked_out", paid, {})


def test_a_past_that_is_given_is_never_looked_at_and_one_that_is_worked_out_doubts_its_gaps():
    prices = [bar(4, "26"), action(5, ("dividend", "1")), *bars(12, 17, "24"), day_end(17)]
    terms = {"barrier": barrier("up", knock_out="25")}
    assert Scene(contract(**terms, opening=opened(12)), *prices).paid == ["BANK pays 1000.00"]
    scene = Scene(contract(**terms, opening=opened(12, "as_traded")), *prices[2:])
    assert (scene.paid, list(scene.doubts)) == ([], ["unobserved"])


@pytest.mark.parametrize(("premium_date", "paid"), [(None, []), (2, []), (3, ["FUND pays 1000.00"])])
def test_a_premium_is_ours_only_if_its_stated_date_is_after_the_opening(premium_date, paid):
    assert Scene(contract(premium="1", premium_date=premium_date, opening=opened(2)), day_end(3)).paid == paid


def test_an_opening_before_the_trade_date_says_nothing():
    assert Scene(contract(premium="1", opening=opened("2022-12-29"))).paid == ["FUND pays 1000.00"]


def test_a_lagged_price_from_before_the_opening_is_adjusted_for_a_split_that_the_terms_have_already():
    terms = {"strike": "11.50", "quantity": "2000", "quote_lag": 2, "average": average(5, 13, 17)}
    scene = Scene(contract(**terms, opening=opened(12, fixings={5: "12"})), action(12, ("split", "100")))
    scene.send(bar(11, "26"), *bars(12, 17, "14"), day_end(17))
    assert (scene.paid, scene.doubts) == (["BANK pays 3000.00"], {})


def test_a_mistyped_past_fixing_is_doubted():
    scene = Scene(
        contract(average=average(5, 17), opening=opened(12, fixings={5: "2400"})), *bars(12, 17, "24"), day_end(17)
    )
    assert (scene.paid, list(scene.doubts)) == ([], ["suspect_price"])


@pytest.mark.parametrize(
    ("terms", "status"),
    [
        ({"opening": opened(17)}, "expired"),
        (strip(5, 17, target="100") | {"opening": opened(12, accumulated="100")}, "exercised"),
    ],
)
def test_a_contract_that_ended_before_its_opening_is_kept_and_pays_nothing(terms, status):
    scene = Scene(contract(**terms), *bars(12, 17, "24"), day_end(17))
    assert (scene.status, scene.last(status)["reason"], scene.paid) == (status, "before_opening", [])


@pytest.mark.parametrize(
    ("terms", "said"),
    [
        ({"opening": {"date": day(12)}}, "opening.terms: is required"),
        ({"opening": opened("2027-01-04")}, "opening.date: 2027-01-04 is in the future"),
        (
            {"average": average(5, 10, 17), "opening": opened(12, fixings={5: "24"})},
            "lacks 1 of the average's past dates",
        ),
        (
            {"average": average(5, 17), "opening": opened(12, fixings={5: "24", 6: "24"})},
            "not one of the average's dates",
        ),
        ({"average": average(5, 17), "opening": opened(12, fixings={5: "0"})}, "must be above zero"),
        (strip(5, 17, target="100") | {"opening": opened(12)}, "opening.accumulated: is required"),
        ({"opening": opened(12, knocked_in=4)}, "opening.knocked_in: is given, and the contract's terms allow none"),
        ({"barrier": barrier("up", knock_out="25"), "opening": opened(12, knocked_out=13)}, "is after the opening"),
        (
            {"barrier": barrier("up", knock_out="25"), "opening": opened(12, "as_traded", knocked_out=4)},
            "cannot be given",
        ),
        ({"strike": "100", "percent_of": 3, "opening": opened(12)}, "percent_of: leave it out"),
    ],
)
def test_an_opening_that_lacks_something_or_contradicts_the_terms_is_refused(terms, said):
    assert said in Scene().refuse(contract(**terms))


def test_a_command_cannot_reach_behind_an_opening_and_an_opening_cannot_pass_a_command():
    unwind = command("unwind", date=12, quantity="1", premium="1")
    assert "is not after the opening of 2023-01-12" in Scene(contract(opening=opened(12))).refuse(unwind)
    late = command("amend", "M", changes={"opening": opened(12)})
    assert "unwind K of 2023-01-12 is not after the opening" in Scene(contract(), unwind).refuse(late)


def test_a_structures_opening_goes_to_its_legs_which_add_their_own_past_and_open_together():
    ki = {"barrier": barrier("up", knock_in="24"), "opening": {"knocked_in": day(4)}}
    deal = structure(leg("bought", "put", "22"), leg("sold", "call", "23", **ki), premium="1") | {"opening": opened(12)}
    scene = Scene(deal, *bars(13, 17, "23.50"), day_end(17))
    assert scene.paid == ["FUND pays 500.00"]
    assert "send this amend to S" in scene.refuse(command("amend", "M", "S/1", changes={"opening": opened(11)}))
    apart = structure(leg("bought", "put", "22"), leg("sold", "call", "23", opening=opened(12)), id="T")
    assert "must have the first leg's date and terms" in scene.refuse(apart)


def test_tomorrows_copy_of_a_book_need_not_repeat_the_opening_and_may_not_change_it():
    scene = Scene(contract(opening=opened(12)))
    assert scene.send(contract(), contract(opening=opened(12))) == []
    assert "already registered with other terms" in scene.refuse(contract(opening=opened(11)))


def arriving_late(**terms):
    return Scene(*bars(2, 31, "24"), day_end(31), contract(premium="1", **terms))


def test_only_cash_that_was_due_over_ten_banking_days_ago_waits_on_arrival():
    scene = arriving_late(**strip(13, 16, 31))  # They pay on the 16th, on the 17th and in February.
    assert scene.held() == ["FUND pays 1000.00 after old_cash 2", "BANK pays 1000.00 after old_cash 13"]
    assert [each["obligation"] for each in scene.payments] == ["C:fixing:2", "C:fixing:3"]


def test_old_cash_is_released_by_an_accept_of_the_contract_and_dropped_by_an_opening():
    scene = arriving_late(expiry=31)
    assert scene.send(accept(date=2, through=31)) == []
    scene.send(accept("B", "C"))
    assert (scene.paid, scene.doubts) == (["BANK pays 1000.00", "FUND pays 1000.00"], {})
    scene = arriving_late(expiry=31)
    scene.send(command("amend", changes={"opening": opened(30, "as_traded")}))
    assert (scene.paid, scene.doubts, scene.held()) == (["BANK pays 1000.00"], {}, [])


def test_old_cash_whose_price_comes_after_the_contract_waits_too():
    scene = Scene(day_end(31), contract(expiry=10), *bars(2, 10, "24"))
    assert (scene.paid, [told(each) for each in standing(scene.events)][-2:]) == (
        [],
        ["doubted old_cash", "settlement exercise 1000.00 provisional"],
    )


@pytest.mark.parametrize("product", PRODUCTS)
def test_no_product_pays_its_past_unasked(product):
    deal = booking(product, "share", "D")
    history = history_of(random.Random(product), deal, "share")
    prices = [each for records in history.values() for each in records if "contract_id" not in each]
    scene = Scene(*prices, day_end(str(date(2023, 3, 1))), deal)
    assert (scene.payments, list(scene.doubts)) == ([], ["old_cash"])
    scene.send(accept("A", "D"))
    assert cash_of(scene) == cash_of(run([deal], [prices]))
