"""The benchmark's seeded book and feed."""

import json
import random
from datetime import date

from gatilho.engine.journal import partition_of
from gatilho.rules.holidays import published_calendar

PARTITIONS = 8
PRODUCTS = 25
SYMBOLS = [f"S{number:03}" for number in range(200)]
DAYS = list(published_calendar("B3").days(date(2015, 1, 5), date(2025, 12, 30)))
SPOT = 5_000
"""Centavos. Every symbol starts each day here."""

_A_MINUTE = 200
_LIFE = 120


def line(**record):
    return json.dumps(record, separators=(",", ":"), default=str).encode()


def reais(centavos):
    return f"{centavos // 100}.{centavos % 100:02}"


def quote(symbol, day, price, at="17:00:00"):
    return line(type="quote", symbol=symbol, time=f"{day}T{at}-03:00", price=reais(price))


def mark(symbol, day, close=SPOT, reach=0):
    return line(
        type="mark", symbol=symbol, date=day, close=reais(close), high=reais(close + reach), low=reais(close - reach)
    )


def day_end(day):
    return line(type="day_end", date=day)


def contract(name, symbol, first=0, life=_LIFE, **more):
    terms = {
        "type": "contract",
        "id": name,
        "asset": "equity",
        "underlying": symbol,
        "right": "call",
        "strike": "49.00",
    }
    terms |= {"quantity": "10000", "trade_date": DAYS[first], "expiry": DAYS[first + life]}
    return line(**terms | {"holder": f"FUND-{len(name)}", "writer": "BANK-B"} | more)


def knock_out(name, symbol, level, start=None, **more):
    window = {"start": start, "end": start} if start else {}
    return contract(
        name,
        symbol,
        barrier={"direction": "up", "monitoring": "continuous", "knock_out": reais(level), **window},
        **more,
    )


def note(name, symbols, first, series):
    """A worst-of autocall with six observations, of which the first is two days on. Each series has its own prices."""
    members = [{"symbol": symbol, "initial": f"{51 + series / 100_000:.5f}"} for symbol in symbols]
    schedule = {"dates": [DAYS[first + 2 + 120 * n] for n in range(6)], "coupon_level": "80", "call_level": "100"}
    terms = {"type": "note", "id": name, "trade_date": DAYS[first], "nominal": "1000", "quantity": "200"}
    terms |= {"underlyings": members, "schedule": schedule | {"coupon": "5"}, "memory": True, "protection": "0"}
    knock_in = {"level": "60", "monitoring": "continuous", "at_level": "fires"}
    return line(**terms, knock_in=knock_in, holder=f"FUND-{len(name)}", writer="BANK-B")


def retail_book(count, symbol, products, first=0):
    """Calls that knock out on a fall. A product's clients differ only in their names and quantities.

    With no number of products, every contract has its own strike and level.
    """
    for number in range(count):
        kind = number % products if products else number
        level, strike = f"{45 - 5 * kind / (products or count):.4f}", f"{49 + kind / (products or count):.4f}"
        terms = {"barrier": {"direction": "down", "monitoring": "continuous", "knock_out": level}, "strike": strike}
        terms |= _client(number) | {"rebate": "0.10"}
        yield contract(f"{symbol}-{number:06}", symbol, first, **terms)


def expiring_calls(count, symbol, products, first, life):
    """They end in the money. Products and their clients are as in `retail_book`."""
    for number in range(count):
        strike = f"{48 + (number % products if products else number) / (products or count):.5f}"
        yield contract(f"{symbol}-{number:06}", symbol, first, life, strike=strike, **_client(number))


def _client(number):
    return {"holder": f"CLIENT-{number:06}", "quantity": str(100 * (1 + number % 47))}


def mixed_book(count, stem="C", nearest=30, first=0, life=_LIFE):
    """Seven in ten have a barrier, from `nearest` to 1,500 centavos away; 15% are averages and 15% vanillas."""
    dice = random.Random(stem)
    for number in range(count):
        kind, sign, span = dice.random(), dice.choice((1, -1)), dice.randint(life // 2, life)
        more = {"premium": f"{dice.uniform(0.5, 3):.4f}", "strike": reais(SPOT + dice.randint(-300, 300))}
        if kind < 0.7:
            level = reais(SPOT + sign * dice.randint(nearest, 1_500))
            more["barrier"] = {
                "direction": "up" if sign > 0 else "down",
                "monitoring": "continuous" if kind < 0.55 else "discrete",
                dice.choice(("knock_in", "knock_out")): level,
            }
            more |= {"rebate": "0.10"} if number % 2 else {}
        elif kind < 0.85:
            more["average"] = {"dates": DAYS[first + span - 4 : first + span + 1]}
        yield contract(f"{stem}-{number:07}", dice.choice(SYMBOLS), first, span, **more)


def tape(day, count):
    """(symbol, line): random walks of 200 trades a minute, of which about a tenth are a minute's new extreme."""
    dice, prices = random.Random(str(day)), dict.fromkeys(SYMBOLS, SPOT)
    steps = dice.choices((-1, 0, 1), (0.36, 0.28, 0.36), k=count)
    for number, (symbol, step) in enumerate(zip(dice.choices(SYMBOLS, k=count), steps, strict=True)):
        prices[symbol] += step
        minutes, milliseconds = divmod(number * 60_000 // (_A_MINUTE * len(SYMBOLS)), 60_000)
        at = f"{10 + minutes // 60}:{minutes % 60:02}:{milliseconds // 1000:02}.{milliseconds % 1000:03}"
        yield symbol, b'{"type":"quote","symbol":"%s","time":"%sT%s-03:00","price":"%s"}' % (
            symbol.encode(), str(day).encode(), at.encode(), reais(prices[symbol]).encode(),
        )  # fmt: skip


def symbol_in(partition, stem):
    return next(name for n in range(1_000) if partition_of(name := f"{stem}{n}", PARTITIONS) == partition)
