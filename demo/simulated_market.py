"""A seeded, simulated market and a book on it. None of these prices ever traded."""

import math
import random
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any, NamedTuple

from ..models.values import SAO_PAULO
from ..rules.calendar import BANKING, SESSIONS
from ..rules.holidays import published_calendar

Fields = dict[str, Any]

STEPS_A_DAY = 28
"""One every quarter of an hour, from 10:00."""


class Instrument(NamedTuple):
    symbol: str
    asset: str
    price: float
    volatility: float
    places: int
    lot: int


_INSTRUMENTS = (
    Instrument("PETR4", "equity", 36.4, 0.34, 2, 10_000),
    Instrument("VALE3", "equity", 61.2, 0.30, 2, 5_000),
    Instrument("ITUB4", "equity", 33.8, 0.25, 2, 10_000),
    Instrument("BBAS3", "equity", 26.9, 0.29, 2, 10_000),
    Instrument("WEGE3", "equity", 48.5, 0.31, 2, 5_000),
    Instrument("MGLU3", "equity", 9.7, 0.60, 2, 50_000),
    Instrument("IBOV", "index", 131_000, 0.19, 0, 5),
    Instrument("PTAX:USD", "fx", 5.42, 0.14, 4, 250_000),
    Instrument("CEPEA:BOI", "commodity", 312.0, 0.17, 2, 3_300),
)
_CLIENTS = ("FUND-ALFA", "FUND-BRAVO", "FUND-DELTA", "AGRO-ECO", "EXPORT-FOX")
_BANKS = ("BANK-X", "BANK-Y", "BANK-Z")
_WIDER = ("two_sided", "digital", "no_touch", "in_percent", "strip")
_BOOKS = {"equity": "EQUITY", "index": "EQUITY", "fx": "FX", "commodity": "AGRO"}


class Simulation:
    """The random walk uses floats. The records that it gives have exact decimals, as a real feed's do."""

    def __init__(self, seed: int) -> None:
        self._random = random.Random(seed)
        self._sessions, self._banking = published_calendar(SESSIONS), published_calendar(BANKING)
        self._prices = {each.symbol: each.price for each in _INSTRUMENTS}
        self._today: dict[str, list[Decimal]] = {}
        self._booked = 0

    @staticmethod
    def time_of(day: date, step: int) -> datetime:
        return datetime.combine(day, time(10), SAO_PAULO) + timedelta(minutes=15 * step)

    def quotes(self, moment: datetime) -> list[Fields]:
        """Move every price one step."""
        years, market = 1 / (252 * STEPS_A_DAY), self._random.gauss(0, 1)
        quotes: list[Fields] = []
        for each in _INSTRUMENTS:
            shock = (-0.4 if each.asset == "fx" else 0.6) * market + 0.8 * self._random.gauss(0, 1)
            self._prices[each.symbol] *= math.exp(each.volatility * math.sqrt(years) * shock)
            self._today.setdefault(each.symbol, []).append(price := self._price(each))
            if each.asset in ("equity", "index"):
                quotes.append({"type": "quote", "symbol": each.symbol, "time": moment.isoformat(), "price": price})
        return quotes

    def marks(self, day: date) -> Iterator[Fields]:
        for each in _INSTRUMENTS:
            prices = self._today.pop(each.symbol)
            live = each.asset in ("equity", "index")
            figures = {"high": max(prices), "low": min(prices)} if live else {}
            yield {"type": "mark", "symbol": each.symbol, "date": day, "close": prices[-1], **figures}

    def dividend(self, symbol: str, ex_date: date) -> Fields:
        """A dividend's record. The share's price falls by its value."""
        value = Decimal(f"{self._prices[symbol] * 0.025:.4f}")
        self._prices[symbol] -= float(value)
        return {
            "type": "corporate_action",
            "symbol": symbol,
            "ex_date": ex_date,
            "steps": [{"kind": "dividend", "value": value}],
        }

    def contract(self, day: date) -> Fields:
        choose, between = self._random.choice, self._random.uniform
        each, right, life = choose(_INSTRUMENTS), choose(("call", "put")), self._random.randint(8, 70)
        calendar = self._banking if each.asset == "fx" else self._sessions
        expiry, spread, sign = (
            calendar.shift(day, life),
            each.volatility * math.sqrt(life / 252),
            1 if right == "call" else -1,
        )
        self._booked += 1
        contract: Fields = {
            "type": "contract",
            "id": f"SIM-{self._booked:04}",
            "asset": each.asset,
            "underlying": "USD/BRL" if each.asset == "fx" else each.symbol,
            "right": right,
            "strike": self._price(each, between(-0.2, 0.2) * spread),
            "quantity": each.lot * self._random.randint(1, 12),
            "trade_date": day,
            "expiry": expiry,
            "holder": choose(_CLIENTS),
            "writer": choose(_BANKS),
            "book": _BOOKS[each.asset],
            "premium": f"{self._prices[each.symbol] * spread * between(0.15, 0.4):.4f}",
        }
        if each.asset == "commodity":
            contract["price_kind"] = "close"
        kind = choose(("knock_out", "knock_out", "knock_in", "knock_in", "kiko", "asian", "capped", *_WIDER))
        if kind == "asian":
            contract["average"] = {"dates": [calendar.shift(expiry, -back * (life // 6)) for back in range(4, -1, -1)]}
        elif kind in _WIDER:
            contract = {name: v for name, v in (contract | self._wider(kind, each, contract, spread)).items() if v}
        elif kind == "capped":
            contract["limit"] = self._price(each, sign * spread)
        else:
            toward = choose((1, -1)) if kind == "knock_in" else sign
            near, far = (self._price(each, toward * spread * between(*reach)) for reach in ((0.3, 0.9), (1.0, 1.8)))
            contract["barrier"] = {
                "direction": "up" if toward > 0 else "down",
                "monitoring": "continuous" if each.asset in ("equity", "index") and between(0, 1) < 0.8 else "discrete",
                **({"knock_in": near, "knock_out": far} if kind == "kiko" else {kind: choose((near, far))}),
            }
            if between(0, 1) < 0.5:
                contract["rebate"] = f"{self._prices[each.symbol] * spread * 0.05:.4f}"
            if between(0, 1) < 0.2:
                contract["alert_within"] = "0.5"
        return contract

    def _wider(self, kind: str, each: Instrument, contract: Fields, spread: float) -> Fields:
        """The terms that make a vanilla into another product. None takes a term away."""
        monitoring = "continuous" if each.asset in ("equity", "index") else "discrete"
        corridor = [
            {"kind": "out", "direction": direction, "monitoring": monitoring, "level": self._price(each, sign * spread)}
            for direction, sign in (("up", 1), ("down", -1))
        ]
        payout = {"payout": f"{float(contract['premium']) * 2.5:.4f}"}
        calendar = self._banking if each.asset == "fx" else self._sessions
        weekly = list(calendar.days(calendar.shift(contract["trade_date"], 3), contract["expiry"]))[::-5][::-1]
        target = f"{self._prices[each.symbol] * spread * contract['quantity']:.0f}"
        products: dict[str, Fields] = {
            "two_sided": {"barriers": corridor},
            "digital": {"payoff": "digital", **payout},
            "no_touch": {"payoff": "touch", "barriers": corridor, "right": None, "strike": None, **payout},
            "in_percent": {"strike": "100", "percent_of": calendar.shift(contract["trade_date"], 2)},
            "strip": {
                "payoff": "strip",
                "premium": None,
                "strip": {"dates": weekly, "leverage": "2", "target": target},
            },
        }
        return products[kind]

    def structure(self, day: date) -> Fields:
        """A collar whose call knocks in, or a RUBI, on a share."""
        choose, self._booked = self._random.choice, self._booked + 1
        each = choose([each for each in _INSTRUMENTS if each.asset == "equity"])
        terms: Fields = {"asset": "equity", "underlying": each.symbol, "quantity": each.lot, "book": _BOOKS["equity"]}
        terms |= {"trade_date": day, "expiry": self._sessions.shift(day, self._random.randint(35, 70))}
        put: Fields = {"side": "bought", "right": "put"}
        call: Fields = {"side": "sold", "right": "call"}
        if (name := choose(("collar", "RUBI"))) == "RUBI":
            barrier = {"direction": "down", "monitoring": "continuous", "knock_out": self._price(each, -0.15)}
            terms |= {"strike": self._price(each, 0.04), "barrier": barrier}
        else:
            barrier = {"direction": "up", "monitoring": "continuous", "knock_in": self._price(each, 0.15)}
            put["strike"] = self._price(each, -0.05)
            call |= {"strike": self._price(each, 0.06), "barrier": barrier}
        parties = {"holder": choose(_CLIENTS), "writer": choose(_BANKS)}
        return {
            "type": "structure",
            "id": f"SIM-{self._booked:04}",
            "name": name,
            **parties,
            "terms": terms,
            "legs": [put, call],
        }

    def note(self, day: date) -> Fields:
        """A worst-of autocall with memory, or a protected note. Real ones run for years, and these for weeks."""
        choose, self._booked = self._random.choice, self._booked + 1
        quoted = [each for each in _INSTRUMENTS if each.asset in ("equity", "index")]
        members = [
            {"symbol": each.symbol, "asset": each.asset} for each in self._random.sample(quoted, choose((1, 3, 3, 4)))
        ]
        step, dates = choose((3, 8, 10)), choose((4, 6, 8))
        schedule: Fields = {"dates": [self._sessions.shift(day, step * (number + 1)) for number in range(dates)]}
        if self._random.random() < 0.7:
            schedule |= {"coupon": choose(("0.9", "1.25")), "coupon_level": choose(("94", "97")), "call_level": "104"}
            knock_in = {"level": choose(("80", "88")), "monitoring": choose(("continuous", "discrete", "final"))}
            terms: Fields = {"protection": "0", "memory": True, "knock_in": knock_in | {"at_level": "misses"}}
        else:
            knock_out = {"level": "115", "monitoring": "continuous", "at_level": "fires", "rebate": "3"}
            terms = {"protection": "100", "participation": "120", "basket": "best", "knock_out": knock_out}
            schedule["dates"] = schedule["dates"][-1:]
        return {
            "type": "note",
            "id": f"SIM-{self._booked:04}",
            "trade_date": day,
            "holder": choose(_CLIENTS),
            "writer": choose(_BANKS),
            "book": "COE",
            "nominal": "1000",
            "premium": "1000",
            "quantity": 50 * self._random.randint(1, 20),
            "underlyings": members,
            "schedule": schedule,
            **terms,
        }

    def mishaps(self, day: date) -> list[Fields]:
        """Contracts that the next session goes wrong for: two whose last close never comes, and one for a bad print."""
        expiry, share = self._sessions.shift(day, 1), _INSTRUMENTS[1]
        usual: Fields = {"type": "contract", "asset": "equity", "right": "call", "trade_date": day, "book": "EQUITY"}
        illiquid = usual | {"underlying": "ILIQ3", "strike": "12.00", "expiry": expiry, "writer": "BANK-Y"}
        barrier = {"direction": "up", "monitoring": "continuous", "knock_out": self._price(share, 0.09)}
        terms = {"underlying": share.symbol, "strike": self._price(share), "expiry": self._sessions.shift(day, 40)}
        return [
            {"type": "mark", "symbol": "ILIQ3", "date": day, "close": "13.10", "high": "13.20", "low": "12.90"},
            illiquid | {"id": "SIM-STALE-1", "quantity": 80_000, "holder": "FUND-ALFA"},
            illiquid | {"id": "SIM-STALE-2", "quantity": 25_000, "holder": "FUND-DELTA"},
            usual
            | terms
            | {"id": "SIM-PRINT", "quantity": 40_000, "holder": "FUND-BRAVO", "writer": "BANK-X", "barrier": barrier},
        ]

    def mistyped_trade(self, moment: datetime) -> Fields:
        """Far enough above the market to knock contracts."""
        share, when = _INSTRUMENTS[1], moment + timedelta(minutes=7)
        return {"type": "quote", "symbol": share.symbol, "time": when.isoformat(), "price": self._price(share, 0.13)}

    def unpriced_contract(self, day: date) -> Fields:
        """A contract whose price never comes, so that the Attention page has something to show."""
        return {
            "type": "contract",
            "id": "SIM-COFFEE",
            "asset": "commodity",
            "underlying": "CEPEA:CAFE",
            "price_kind": "close",
            "right": "call",
            "strike": "1850",
            "quantity": 500,
            "trade_date": day,
            "expiry": self._sessions.shift(day, 10),
            "holder": "AGRO-ECO",
            "writer": "BANK-X",
            "book": "AGRO",
        }

    def _price(self, instrument: Instrument, move: float = 0) -> Decimal:
        return Decimal(f"{self._prices[instrument.symbol] * math.exp(move):.{instrument.places}f}")
