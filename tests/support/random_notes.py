"""Seeded notes with their prices, and what they pay by a plain reading of the rules, with no code of the engine."""

import random
from datetime import date, timedelta
from fractions import Fraction
from math import floor

from scenes import action, day_end, knock, mark, note, observation

SYMBOLS = {"PETR4": 20, "VALE3": 50, "ITUB4": 25, "BBAS3": 40, "WEGE3": 10}
# A stretch with no holiday. The first day is the strike date.
DAYS = [str(day) for number in range(28) if (day := date(2023, 3, 1) + timedelta(number)).weekday() < 5]


def cut(number, places):
    return Fraction(floor(number * 10**places), 10**places)


def random_bars(dice):
    """By symbol and day: the low, the close and the high. They are multiples of 2%, so that levels are met exactly."""
    found = {}
    for symbol, first in SYMBOLS.items():
        percent, found[symbol] = 100, {}
        for day in DAYS:
            spread = [percent - dice.choice([0, 2, 4]), percent, percent + dice.choice([0, 2, 4])]
            found[symbol][day] = [Fraction(first * each, 100) for each in spread]
            percent = min(130, max(76, percent + dice.choice([-4, -2, 0, 2, 4])))
    return found


def random_note(dice, name="C", **more):
    symbols, basket = dice.sample(list(SYMBOLS), dice.randint(1, 4)), dice.choice(["worst", "best", "weighted"])
    members = [
        {"symbol": each} | ({"initial": "%.2f" % (SYMBOLS[each] * 1.01)} if dice.random() < 0.2 else {})
        for each in symbols
    ]
    for place, member in enumerate(members if basket == "weighted" else ()):
        member["weight"] = str(17 if place else 100 - 17 * (len(members) - 1))
    days = sorted(dice.sample(DAYS[1:], dice.randint(1, 6)))
    dates = [observation(day, call_level=day != days[-1] and dice.choice([None, "104", "110"])) for day in days]
    for each in dates:
        if dice.random() < 0.8:
            each |= {"coupon": dice.choice(["1.5", "2.3333"])} | dice.choice([{}, *[{"coupon_level": "98"}] * 3])
    terms = {"basket": basket, "memory": dice.random() < 0.6, "protection": dice.choice(["0", "0", "95", "100"])}
    terms |= {"participation": dice.choice(["0", "133.3"]), "strike": dice.choice(["100", "96"])}
    terms |= {"cap": dice.choice([None, "108"]), "nominal": dice.choice(["1000", "987.65"]), "quantity": "7"}
    for kind, levels, decided_by in (("knock_in", ["90", "96"], "worst"), ("knock_out", ["106", "112"], "best")):
        ways = ["final", *["discrete", "continuous"] * (basket == decided_by or len(members) == 1)]
        if dice.random() < 0.7:
            terms[kind] = knock(dice.choice(levels), dice.choice(ways), dice.choice(["fires", "misses"]))
    if "knock_out" in terms:
        terms["knock_out"]["rebate"] = dice.choice(["0", "2.5"])
    return note(*dates, members=members, id=name, trade_date=DAYS[0], **terms | more)


def records_of(bars, split=None):
    """`split` is a symbol and the day from which it trades at a half."""
    records = [action(split[1], ("split", "100"), symbol=split[0])] if split else []
    for day in DAYS:
        for symbol, by_day in bars.items():
            factor = 2 if split and symbol == split[0] and day >= split[1] else 1
            low, close, high = (f"{float(each / factor):.2f}" for each in by_day[day])
            records.append(mark(day, close, symbol, low=low, high=high))
        records.append(day_end(day))
    return records


def random_book(seed, count=30):
    dice = random.Random(seed)
    return [random_note(dice, f"N{number}") for number in range(count)], random_bars(dice)


def cash_by_the_rules(terms, bars):
    """The day, the reason and the amount of each sum."""
    members, number = terms["underlyings"], lambda name, usual=None: Fraction(terms.get(name, usual))

    def of_members(day, figure):
        initials = (Fraction(each.get("initial") or bars[each["symbol"]][DAYS[0]][1]) for each in members)
        return [
            cut(100 * bars[m["symbol"]][day][figure] / first, 8) for m, first in zip(members, initials, strict=True)
        ]

    def performance(day):
        if terms["basket"] == "weighted":
            return cut(
                sum(Fraction(m["weight"]) * p for m, p in zip(members, of_members(day, 1), strict=True)) / 100, 8
            )
        return (min if terms["basket"] == "worst" else max)(of_members(day, 1))

    def has_fired(kind, sign, final):
        if not (barrier := terms.get(kind)):
            return False
        figure = 1 + sign * (barrier["monitoring"] == "continuous")
        seen = [each for day in DAYS[1:] if day <= final for each in of_members(day, figure)]
        beyond = max(
            sign * (each - Fraction(barrier["level"]))
            for each in ([performance(final)] if barrier["monitoring"] == "final" else seen)
        )
        return beyond > 0 or (beyond == 0 and barrier["at_level"] == "fires")

    percents, missed = [], 0
    for each in terms["observations"]:
        day, now = each["date"], performance(each["date"])
        if "coupon" in each and now >= Fraction(each.get("coupon_level", 0)):
            percents.append((day, "coupon", Fraction(each["coupon"]) + missed))
            missed = 0
        elif "coupon" in each and terms["memory"]:
            missed += Fraction(each["coupon"])
        if "call_level" in each and now >= Fraction(each["call_level"]):
            percents.append((day, "redemption", 100))
            break
    else:
        gain = number("participation") * max(0, min(now, number("cap", now)) - number("strike")) / 100
        gain = Fraction(terms["knock_out"]["rebate"]) if has_fired("knock_out", 1, day) else gain
        loss = max(0, 100 - now) if has_fired("knock_in", -1, day) else 0
        percents.append((day, "redemption", max(number("protection"), 100 + gain - loss)))
    return [(day, why, cut(number("nominal") * number("quantity") * each / 100, 2)) for day, why, each in percents]
