"""The table of every product, asset and command, and a seeded book of them in which several things go wrong at once.

Deals are traded on 17 January 2023 and expire by 1 February, when the listed options do.
"""

import random
from decimal import Decimal

from scenes import (
    accept,
    action,
    bar,
    barrier,
    bust,
    command,
    contract,
    day_end,
    knock,
    mark,
    note,
    observation,
    quote,
    single,
    structure,
)

DAYS = [*(f"2023-01-{each}" for each in (16, 17, 18, 19, 20, 23, 24, 25, 26, 27, 30, 31)), "2023-02-01"]
EVE, TRADED, *LIFE = DAYS
EXPIRY, LAST_DAY = LIFE[-2], "2023-02-10"
FIXINGS = [LIFE[1], LIFE[3], LIFE[4], LIFE[7], EXPIRY]

# Each has its terms and its usual price. Where the terms name no underlying, each deal has its own.
ASSETS = {
    "share": ({"asset": "equity"}, 20),
    "index": ({"asset": "index"}, 2_000),
    "foreign index": ({"asset": "foreign_index"}, 2_000),
    "rate index": ({"asset": "rate_index", "underlying": "INDEX:DI"}, 100),
    "dollar": ({"asset": "fx", "underlying": "USD/BRL"}, 5),
    "cross": ({"asset": "fx", "underlying": "EUR/USD"}, 1.2),
    "participant's dollar": ({"asset": "fx", "underlying": "USD/BRL", "source": "spot"}, 5),
    "commodity": ({"asset": "commodity"}, 20),
    "commodity in dollars": ({"asset": "commodity", "currency": "USD"}, 20),
    "quanto": ({"asset": "commodity", "currency": "USD", "conversion": "quanto", "quanto_rate": "5"}, 20),
    "commodity in reais": ({"asset": "commodity", "currency": "USD", "conversion": "in_reais"}, 100),
}
_MEMBERS = [{"symbol": "MEMB3", "initial": "30"}, {"symbol": "MIDX", "asset": "index"}]
_SHARED_PRICES = {"PTAX:USD": 5, "PTAX:EUR": 6, "INDEX:DI": 100, "INDEX:IDI": 100, "MEMB3": 30, "MIDX": 2_000}


def products(at, watch="continuous"):
    """By name, a contract's own terms or a structure's legs. `at(102)` is 102% of the underlying's usual price."""
    call, put = {"right": "call", "strike": at(99)}, {"right": "put", "strike": at(102)}
    out = {"barrier": barrier("up", watch, knock_out=at(104)), "rebate": "0.1"}
    at_hit = out | {"rebate_at": "hit"}
    touch = {"payoff": "touch", "right": None, "strike": None, "payout": "1"}
    american = {"style": "american"}
    listed = {"asset": "listed", "expiry": LIFE[-1], "right": "call"}

    def strip(dates=FIXINGS, **terms):
        return {"payoff": "strip", "expiry": dates[-1], "strip": {"dates": dates, "leverage": "2", **terms}}

    def legs(first, *others):
        return [first | {"side": "bought"}, *(each | {"side": "sold"} for each in others)]

    def observed(*levels, **terms):
        dates = [*(observation(when, *levels) for when in FIXINGS[:-1]), observation(EXPIRY, *levels[:2])]
        return {"type": "note", "observations": dates, **terms}

    return {
        "vanilla": call,
        "capped": call | {"limit": at(101)},
        "american": call | american,
        "american knock-out": call | american | out,
        "knock-out": call | out,
        "rebate at the hit": put | at_hit,
        "knock-in": put | {"barrier": barrier("down", watch, knock_in=at(97)), "rebate": "0.1"},
        "knock-in and knock-out": call | out | {"barrier": barrier("up", watch, knock_in=at(102), knock_out=at(105))},
        "corridor": call | {"barriers": [single("out", "up", at(105), watch), single("out", "down", at(95), watch)]},
        "asian": call | {"average": {"dates": FIXINGS}},
        "weighted asian": put | out | {"average": {"dates": FIXINGS[-2:], "weights": ["400", "600"]}},
        "digital": call | {"payoff": "digital", "payout": "1"},
        "one-touch": touch | {"barriers": [single("in", "up", at(103), watch)]},
        "no-touch": touch | {"barriers": [single("out", "down", at(96), watch)], "rebate": "0.1"},
        "in percent": {"right": "call", "strike": "99", "percent_of": TRADED},
        "forward start": {"right": "put", "strike": "102", "percent_of": LIFE[0]},
        "strip": call | strip(),
        "target forward": call | strip(target=f"{Decimal(at(4)) * 1000:.2f}"),
        "accumulator": call | strip() | at_hit,
        "accumulator on fixings": put | strip() | {"barriers": [single("out", "up", at(102), "fixings")]},
        "listed dollar": listed | {"underlying": "DOL", "strike": "4900"},
        "listed IDI": listed | {"underlying": "IDI", "strike": "98"},
        "spread with a knock-out": legs(call, call | out | {"strike": at(100)}),
        "two knock-outs": legs(put | at_hit, call | out),
        "calendar spread": legs(call, call | {"expiry": LIFE[4], "settlement_lag": 3}, put | at_hit),
        "american straddle": legs(call | american, put | american | out),
        "pair of strips": legs(call | strip(), put | strip(FIXINGS[1:]) | out),
        "target forward and a put": legs(put, call | strip(target=f"{Decimal(at(4)) * 1000:.2f}")),
        "autocall": observed("2", "98", "101", memory=True, knock_in=knock("95", watch, "misses")),
        "protected note": observed(
            basket="best", protection="100", participation="150", knock_out=knock("108", "discrete", rebate="1")
        ),
        "weighted note": observed("1", "99.5", "102", basket="weighted", knock_in=knock("100", "final")),
    }


PRODUCTS = list(products(str))
NOTES = [name for name, terms in products(str).items() if "type" in terms]


def booking(product, asset, name="C", **more):
    """One product on one asset. A listed option has its own. A note has two members, and this asset too if it can."""
    terms, usual = ASSETS[asset]
    watch = "discrete" if terms["asset"] in ("fx", "rate_index") else "continuous"
    own = products(lambda percent: f"{usual * percent / 100:.4f}", watch)[product]
    shared = {"id": name, "underlying": name, "trade_date": TRADED, "expiry": EXPIRY, "premium": "0.2"}
    if isinstance(own, list):
        return structure(*own, **shared | terms | more)
    if product in NOTES:
        members = [
            *[{"symbol": more.pop("underlying", name), **terms}] * (asset in ("share", "index", "foreign index")),
            *_MEMBERS,
        ]
        if own.get("basket") == "weighted":
            members = [
                each | {"weight": "30" if place else str(130 - 30 * len(members))} for place, each in enumerate(members)
            ]
        size = {"id": name, "trade_date": TRADED, "nominal": "1", "quantity": "1000", "premium": "0.2"}
        return note(members=members, **size | own | more)
    return contract(**shared | ({} if own.get("asset") == "listed" else terms) | own | more)


def legs_of(deal):
    """By id, the whole terms of each of its contracts."""
    if deal["type"] != "structure":
        return {deal["id"]: deal}
    return {f"{deal['id']}/{number}": deal["terms"] | leg for number, leg in enumerate(deal["legs"], 1)}


def usual_prices(asset, name="C"):
    """By symbol, of all that a deal on the asset may read."""
    terms, usual = ASSETS[asset]
    return _SHARED_PRICES | ({} if "underlying" in terms else {name: usual / 5 if "in reais" in asset else usual})


def session(when, close):
    """The end of a day for deals on the share C. The notes' other members stay where they began."""
    return [bar(when, close, "C"), bar(when, "30", "MEMB3"), bar(when, "2000", "MIDX"), day_end(when)]


def _commands(dice, legs, usual):
    """By type, the fields of a command that suits the deal, or None."""
    first, when = next(iter(legs.values())), dice.choice(LIFE[1:4])
    is_flexible, is_single, is_note = first.get("asset") != "listed", len(legs) == 1, "underlyings" in first
    dates = first.get("strip", {}).get("dates")
    price = f"{usual * dice.gauss(1, 0.02):.4f}"
    rulings = [{"target": "fixing", "date": dice.choice(dates), "price": price}] if dates else []
    rulings += [{"target": "final_price", "price": price}] * (not dates and first.get("payoff") != "touch")
    if "knock_out" in first.get("barrier", ()):
        rulings.append({"target": "knock_out", "date": when, "fired": dice.random() < 0.5})
    if is_note:
        rulings = [
            {"target": "fixing", "date": dice.choice(FIXINGS), "symbol": "MEMB3", "price": f"{dice.gauss(30, 0.6):.2f}"}
        ]
    changes = [{"settlement_lag": 2}, {"quantity": "1200"}, {"premium": "0.3"}]
    changes += [{"strip": first["strip"] | {"dates": dates[1:]}}] * 3 if dates and is_single else []
    return {
        "unwind": {"date": when, "quantity": "100", "premium": "0.5"},
        "transfer": is_flexible and {"date": dice.choice(LIFE[:4]), "holder": "NEW"},
        "amend": is_flexible and {"changes": dice.choice(changes)},
        "early_exercise": "style" in first and {"date": when, "quantity": "200"},
        "block_exercise": not any(is_note or "strip" in leg for leg in legs.values()) and dice.random() < 0.3 and {},
        "unblock_exercise": not is_note and dice.random() < 0.3 and {},
        "override": is_flexible and is_single and bool(rulings) and dice.choice(rulings),
        "release": first.get("asset") in ("fx", "commodity") and {},
    }


class TroubledBook:
    """`truth` is what a clean run gets. `records` come to the same in the end, by way of every kind of trouble.

    `arrivals` has each record with who gets it: "both", the "troubled" run alone, or an "informed" one. That one gets
    the right price at once wherever the trouble is of a kind that a monitor can see.
    """

    def __init__(self, seed, products=PRODUCTS):
        self._dice = dice = random.Random(seed)
        self.deals, self.commands, self.marks, self._arriving = {}, [], [], []
        prices = {}
        for number, product in enumerate(products):
            name, asset = f"D{number}", dice.choice(["share", "share", "commodity", *ASSETS])
            self.deals[name] = booking(product, asset, name)
            prices |= usual_prices(asset, name)
            self._book(self.deals[name], ASSETS[asset][1])
        closed = set()
        for number, calendar in enumerate(dice.sample(["B3", "ANBIMA", None], 2)):
            if calendar:  # Commands dated on it are in by then, so that none is refused for its date.
                holiday = {"type": "holiday", "id": f"H{number}", "calendar": calendar, "date": dice.choice(LIFE[4:-3])}
                self._send(holiday, self._later(holiday["date"]), is_true=True)
                closed.add(holiday["date"])
        for symbol, usual in prices.items():
            self._prices(symbol, usual, closed)
        self._arriving += [(place + 0.99, day_end(when), "both") for place, when in enumerate(DAYS)]
        self._arriving += [(place + 1, *rest) for place, *rest in self._arriving if dice.random() < 0.03]
        self.arrivals = [rest for _, *rest in sorted(self._arriving, key=lambda each: each[0])]
        self.records = [record for record, seen_by in self.arrivals if seen_by != "informed"]

    def truth(self, refused):
        """`refused` has the ids of the commands that the troubled run did not take."""
        commands = [record for _, record in sorted(self.commands, key=lambda pair: pair[0])]
        return [*self.deals.values(), *(each for each in commands if each.get("id") not in refused), *self.marks]

    def closing(self):
        """Every day ends, and somebody accepts what even the true prices leave in doubt."""
        return [day_end(LAST_DAY), *(accept(f"{name}-closing", name) for name in self.deals)]

    def _send(self, record, place, is_true=False, to="both"):
        self._arriving.append((place, record, to))
        self.commands += [(place, record)] * is_true

    def _on(self, when):
        return DAYS.index(when) + self._dice.uniform(0.5, 0.9)

    def _later(self, when):
        return self._dice.uniform(DAYS.index(when) + 1, len(DAYS) + 3)

    def _book(self, deal, usual):
        dice, name, legs = self._dice, deal["id"], legs_of(deal)
        booked = dice.choice([0, 1.1, 1.1])
        if dice.random() < 0.15:  # The total is typed as the unit premium.
            mistyped = {"premium": "200000"}
            self._send(deal | (mistyped if len(legs) == 1 else {"terms": deal["terms"] | mistyped}), booked)
            self._send(command("amend", f"{name}-mend", name, changes={"premium": "0.2"}), dice.uniform(2, 3))
        else:
            self._send(deal, booked)
        for kind, fields in _commands(dice, legs, usual).items():
            if fields is not False and dice.random() < (0.6 if kind in ("unwind", "early_exercise") else 0.3):
                when = fields.get("date", LIFE[1])
                place = self._on(when) if "date" in fields and dice.random() < 0.6 else self._later(when)
                self._send(command(kind, f"{name}-{kind}", name, **fields), place, is_true=True)
        if dice.random() < 0.3:
            when, premium = dice.choice(LIFE[:4]), dice.choice(["0.7", "0.7", "70000"])
            wrong = command("unwind", f"{name}-wrong", name, date=when, quantity="300", premium=premium)
            self._send(wrong, self._on(when))
            self._send(command("revoke", f"{name}-revoke", name, revokes=wrong["id"]), self._later(when))
        if next(iter(legs.values())).get("source") == "spot":
            for when in DAYS[:-2]:
                given = command("participant_price", f"{name}-{when}", name, date=when, dollar_rate=self._near(5))
                on_time, is_late = max(1.2, self._on(when)), dice.random() < 0.15
                self._send(given, on_time, to="informed")
                self._send(given, self._later(when) if is_late else on_time, is_true=True)
        if dice.random() < 0.05:
            last = max(at for at, record, _ in self._arriving if name in (record["id"], record.get("contract_id")))
            self._send(command("cancel", f"{name}-cancel", name), last + dice.uniform(0.5, 9), is_true=True)

    def _near(self, usual):
        return f"{usual * self._dice.gauss(1, 0.02):.{2 if usual > 10 else 4}f}"

    def _prices(self, symbol, usual, closed):
        """Nobody can tell that a mark is missing from a day that proves to be a holiday, so none is."""
        dice, open_days = self._dice, [when for when in DAYS[1:] if when not in closed]
        troubled = dict(zip(dice.sample(open_days, 4), dice.choices(_TROUBLES, k=4), strict=True))
        for when in DAYS:
            low, close, high = sorted((self._near(usual) for _ in range(3)), key=Decimal)
            figures = {"close": close} | ({} if ":" in symbol else {"high": high, "low": low, "settlement": close})
            self.marks.append(mark(when, symbol=symbol, **figures))
            troubled.get(when, TroubledBook._on_time)(self, self.marks[-1])
        if ":" not in symbol and dice.random() < 0.3:
            when = dice.choice(LIFE)
            dividend = action(when, ("dividend", f"{usual / 100:.2f}"), symbol=symbol)
            self._send(dividend, self._later(when), is_true=True)
        elif ":" not in symbol and dice.random() < 0.3:  # It takes the strike below zero, and is withdrawn.
            when = dice.choice(LIFE)
            self._send(action(when, ("other", f"{usual * 2:.2f}"), symbol=symbol), self._later(when), to="troubled")
            self._send(action(when, symbol=symbol, revision=1), self._later(when), to="troubled")

    def _on_time(self, true, to="both"):
        """An informed run is never behind the other."""
        place = 0.5 if true["date"] == EVE else DAYS.index(true["date"]) + 0.5 if to == "informed" else None
        self._send(true, place or self._on(true["date"]), to=to)

    def _late(self, true):
        self._on_time(true, to="informed")
        self._send(true, self._later(true["date"]))

    def _wrong(self, true, factor, to):
        """At first, or in a later revision. A still later one has the truth."""
        wrong = _scaled(true, factor) | {"revision": 1}
        first, second = sorted(self._later(true["date"]) for _ in range(2))
        is_first = self._dice.random() < 0.5
        self._on_time(true, to="informed" if is_first else "both")
        self._send(wrong, self._on(true["date"]) if is_first else first, to=to)
        self._send(true | {"revision": 2}, second)

    def _a_little_off(self, true):
        self._wrong(true, self._dice.choice(["0.96", "0.999", "1.001", "1.05"]), to="both")

    def _off_beside_a_vendor(self, true):
        """The vendor is right, and comes first. So a monitor can see even a small error."""
        self._send(true | {"vendor": "second"}, DAYS.index(true["date"]) + 0.4)
        self._wrong(true, self._dice.choice(["0.96", "0.999", "1.05"]), to="troubled")

    def _a_vendor_off(self, true):
        self._on_time(true)
        wrong = _scaled(true, self._dice.choice(["0.96", "1.001", "1.05"])) | {"vendor": "second"}
        self._send(wrong, DAYS.index(true["date"]) + 0.95, to="troubled")
        self._send(true | {"vendor": "second", "revision": 1}, self._later(true["date"]), to="troubled")

    def _slipped(self, true):
        self._wrong(true, "10", to="troubled")

    def _zero(self, true):
        self._wrong(true, "0", to="troubled")

    def _false_print(self, true):
        """Where the mark is late too, the day ends on it."""
        when, price = true["date"], f"{Decimal(true['close']) * Decimal(self._dice.choice(['0.9', '1.1'])):.2f}"
        if ":" not in true["symbol"]:
            self._send(quote(when, price, symbol=true["symbol"]), DAYS.index(when) + 0.2, to="troubled")
            self._send(bust(when, price, symbol=true["symbol"]), self._later(when), to="troubled")
        self._dice.choice([self._on_time, self._late])(true)


def _scaled(true, factor):
    names = true.keys() & {"high", "low", "close", "settlement"}
    return true | {name: f"{Decimal(true[name]) * Decimal(factor):.4f}" for name in names}


_TROUBLES = [
    TroubledBook._off_beside_a_vendor,
    TroubledBook._a_vendor_off,
    TroubledBook._late,
    TroubledBook._late,
    TroubledBook._a_little_off,
    TroubledBook._a_little_off,
    TroubledBook._slipped,
    TroubledBook._zero,
    TroubledBook._false_print,
]
