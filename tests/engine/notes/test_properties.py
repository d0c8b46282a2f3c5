"""What holds of any note on any prices. SEEDS sets how many books of thirty."""

import os
import random
from collections import defaultdict
from decimal import Decimal
from fractions import Fraction

import pytest
from random_notes import DAYS, SYMBOLS, cash_by_the_rules, random_bars, random_book, records_of
from scenes import Scene, contract, knock, note, observation, single, standing
from subscriber import check_payments, check_stream

pytestmark = pytest.mark.parametrize("seed", range(int(os.environ.get("SEEDS", 3))))


def cash(*records):
    """By contract: the day, the reason and the amount of each sum. All of it has been paid."""
    scene, found = Scene(*records), defaultdict(list)
    check_stream(scene.events)
    sums = [each for each in standing(scene.events) if each["type"] == "settlement"]
    assert check_payments(scene.events, scene.payments).out().total() == len(sums)
    for each in sorted(sums, key=lambda each: (each["date"], each["reason"])):
        found[each["contract_id"]].append((each["date"], each["reason"], Fraction(each["amount"])))
    return found


def in_percent(terms, amount):
    return 100 * amount / Fraction(terms["nominal"]) / Fraction(terms["quantity"])


def test_the_engine_agrees_with_a_plain_reading_of_the_rules_in_any_order_of_arrival(seed):
    notes, bars = random_book(seed)
    records, expected = records_of(bars), {each["id"]: cash_by_the_rules(each, bars) for each in notes}
    assert cash(*notes, *records) == expected
    assert cash(*notes, *random.Random(seed).sample(records, len(records))) == expected


def test_a_protected_note_never_redeems_under_its_protection(seed):
    notes, bars = random_book(seed)
    notes = [each | {"protection": "99", "nominal": "1000", "knock_in": knock("105", "final")} for each in notes]
    paid = cash(*notes, *records_of(bars))
    redeemed = [in_percent(each, amount) for each in notes for _, why, amount in paid[each["id"]] if why != "coupon"]
    assert len(redeemed) == len(notes)
    assert min(redeemed) >= 99


def test_with_memory_the_coupons_up_to_the_last_one_paid_add_up_to_their_schedule(seed):
    notes, bars = random_book(seed)
    notes = [each | {"memory": True, "nominal": "10000"} for each in notes]  # No amount is cut.
    paid = cash(*notes, *records_of(bars))
    for terms in notes:
        coupons = {day: amount for day, why, amount in paid[terms["id"]] if why == "coupon"}
        scheduled = [
            each.get("coupon", 0) for each in terms["observations"] if each["date"] <= max(coupons, default="")
        ]
        assert in_percent(terms, sum(coupons.values())) == sum(map(Fraction, scheduled))


def test_the_order_of_the_members_changes_nothing(seed):
    def facts(notes):
        events = standing(Scene(*notes, *records_of(bars)).events)
        said = ("contract_id", "type", "date", "performance", "amount", "price", "member", "underlying")
        return sorted(str([*map(each.get, said)]) for each in events if each["type"] != "registered")

    notes, bars = random_book(seed)
    assert facts(notes) == facts([each | {"underlyings": each["underlyings"][::-1]} for each in notes])


def test_a_split_of_a_member_with_its_prices_changes_no_cash(seed):
    (notes, bars), dice = random_book(seed), random.Random(seed)
    split = dice.choice(list(SYMBOLS)), dice.choice(DAYS[1:10])  # Half of any of these prices needs no cut.
    assert cash(*notes, *records_of(bars, split)) == cash(*notes, *records_of(bars))


@pytest.mark.parametrize("monitoring", ["discrete", "continuous"])
def test_a_note_of_one_member_pays_what_its_options_and_its_principal_do(seed, monitoring):
    """R$ 10,000 is 1.5 calls with a limit and a knock-out for each share that it buys, less a put with a knock-in."""
    records = []
    for symbol, first in SYMBOLS.items():
        at = {percent: f"{Decimal(first) * percent / 100}" for percent in (94, 100, 108, 114)}
        barriers = {"knock_in": knock("94", monitoring), "knock_out": knock("114", monitoring, rebate="3")}
        both = {"trade_date": DAYS[0], "id": symbol}
        terms = both | barriers | {"participation": "150", "cap": "108"}
        records.append(note(observation(DAYS[-1]), members=[(symbol, at[100])], **terms))
        option = both | {"underlying": symbol, "strike": at[100], "expiry": DAYS[-1]}
        call = {"limit": at[108], "rebate": f"{Decimal(first) / 50}", "quantity": str(15_000 // first)}
        call["barriers"] = [single("out", "up", at[114], monitoring, start=DAYS[1])]
        put = {"right": "put", "quantity": str(10_000 // first)}
        put["barriers"] = [single("in", "down", at[94], monitoring, start=DAYS[1])]
        records += (
            contract(**option | call | {"id": f"{symbol}-call"}),
            contract(**option | put | {"id": f"{symbol}-put"}),
        )
    paid = cash(*records, *records_of(random_bars(random.Random(seed))))
    for symbol in SYMBOLS:
        whole, call, put = (sum(amount for *_, amount in paid[symbol + each]) for each in ("", "-call", "-put"))
        assert whole == 10_000 + call - put
