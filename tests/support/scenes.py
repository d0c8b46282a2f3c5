"""A few readable lines of records, and the events that they cause.

Unless a test says otherwise, it is January 2023 and the contract is a call on 1,000 PETR4 struck at 23.00,
traded on Monday the 2nd and expiring on Tuesday the 17th. A day may be given as its number in that month.
"""

import json
from datetime import date
from fractions import Fraction

from calculator import calculate

from gatilho.engine.in_memory import MemoryMonitor
from gatilho.engine.intake.router import parse_value
from gatilho.engine.position.position import position_of
from gatilho.models import parse_event, parse_payment

TODAY = date(2026, 6, 30)


def day(when):
    return f"2023-01-{when:02}" if isinstance(when, int) else when


def contract(**terms):
    usual = {"type": "contract", "id": "C", "asset": "equity", "underlying": "PETR4", "right": "call"}
    usual |= {"strike": "23.00", "quantity": "1000", "trade_date": 2, "expiry": 17, "holder": "FUND", "writer": "BANK"}
    fields = {name: value for name, value in (usual | terms).items() if value is not None}
    dates = ("trade_date", "expiry", "premium_date", "percent_of")
    return fields | {name: day(fields[name]) for name in dates if name in fields}


def barrier(direction, monitoring="continuous", **levels):
    window = {name: day(levels[name]) for name in ("start", "end") if name in levels}
    return {"direction": direction, "monitoring": monitoring, **levels, **window}


def single(kind, direction, level, monitoring="continuous", **more):
    return barrier(direction, monitoring, kind=kind, level=level, **more)


def strip(*dates, **terms):
    """The terms that make the usual contract a strip."""
    return {"payoff": "strip", "expiry": dates[-1], "strip": {"dates": [day(each) for each in dates], **terms}}


def structure(*legs, id="S", name=None, **terms):
    """Legs on 1,000 PETR4 with the usual dates. FUND is its holder."""
    shared = contract(**{"right": None, "strike": None} | terms)
    parties = {role: shared.pop(role) for role in ("holder", "writer")}
    del shared["id"], shared["type"]
    return {"type": "structure", "id": id, "name": name, **parties, "terms": shared, "legs": list(legs)}


def note(*observations, members=(("PETR4", "20"), ("VALE3", "50")), **terms):
    """Ten notes of 1,000 reais, so that 1% is 100.00. A member is its symbol and its initial price, or its fields."""
    usual = {"type": "note", "id": "C", "nominal": "1000", "quantity": "10", "protection": "0", "trade_date": 2}
    usual |= {"holder": "FUND", "writer": "BANK", "observations": list(observations) or None}
    usual["underlyings"] = [m if isinstance(m, dict) else {"symbol": m[0], "initial": m[1]} for m in members]
    fields = {name: value for name, value in (usual | terms).items() if value is not None}
    return fields | {name: day(fields[name]) for name in ("trade_date", "strike_date") if name in fields}


def observation(when, coupon=None, coupon_level=None, call_level=None, **more):
    levels = {"coupon": coupon, "coupon_level": coupon_level, "call_level": call_level}
    return {"date": day(when), **{name: value for name, value in levels.items() if value}, **more}


def knock(level, monitoring="continuous", at_level="fires", **more):
    return {"level": level, "monitoring": monitoring, "at_level": at_level, **more}


def leg(side, right, strike=None, **terms):
    return {"side": side, "right": right, **({"strike": strike} if strike else {}), **terms}


def average(*dates, weights=None):
    return {"dates": [day(each) for each in dates], **({"weights": weights} if weights else {})}


def quote(when, price=None, at="10:00:00", symbol="PETR4", **more):
    return {"type": "quote", "symbol": symbol, "time": f"{day(when)}T{at}-03:00", "price": price, **more}


def bust(*arguments, **more):
    return quote(*arguments, **more) | {"type": "bust"}


def mark(when, close=None, symbol="PETR4", **figures):
    return {"type": "mark", "symbol": symbol, "date": day(when), "close": close, **figures}


def sessions(first, last):
    return [when for when in range(first, last + 1) if date(2023, 1, when).weekday() < 5]


def bar(when, close, symbol="PETR4", **figures):
    """A mark with an official range, which is the close alone unless given."""
    return mark(when, close, symbol, **{"high": close, "low": close} | figures)


def bars(first, last, close, symbol="PETR4", **figures):
    return [bar(when, close, symbol, **figures) for when in sessions(first, last)]


def accept(id="A", contract_id=None, **fields):
    days = {name: day(fields[name]) for name in ("date", "through") if name in fields}
    target = {"contract_id": contract_id} if contract_id else {"symbol": "PETR4"}
    return {"type": "accept", "id": id, "by": "the desk", **target, **fields, **days}


def controls(id="K", **fields):
    return {"type": "controls", "id": id, "start": "2023-01-02", **fields}


def day_end(when):
    return {"type": "day_end", "date": day(when)}


def action(ex_date, *steps, symbol="PETR4", revision=0):
    steps = [step if isinstance(step, dict) else {"kind": step[0], "value": step[1]} for step in steps]
    return {"type": "corporate_action", "symbol": symbol, "ex_date": day(ex_date), "steps": steps, "revision": revision}


def symbol_change(when, symbol="PETR4", new_symbol="NEWT3", **more):
    return {"type": "symbol_change", "symbol": symbol, "new_symbol": new_symbol, "date": day(when), **more}


def command(kind, id="K", contract_id="C", **fields):
    dated = {"date": day(fields["date"])} if "date" in fields else {}
    return {"type": kind, "id": id, "contract_id": contract_id, **fields, **dated}


def check_event(raw):
    """An event fits its model with no field left over, and a calculator agrees with its working."""
    assert not parse_event(raw).model_extra, raw
    event = json.loads(raw)
    for line in event.get("working", ()):
        assert calculate(line["figures"]) == Fraction(line["result"]), line
    return event


def told(event):
    """An event in a few words."""
    words = {
        "settlement": ("reason", "amount"),
        "cost_charged": ("reason", "side", "amount"),
        "fixing": ("price",),
        "observed": ("performance",),
        "unwound": ("quantity", "remaining"),
        "partly_exercised": ("quantity", "remaining"),
        "reversed": ("reversed_type",),
        "barrier_near": ("barrier",),
        "doubted": ("reason",),
        "voided": ("reason",),
    }.get(event["type"], ())
    flags = [flag for flag in ("provisional", "stale", "derived") if event.get(flag)]
    return " ".join([event["type"], *(event[word] for word in words), *flags])


def paid(payments):
    """Payments in a few words each."""
    return [f"{each['payer']} pays {each['amount']}" for each in payments]


def standing(events):
    reversed_ids = {event["reverses"] for event in events if event["type"] == "reversed"}
    return [event for event in events if event["type"] != "reversed" and event["id"] not in reversed_ids]


class Scene:
    def __init__(self, *records):
        self.monitor, self.events, self.payments, self.alerts = MemoryMonitor(lambda: TODAY), [], [], []
        self.send(*records)

    def send(self, *records):
        """The events that some good records cause, in a few words each."""
        events, rejects = self.take(records)
        assert not rejects, rejects[0]
        return [told(event) for event in events]

    def refuse(self, record):
        """Why a bad record is refused."""
        events, (reject,) = self.take([record])
        assert not events
        return reject.reason

    def last(self, kind):
        return next(event for event in reversed(self.events) if event["type"] == kind)

    @property
    def status(self):
        return self.events[-1]["status"]

    @property
    def cash(self):
        """What stands, by reason."""
        return {event["reason"]: event["amount"] for event in standing(self.events) if event["type"] == "settlement"}

    @property
    def doubts(self):
        """Those that stand: each reason, with the days of the month in question."""
        doubts = [event for event in standing(self.events) if event["type"] == "doubted"]
        return {doubt["reason"]: [int(when[-2:]) for when in doubt["days"]] for doubt in doubts}

    @property
    def paid(self):
        return paid(self.payments)

    def position(self, name="C"):
        engine = self.monitor.engine
        return position_of(name, engine.changes.contracts[name], engine.changes.ledgers[name], engine.market)

    def held(self, name="C"):
        """Each sum that waits, in a few words."""
        return [
            f"{each.payer} {'pays back' if each.pay_back else 'pays'} {each.amount} after "
            + ", ".join(
                f"{one.reason} {one.date.day}" + f" of {one.contract_id}" * (one.contract_id != name)
                for one in each.waits_for
            )
            for each in self.position(name).held
        ]

    def take(self, records):
        """The events and the rejects that some records cause."""
        lines = (record if isinstance(record, bytes) else json.dumps(record).encode() for record in records)
        raw, payments, rejects, alerts = self.monitor.take(
            [item for line in lines for item in parse_value(line, "the test")]
        )
        events = [check_event(event) for event in raw]
        self.events += events
        assert not any(parse_payment(payment).model_extra for payment in payments)
        self.payments += map(json.loads, payments)
        self.alerts += alerts
        return events, rejects
