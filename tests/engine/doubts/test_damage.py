"""Damaged data never gets wrong cash paid, and the truth mends it. SEEDS sets how many markets are tried."""

import os
import random
from collections import Counter
from datetime import date
from decimal import Decimal

import pytest
from scenes import Scene, action, average, bar, barrier, command, contract, day_end, quote, standing
from subscriber import check_payments, check_stream

from gatilho.rules.holidays import published_calendar

DAYS = [str(day) for day in published_calendar("B3").days(date(2023, 1, 2), date(2023, 2, 17))]
FIGURES = ("high", "low", "close")


class Share:
    """A random walk with contracts on it: the true records, those that came on time, and those that mend them."""

    def __init__(self, symbol, dice):
        self.symbol, self.dice, price = symbol, dice, 20.0
        self.marks, self.on_time, self.extra, self.withheld = [], {}, [], []
        for day in DAYS:
            price *= dice.gauss(1, 0.02)
            high, low = price * dice.uniform(1, 1.02), price * dice.uniform(0.98, 1)
            self.marks.append(bar(day, f"{price:.2f}", symbol, high=f"{high:.2f}", low=f"{low:.2f}", distribution=1))
        self.book = [record for number in range(4) for record in self._contract(f"{symbol}-{number}")]

    def _contract(self, name):
        dice = self.dice
        life = DAYS[dice.randint(1, 5) : dice.randint(15, len(DAYS))]
        terms = {"id": name, "underlying": self.symbol, "right": dice.choice(("call", "put")), "strike": "20"}
        terms |= {"trade_date": life[0], "expiry": life[-1], "quote_lag": dice.choice((0, 1))}
        if dice.random() < 0.7:
            direction, near, far = dice.choice((("up", "21", "22.5"), ("down", "19", "17.5")))
            levels = dice.choice(({"knock_in": near}, {"knock_out": far}, {"knock_in": near, "knock_out": far}))
            if dice.random() < 0.4:
                levels["start"], levels["end"] = sorted(dice.sample(life[1:-1], 2))
            terms["barrier"] = barrier(direction, dice.choice(("continuous", "discrete")), **levels)
            terms |= {"rebate": dice.choice((None, "0.1")), "rebate_at": dice.choice(("expiry", "hit"))}
        if dice.random() < 0.3:
            terms["average"] = average(*sorted(dice.sample(life[2:], 3)))
        elif dice.random() < 0.4:
            early = command("early_exercise", f"{name}-X", name, date=dice.choice(life[2:]), quantity="300")
            return [contract(**terms, style="american"), early]
        return [contract(**terms)]

    def _span(self, longest):
        start = self.dice.randrange(2, len(DAYS))
        return self.marks[start : start + self.dice.randint(1, longest)]

    def lose_days(self):
        self.on_time |= {mark["date"]: None for mark in self._span(30)}

    def lose_ranges(self):
        self.on_time |= {mark["date"]: mark | {"high": None, "low": None} for mark in self._span(10)}

    def zero_prices(self):
        self.on_time |= {mark["date"]: mark | dict.fromkeys(FIGURES, "0") for mark in self._span(3)}

    def slip_decimals(self):
        places, names = self.dice.choice((1, -1, 2)), self.dice.choice((FIGURES, ["close"]))
        for mark in self._span(3):
            self.on_time[mark["date"]] = mark | {name: str(Decimal(mark[name]).scaleb(places)) for name in names}

    def bad_print(self):
        (mark,) = self._span(1)
        self.on_time[mark["date"]] = mark | {"high": None, "low": None}
        self.extra.append(quote(mark["date"], self.dice.choice(("17", "23", "2", "200")), symbol=self.symbol))

    def forget_a_split(self):
        self._forget(("split", "100"), lambda price: price / 2, counted=self.dice.choice((0, 1)))

    def forget_a_dividend(self):
        self._forget(("dividend", "0.6"), lambda price: price - Decimal("0.6"), counted=1)

    def _forget(self, step, reprice, counted):
        ex_date = self._span(1)[0]["date"]
        self.withheld.append(action(ex_date, step, symbol=self.symbol))
        for mark in (mark for mark in self.marks if mark["date"] >= ex_date):
            mark |= {name: f"{reprice(Decimal(mark[name])):.2f}" for name in FIGURES} | {"distribution": 1 + counted}


DAMAGES = (
    "lose_days",
    "lose_ranges",
    "zero_prices",
    "slip_decimals",
    "bad_print",
    "forget_a_split",
    "forget_a_dividend",
)


def run(shares, first, market):
    scene = Scene(*first, *(record for share in shares for record in share.book))
    for day in DAYS:
        scene.send(*(each for each in market if (each.get("date") or each["time"]).startswith(day)), day_end(day))
    return scene


def outcomes(scene):
    found = {event["contract_id"]: (event["status"], []) for event in scene.events}
    for event in standing(scene.events):
        if event["type"] == "settlement":
            found[event["contract_id"]][1].append((event["reason"], event["amount"]))
    return {name: (status, sorted(cash)) for name, (status, cash) in found.items()}


def net_paid(scene):
    net = Counter()
    for payment in scene.payments:
        net[payment["contract_id"]] += Decimal(payment["amount"]) * (1 if payment["payer"] == "BANK" else -1)
    return +net


@pytest.mark.parametrize("seed", range(int(os.environ.get("SEEDS", 6))))
def test_no_damage_gets_wrong_cash_paid_or_passes_in_silence_and_the_truth_mends_it(seed):
    dice = random.Random(seed)
    shares = [Share(f"S{number}", dice) for number in range(3 * len(DAMAGES))]
    for share, damage in zip(shares, DAMAGES * 3, strict=True):
        getattr(share, damage)()
    withheld = [record for share in shares for record in share.withheld]
    truth = run(shares, withheld, [mark for share in shares for mark in share.marks])
    assert not truth.doubts

    on_time = [record for s in shares for record in s.extra + [s.on_time.get(m["date"], m) for m in s.marks] if record]
    scene = run(shares, [], on_time)
    right, got = outcomes(truth), outcomes(scene)
    flagged = {e["contract_id"] for e in standing(scene.events) if e["type"] in ("doubted", "valuation_pending")}
    wrong = {name for name in right if got[name] != right[name]}
    assert wrong and wrong <= flagged
    assert all((each["reason"], each["amount"]) in right[each["contract_id"]][1] for each in scene.payments)

    repairs = withheld + [m | {"revision": 1} for share in shares for m in share.marks if m["date"] in share.on_time]
    scene.send(*dice.sample(repairs, len(repairs)))
    assert (outcomes(scene), scene.doubts, net_paid(scene)) == (right, {}, net_paid(truth))
    check_stream(scene.events)
    check_payments(scene.events, scene.payments)
