"""A naive model of docs/reference/rules.md: every contract from scratch, day by day, in fractions. It shares no code
with the product, and knows only January 2023, when every weekday was open."""

from datetime import date, timedelta
from fractions import Fraction as F

from calculator import cut, half_up

DAY = timedelta(days=1)
iso = date.fromisoformat


def shift(day, count):
    for _ in range(abs(count)):
        day += DAY if count > 0 else -DAY
        while day.weekday() > 4:
            day += DAY if count > 0 else -DAY
    return day


class Model:
    def __init__(self, records):
        def of(kind):
            return sorted((r for r in records if r["type"] == kind), key=lambda r: r.get("revision", 0))

        self.contracts = {r["id"]: r for r in of("contract")}
        self.unwinds = list({r["id"]: r for r in of("unwind")}.values())
        self.clock = max(iso(r["date"]) for r in of("day_end"))
        self.actions = {(r["symbol"], iso(r["ex_date"])): r["steps"] for r in of("corporate_action")}
        self.figures = {
            (r["symbol"], iso(r["date"]), name): F(r[name])
            for r in of("mark")
            for name in ("high", "low", "close", "settlement")
            if r.get(name)
        }
        busted = {(r["symbol"], r["time"], F(r["price"])) for r in of("bust") if "time" in r}
        busted_ids = {r["trade_id"] for r in of("bust") if "trade_id" in r}
        self.quotes, self.latest = {}, {}
        for r in of("quote") + of("mark"):
            day = iso(r.get("date") or r["time"][:10])
            self.latest[r["symbol"]] = max(day, self.latest.get(r["symbol"], day))
            if (
                r["type"] == "quote"
                and r.get("trade_id") not in busted_ids
                and (r["symbol"], r["time"], F(r["price"])) not in busted
            ):
                self.quotes.setdefault((r["symbol"], day), []).append(F(r["price"]))

    def outcomes(self):
        return {name: sorted(_Life(self, terms).facts(), key=str) for name, terms in self.contracts.items()}


class _Life:
    def __init__(self, model, terms):
        self.model, self.c, self.asset = model, terms, terms["asset"]
        self.legs = [f"PTAX:{c}" for c in terms["underlying"].split("/") if c != "BRL"] if self.asset == "fx" else None
        self.in_reais = terms.get("conversion") == "in_reais"
        self.figure = "settlement" if self.asset == "commodity" else "close"

    def ptax(self, symbol, day):
        return 1 if symbol == "PTAX:BRL" else self.model.figures.get((symbol, day, "close")) or None

    def read(self, raw, day):
        if raw is None or (raw <= 0 and self.asset != "commodity"):
            return None
        if self.in_reais:
            return self.ptax("PTAX:USD", day) and cut(cut(raw, 4) * self.ptax("PTAX:USD", day), 4)
        return cut(raw, {"index": 0, "commodity": 4}.get(self.asset, 18))

    def price(self, day):
        if self.legs:
            base, quoted = (self.ptax(f"PTAX:{currency}", day) for currency in self.c["underlying"].split("/"))
            return base and quoted and cut(base / quoted, 8)
        return self.read(self.model.figures.get((self.c["underlying"], day, self.figure)), day)

    def price_or_stale(self, day):
        may_be_stale = self.asset in ("equity", "index") and day <= self.model.clock
        days = (day - back * DAY for back in range(40 if may_be_stale else 1))
        return next(((self.price(each), each) for each in days if self.price(each) is not None), None)

    def reached(self, level, day):
        barrier, symbol = self.c["barrier"], self.c["underlying"]
        up, seen = barrier["direction"] == "up", [self.price(day)]
        if barrier["monitoring"] == "continuous":
            marked = self.read(self.model.figures.get((symbol, day, "high" if up else "low")), day)
            quoted = [self.read(price, day) for price in self.model.quotes.get((symbol, day), ())]
            seen = seen + quoted if marked is None else [marked]
        return any(price is not None and (price >= level if up else price <= level) for price in seen)

    def facts(self):
        c, model, barrier = self.c, self.model, self.c.get("barrier", {})
        trade, expiry, lag = iso(c["trade_date"]), iso(c["expiry"]), c["quote_lag"]
        last, quantity, rebate = shift(expiry, -lag), F(c["quantity"]), F(c.get("rebate", 0))
        begun = max(model.clock, min(model.latest.get(s, date.min) for s in self.legs or [c["underlying"]]))
        levels = {
            name: F(value)
            for name, value in (c | barrier).items()
            if name in ("strike", "limit", "knock_in", "knock_out")
        }
        window = iso(barrier["start"]) if "start" in barrier else trade + DAY, iso(barrier.get("end", str(last)))
        dates = [iso(each) for each in c.get("average", {}).get("dates", ())]
        weights = [F(each) for each in c.get("average", {}).get("weights", ())]
        awaiting, fixings, factors = "knock_in" in levels, [], []

        def cash(reason, amount, day):
            return [("settlement", str(day), reason, cut(amount, 2), str(shift(day, 1)))] * (cut(amount, 2) > 0)

        yield from cash("premium", F(c.get("premium", 0)) * quantity, trade)
        day = trade - DAY
        while (day := day + DAY) <= min(expiry, begun):
            if (steps := model.actions.get((c["underlying"], day))) and trade < day <= last:
                factor = 1
                for step in steps:
                    value = F(step["value"])
                    if step["kind"] in ("bonus", "reverse_split"):
                        value = 1 + value / 100 if step["kind"] == "bonus" else value
                        factor, levels = factor * value, {name: x / value for name, x in levels.items()}
                    else:
                        value *= F("0.85") if step["kind"] == "interest" else 1
                        levels = {name: x - value for name, x in levels.items()}
                levels = {name: half_up(x, 2) for name, x in levels.items()}
                if min(levels.values()) <= 0:
                    yield ("valuation_pending", str(day))
                    return
                quantity, rebate = cut(quantity * factor, 8), cut(rebate / factor, 8)
                factors.append((day, factor))
                yield ("adjusted", str(day))
            for unwind in (u for u in model.unwinds if u["contract_id"] == c["id"] and iso(u["date"]) == day):
                left = quantity - F(unwind["quantity"])
                weights = [cut(w * left / quantity, 8 if self.asset in ("equity", "index") else 2) for w in weights]
                quantity = left
                yield ("unwound", str(day), left)
                yield from cash("unwind", F(unwind["quantity"]) * F(unwind["premium"]), day)
                if not left:
                    return
            if barrier and window[0] <= day <= window[1]:
                if awaiting and self.reached(levels["knock_in"], day):
                    awaiting = False
                    yield ("knocked_in", str(day), levels["knock_in"])
                if not awaiting and "knock_out" in levels and self.reached(levels["knock_out"], day):
                    yield ("knocked_out", str(day), levels["knock_out"])
                    due = day if c["rebate_at"] == "hit" else expiry
                    yield from cash("rebate", rebate * quantity, due) if due <= model.clock else ()
                    return
            for when in (each for each in dates if shift(each, -lag) == day):
                if found := self.price_or_stale(day):
                    fixings.append(found)
                    yield ("fixing", str(when), found[0], str(found[1]))
        if expiry > model.clock:
            return
        if awaiting:
            yield ("expired", str(expiry))
            yield from cash("rebate", rebate * quantity, expiry)
            return
        used = fixings if dates else [self.price_or_stale(last)]
        converted = self.legs or (self.asset == "commodity" and not self.in_reais)
        rate = self.ptax(f"PTAX:{c['underlying'][4:]}" if self.legs else "PTAX:USD", last) if converted else 1
        if None in used or len(used) < len(dates) or rate is None:
            yield ("valuation_pending", str(expiry))
            return
        prices = []
        for price, priced in used:
            for ex_date, factor in factors:
                price = half_up(price / factor, 2) if priced < ex_date and factor != 1 else price
            prices.append(price)
        total = sum(cut(p * w, 2) for p, w in zip(prices, weights, strict=True)) if weights else sum(prices)
        settled = cut(total / (sum(weights) or len(prices)), 4 if self.in_reais else 8)
        if c["right"] == "call":
            gain = min(settled, levels.get("limit", settled)) - levels["strike"]
        else:
            gain = levels["strike"] - max(settled, levels.get("limit", settled))
        unit = cut(gain * rate, 8) if converted else gain if self.in_reais else cut(gain, 2)
        paid = cash("exercise", unit * quantity, expiry)
        yield ("exercised" if paid else "expired", str(expiry))
        yield from paid


_COLUMNS = {
    "knocked_in": (F, "level"),
    "knocked_out": (F, "level"),
    "fixing": (F, "price", str, "price_date"),
    "unwound": (F, "remaining"),
    "settlement": (str, "reason", F, "amount", str, "pay_date"),
}


def outcomes_of(events):
    """The product's standing events, in the model's terms. The model has no notes."""
    outcomes, notes = {}, {event["contract_id"] for event in events if "nominal" in event.get("terms", ())}
    for event in (event for event in events if event["contract_id"] not in notes):
        facts, columns = outcomes.setdefault(event["contract_id"], []), _COLUMNS.get(event["type"], ())
        if event["type"] not in ("registered", "knock_confirmed", "settlement_confirmed", "doubted", "voided"):
            figures = (read(event[name]) for read, name in zip(columns[::2], columns[1::2], strict=True))
            facts.append((event["type"], event["date"], *figures))
    return {name: sorted(facts, key=str) for name, facts in outcomes.items()}
