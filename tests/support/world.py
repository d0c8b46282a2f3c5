"""A seeded January 2023 in which everything goes wrong: gaps, zeros, busts, revisions and withdrawn actions."""

import random
from decimal import Decimal

from scenes import (
    accept,
    action,
    average,
    barrier,
    bust,
    command,
    contract,
    day,
    day_end,
    knock,
    mark,
    note,
    observation,
    quote,
    single,
    structure,
    symbol_change,
)

SESSIONS = (2, 3, 4, 5, 6, 9, 10, 11, 12, 13, 16, 17, 18, 19, 20)
SPOTS = {"PETR4": 23, "VALE3": 80, "IBOV": 1_000, "ICFH23": 4, "PTAX:USD": 5, "PTAX:EUR": 6}
LIVE = ("PETR4", "VALE3", "IBOV", "ICFH23")

_KINDS = [
    ({"asset": "equity", "underlying": "PETR4"}, 23),
    ({"asset": "equity", "underlying": "VALE3"}, 80),
    ({"asset": "index", "underlying": "IBOV"}, 1_000),
    ({"asset": "fx", "underlying": "USD/BRL"}, 5),
    ({"asset": "fx", "underlying": "EUR/USD"}, 1.2),
    ({"asset": "commodity", "underlying": "ICFH23", "currency": "USD"}, 4),
    ({"asset": "commodity", "underlying": "ICFH23", "currency": "USD", "conversion": "in_reais"}, 20),
]
_RATE_INDEX = ({"asset": "rate_index", "underlying": "INDEX:DI"}, 100)


class World:
    """`commands` must keep their order. `market` may come in any. `exotic` adds what the naive model lacks.

    So does `notes`, which adds those alone.
    """

    def __init__(self, seed, contracts=24, exotic=False, notes=False):
        self.random, self._exotic = random.Random(seed), exotic
        self.commands, self.market = [], []
        for number in range(contracts):
            (self._wider_contract if exotic and number % 2 else self._contract)(f"C{number}")
        for symbol in ("PETR4", "VALE3"):
            self._actions(symbol)
        for when in SESSIONS:
            for symbol, spot in SPOTS.items():
                self._day(symbol, spot, when)
            if exotic:
                self._rates(when)
            if when < SESSIONS[-1] and self._chance(0.8):  # The last day stays open.
                self.market.append(day_end(when))
        if exotic:
            self._spoil()
            self._second_opinions()
            self._rename()
        for number in range(contracts // 4 if exotic or notes else 0):
            self._note(f"N{number}")

    def delivery(self, disorder):
        """Every record, some twice. `disorder` is how many places a market record may stray."""
        stray = self.random.uniform
        market = [(place + stray(0, disorder) * self._chance(0.3), record) for place, record in enumerate(self.market)]
        market += [(place + stray(0, 50), record) for place, record in market if self._chance(0.1)]
        places = sorted(stray(-len(self.market), len(self.market) * 0.5) for _ in self.commands)
        commands = list(zip(places, self.commands, strict=True))
        commands += [(place + stray(0, 300), record) for place, record in commands if self._chance(0.1)]
        return [record for _, record in sorted(market + commands, key=lambda pair: pair[0])]

    def _chance(self, probability):
        return self.random.random() < probability

    def _near(self, spot, spread=0.03, places=2):
        return f"{spot * self.random.gauss(1, spread):.{places}f}"

    def _day(self, symbol, spot, when):
        if symbol in LIVE:
            for _ in range(self.random.randint(0, 5)):
                at = f"10:0{self.random.randint(0, 1)}:{self.random.randint(10, 14)}"
                price = self.random.choice(("0", "-1")) if self._chance(0.02) else self._near(spot)
                named = {"trade_id": len(self.market)} if len(self.market) % 2 else {}
                self.market.append(quote(when, price, at, symbol, **named))
                if self._chance(0.2):
                    by_id = {"type": "bust", "symbol": symbol, "date": day(when), **named}
                    self.market.append(by_id if named and len(self.market) % 4 else bust(when, price, at, symbol))
        for revision in range(self.random.choice((0, 1, 1, 1, 1, 1, 2))):
            low, close, high = sorted((self._near(spot, places=2 if spot > 10 else 4) for _ in range(3)), key=Decimal)
            close = "0" if self._chance(0.02) else close
            self.market.append(mark(when, close, symbol, settlement=close, revision=revision))
            if symbol in LIVE and self._chance(0.6):
                self.market.append(mark(when, None, symbol, high=high, low=low, revision=revision))

    def _spoil(self):
        """Slipped decimals, distribution numbers that change for no reason, a Saturday's quote, and controls."""
        for record in self.market:
            if record["type"] == "mark" and record["close"]:
                record["close"] += "e1" * self._chance(0.03)
                record["distribution"] = int(record["date"][-2:]) // 12 if record["symbol"] == "PETR4" else None
        self.market.append(quote(7, "30"))
        controls = {"type": "controls", "start": "2023-01-05", "suspect_move": "8"}
        self.market += [controls | {"id": "K1"}, controls | {"id": "K2", "symbol": "IBOV", "closes_only": True}]

    def _second_opinions(self):
        """Two vendors that are now and then wrong or alone, late trades, an action with no rule, and a new tax."""
        for place in reversed(range(len(self.market))):
            record = self.market[place]
            if record["type"] == "mark" and self._chance(0.3):
                figures = [name for name in ("high", "low", "close", "settlement") if record.get(name)]
                factor = Decimal(self.random.choice(("1", "1", "1.001", "0.97")))
                theirs = record | {name: str(Decimal(record[name]) * factor) for name in figures}
                self.market[place : place + self._chance(0.3)] = [theirs | {"vendor": self.random.choice("ab")}]
            elif record["type"] == "quote" and self._chance(0.1):
                self.market.insert(place, record | {"time": f"{record['time'][:10]}T17:00:00-03:00", "trade_id": None})
        controls = {"type": "controls", "start": "2023-01-09"}
        for record in (
            controls | {"id": "K3", "vendors": ["b"], "tolerance": "0.2"},
            controls | {"id": "K4", "symbol": "VALE3", "sources": 2},
            action(14, {"kind": "unhandled", "description": "a spin-off"}, symbol="VALE3"),
            {"type": "tax_rate", "id": "K5", "kind": "interest", "start": "2023-01-10", "tax": "20"},
        ):
            self.market.insert(self.random.randrange(len(self.market)), record)

    def _rename(self):
        """PETR4 becomes NEWT3, and then LAST3. The first change is revised."""
        first, second = sorted(self.random.sample(SESSIONS[2:], 2))
        for record in self.market:
            if record.get("symbol") == "PETR4" and self._chance(0.9):
                when = int((record.get("date") or record.get("ex_date") or record["time"])[8:10])
                record["symbol"] = "PETR4" if when < first else "NEWT3" if when < second else "LAST3"
        changes = [
            symbol_change(3, new_symbol="VALE3"),
            symbol_change(first, revision=1, factor="1.01"),
            symbol_change(second, "NEWT3", "LAST3"),
        ]
        for change in changes:
            self.market.insert(self.random.randrange(len(self.market)), change)

    def acceptances(self):
        """Their effect depends on when they come, so they are in neither `commands` nor `market`."""
        for number in range(8):
            first, last = sorted(self.random.sample(SESSIONS, 2))
            yield accept(f"A{number}", symbol=self.random.choice([*SPOTS, "NEWT3"]), date=first, through=last)
            yield accept(
                f"B{number}", self.random.choice([each["id"] for each in self.commands if "trade_date" in each])
            )
        yield {"type": "revoke", "id": "R", "revokes": "A0"}

    def _rates(self, when):
        if self._chance(0.9):
            self.market.append(mark(when, self._near(900), "RATE:DI"))
        if self._chance(0.3):
            self.market.append(mark(when, self._near(100), "INDEX:DI"))

    def _actions(self, symbol):
        steps = [("dividend", "0.3"), ("interest", "0.25"), ("bonus", "2"), ("reverse_split", "0.98"), ("other", "22")]
        for ex_date in self.random.sample(SESSIONS, 2):
            for revision in range(self.random.randint(1, 2)):
                chosen = self.random.choices(steps, (4, 4, 4, 4, 0.5), k=self.random.randint(not revision, 2))
                self.market.append(action(ex_date, *chosen, symbol=symbol, revision=revision))

    def _contract(self, name):
        choose = self.random.choice
        terms, spot = choose(_KINDS + [_RATE_INDEX] * self._exotic)
        first = self.random.randint(0, 6)
        life = SESSIONS[first : self.random.randint(first + 3, len(SESSIONS))]
        right, strike = choose(("call", "put")), self._near(spot, places=4)
        terms = terms | {
            "id": name,
            "right": right,
            "strike": strike,
            "quantity": "1000.55",
            "quote_lag": choose((0, 1)),
        }
        terms |= {"trade_date": life[0], "expiry": life[-1], "premium": choose((None, "0.123"))}
        if self._chance(0.3):
            terms["limit"] = f"{float(strike) * (1.02 if right == 'call' else 0.98):.4f}"
        if self._chance(0.4):
            dates = sorted(self.random.sample(life[1:], 2))
            terms["average"] = average(*dates, weights=choose((None, ["3.33", "7"])))
        if self._chance(0.75):
            terms |= {"barrier": self._barrier(terms, spot, life), "rebate": choose((None, "0.05"))}
            terms["rebate_at"] = choose(("expiry", "hit"))
        orders = [
            command("unwind", f"{name}-U{n}", name, date=choose(life), quantity="200.11", premium="0.5")
            for n in range(choose((0, 0, 1, 2)))
        ]
        if not orders and terms["asset"] != "equity" and self._chance(0.2):
            orders = [command("unwind", f"{name}-U", name, date=choose(life), quantity="1000.55", premium="0.5")]
        elif self._exotic:
            orders += self._rulings(name, terms, spot, life, whole=not orders)
        self.commands += [contract(**terms), *orders]

    def _wider_contract(self, name):
        """Several barriers, the other payoffs, terms in percent, transfers and structures."""
        choose = self.random.choice
        terms, spot = choose([*_KINDS, _RATE_INDEX])
        first = self.random.randint(0, 4)
        life = SESSIONS[first : self.random.randint(first + 7, len(SESSIONS))]
        terms = terms | {"quantity": "1000", "trade_date": life[0], "expiry": life[-1], "quote_lag": choose((0, 1))}
        if self._chance(0.3):
            terms, spot = terms | {"percent_of": choose(life[:2])}, 100
        if terms["asset"] == "equity" and self._chance(0.2):
            terms["corporate_actions"] = "ignore"
        legs = [self._leg(terms, spot, life) for _ in range(choose((1, 1, 2)))]
        if len(legs) == 1:
            booked = contract(id=name, **terms | legs[0])
        else:
            legs = [{"side": choose(("bought", "sold"))} | each for each in legs]
            booked = structure(*legs, id=name, **terms)
        unwind = {"quantity": choose(("250", "1000")), "premium": "0.5", "paid_by": choose(("holder", "writer"))}
        if terms["asset"] == "equity" and "corporate_actions" not in terms:
            unwind["quantity"] = "250"  # All 1000 would be refused if a reverse split were already known.
        if len(legs) > 1 and all(each["barriers"] or "strip" in each for each in legs):
            unwind["premium"] = "0"  # It would be refused if the leg that pays were already known to have ended.
        orders = [command("unwind", f"{name}-U", name, date=choose(life), **unwind)] * self._chance(0.4)
        orders += [command("transfer", f"{name}-T", name, date=choose(life[1:]), holder="NEW")] * self._chance(0.3)
        if len(legs) == 1 and "strip" in booked and self._chance(0.3):
            ruled = {"date": choose(booked["strip"]["dates"]), "price": self._near(spot)}
            orders.append(command("override", f"{name}-R", name, target="fixing", **ruled))
        if len(legs) == 1 and booked["barriers"] and self._chance(0.3):
            ruled = choose(booked["barriers"])
            fired = {"target": f"knock_{ruled['kind']}", "direction": ruled["direction"], "fired": self._chance(0.5)}
            orders.append(command("override", f"{name}-K", name, date=life[4], **fired))
        self.commands += [booked, *orders]

    def _note(self, name):
        choose, first = self.random.choice, self.random.randint(0, 3)
        life = SESSIONS[first : self.random.randint(first + 7, len(SESSIONS))]
        members = [
            {"symbol": symbol, "asset": "index" if symbol == "IBOV" else "equity"}
            | choose(({}, {"initial": self._near(SPOTS[symbol])}))
            for symbol in self.random.sample(LIVE[:3], self.random.randint(1, 3))
        ]
        dates = [
            observation(when, "1.5", "97", choose((None, "103"))) for when in sorted(self.random.sample(life[2:-1], 3))
        ]
        barrier = knock("93", choose(("continuous", "discrete", "final")), choose(("fires", "misses")))
        terms = {"knock_in": barrier, "memory": self._chance(0.7)}
        if self._chance(0.3):
            terms = {"basket": "best", "participation": "120", "knock_out": barrier | {"level": "107", "rebate": "2"}}
        terms |= {"id": name, "trade_date": life[0], "strike_date": choose(life[:2]), "premium": choose((None, "1000"))}
        terms["corporate_actions"] = choose(("share_events", "all", "ignore"))
        ruled = {"symbol": (symbol := choose(members)["symbol"]), "price": self._near(SPOTS[symbol])}
        orders = [
            command("unwind", f"{name}-U", name, date=choose(life), quantity=choose(("3", "10")), premium="990"),
            command("transfer", f"{name}-T", name, date=choose(life[1:]), holder="NEW"),
            command("override", f"{name}-R", name, target="fixing", date=choose(dates)["date"], **ruled),
        ]
        booked = note(*dates, observation(life[-1], "1.5", "97"), members=members, **terms)
        self.commands += [booked, *(each for each in orders if self._chance(0.3))]

    def _leg(self, shared, spot, life):
        choose, payoff = self.random.choice, self.random.choice(("vanilla", "digital", "touch", "strip", "strip"))
        terms = {"payoff": payoff, "right": choose(("call", "put")), "strike": self._near(spot, places=4)}
        terms |= {"payout": "1.5"} if payoff in ("digital", "touch") else {}
        terms |= {"right": None, "strike": None} if payoff == "touch" else {}
        if payoff == "strip":
            dates = [day(each) for each in (*sorted(self.random.sample(life[2:-1], 3)), life[-1])]
            target = {"target": f"{spot * 25:.2f}", "at_target": choose(("exact", "full", "nothing"))}
            terms["strip"] = {"dates": dates, "leverage": "2"} | choose(({}, target))
        elif payoff != "touch" and self._chance(0.3):
            terms["average"] = {"start": day(life[-4]), "end": day(life[-2])}
        kinds = [(kind, way) for kind in ("in", "out")[payoff == "strip" :] for way in ("up", "down")]
        monitorings = ["discrete", *["continuous"] * 2 * (shared["asset"] != "fx"), *["fixings"] * (payoff == "strip")]
        terms["barriers"] = [
            single(
                kind,
                way,
                f"{spot * (1 + self.random.uniform(0.02, 0.09) * (1 if way == 'up' else -1)):.4f}",
                choose(monitorings),
                **choose(({}, {}, {"start": life[3], "end": life[-2]})),
            )
            for kind, way in self.random.sample(kinds, self.random.randint(payoff == "touch", len(kinds)))
        ]
        if terms["barriers"]:
            terms |= {"rebate": choose((None, "0.05")), "alert_within": choose((None, "1"))}
        return terms

    def _barrier(self, terms, spot, life):
        direction = self.random.choice(("up", "down"))
        sign = 1 if direction == "up" else -1
        near, far = (f"{spot * (1 + sign * self.random.uniform(*reach)):.4f}" for reach in ((0, 0.04), (0.041, 0.07)))
        levels = self.random.choice(({"knock_in": near}, {"knock_out": far}, {"knock_in": near, "knock_out": far}))
        if self._chance(0.2):
            levels["start"], levels["end"] = sorted(self.random.sample(life[:-1], 2))
        continuous = terms["asset"] != "fx" and self._chance(0.7)
        return barrier(direction, "continuous" if continuous else "discrete", **levels)

    def _rulings(self, name, terms, spot, life, whole):
        choose, rulings = self.random.choice, []
        if "barrier" in terms:
            terms["alert_within"] = choose((None, "1"))
            if "start" not in terms["barrier"] and self._chance(0.3):
                target = choose([kind for kind in ("knock_in", "knock_out") if kind in terms["barrier"]])
                rulings.append(
                    {"type": "override", "target": target, "date": choose(life[1:-1]), "fired": self._chance(0.5)}
                )
        if "average" in terms and self._chance(0.3):
            date = choose(terms["average"]["dates"])
            rulings.append({"type": "override", "target": "fixing", "date": date, "price": self._near(spot)})
        if "average" not in terms and self._chance(0.4):
            terms["style"] = "american"
            rulings.append(
                {"type": "early_exercise", "date": choose(life), "quantity": choose((None if whole else "1", "100"))}
            )
            if self._chance(0.3):
                rulings.append(
                    {
                        "type": "override",
                        "target": "final_price",
                        "date": rulings[-1]["date"],
                        "price": self._near(spot),
                    }
                )
        if self._chance(0.1):
            rulings.append({"type": "override", "target": "final_price", "price": self._near(spot, spread=0.2)})
        if terms["asset"] in ("fx", "commodity") and self._chance(0.3):
            rulings.append({"type": "release"})
        return [command(each.pop("type"), f"{name}-R{n}", name, **each) for n, each in enumerate(rulings)]
