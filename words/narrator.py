"""Puts events and payments into words, for the terminal, the pages and the notices alike.

Each function takes an item as it is on the wire, and gives messages that any `Voice` can say.
"""

from collections.abc import Callable, Iterable
from datetime import datetime
from decimal import Decimal
from typing import Any, cast

from ..models.messages import AND, Message, joined
from ..models.values import SAO_PAULO, shortest
from .names import EVENTS, FIELDS, REASONS, WAITS
from .stored_english import StoredEnglish
from .voice import Item

_PER_OPTION = ("quantity", "rebate", "premium", "payout")


def name_of(kind: str) -> str:
    return EVENTS.get(kind) or kind.replace("_", " ")


def heading(event: Item) -> str:
    """For a list of events. A reversal also names what it reverses."""
    return joined(": ", map(name_of, filter(None, (event["type"], event.get("reversed_type")))))


def title(item: Item, original: Item | None = None) -> str:
    """What happened. `original` is the event that this one confirms or reverses, where the reader has not seen it."""
    if "type" not in item:
        return name_of("pay_back" if item.get("reverses") else "payment")
    if original is None:
        name = name_of(item["type"])
        return Message("{name} (provisional)", name=name) if item.get("provisional") else name
    name = name_of(original["type"])
    if item["type"] != "reversed":
        return Message("{name} confirmed", name=name)
    if original["type"] in ("doubted", "valuation_pending"):
        return Message("{name} lifted", name=name)
    return Message("{name} RETRACTED", name=name)


def summary(event: Item) -> str:
    """One line of its own figures. An event of a type that a later release added has none."""
    if tell := _SUMMARIES.get(event["type"]):
        return tell(event)
    details: Item = event.get("details") or {}
    return _named({name: value for name, value in details.items() if name != "changes"} | details.get("changes", {}))


def sender(event: Item) -> str:
    """The command behind it and the people who sent that, or nothing."""
    command: Item = event.get("command") or {}
    sent: Item = event.get("sent") or {}
    parts = [f"[{', '.join(filter(None, map(command.get, ('id', 'by', 'why'))))}]"] if command else []
    if (user := sent.get("user")) and not sent.get("service"):
        approver = sent.get("approved_by")
        parts.append(
            Message("(sent by {user}, approved by {approver})", user=user, approver=approver)
            if approver
            else Message("(sent by {user})", user=user)
        )
    return joined(" ", parts)


def facts(item: Item) -> list[tuple[str, str]]:
    """Its main fields, each with a label."""
    left_out = ("date" if item.get("time") else None, "pay_date" if "due_date" in item else None)
    shown = (name for name in FIELDS if item.get(name) and name not in left_out)
    in_percent = ("performance", "percent", *["level"] * ("performance" in item))
    return [(FIELDS[name], _percent(item[name]) if name in in_percent else _fact(name, item[name])) for name in shown]


def product(terms: Item) -> str:
    if terms.get("payoff") == "note":
        named = {name: terms[name] for name in ("quantity", "nominal", "underlying", "expiry")}
        return Message("{quantity} notes of {nominal} on {underlying}, to {expiry}", **named)
    kind = joined(" ", filter(None, (terms.get("payoff"), terms["right"])))
    strike = Message(" at {strike}", strike=terms["strike"]) if "strike" in terms else ""
    percent = Message("% of the price of {day}", day=terms["percent_of"]) if strike and "percent_of" in terms else ""
    return Message(
        "{kind} on {quantity} {underlying}{strike}, to {expiry}",
        kind=kind,
        quantity=terms["quantity"],
        underlying=terms["underlying"],
        strike=strike + percent,
        expiry=terms["expiry"],
    )


def cash(item: Item) -> str:
    """Of a settlement, a payment or a held sum."""
    payer, receiver = item["payer"], item["receiver"]
    amount = Message("{reason} {currency} {amount:,}", reason=item["reason"], **_money(item))
    parties = Message(" from {payer} to {receiver}", payer=payer or "?", receiver=receiver or "?")
    return amount + parties if payer or receiver else amount


def blockers(waits_for: Iterable[Item], contract_id: str) -> str:
    def one(blocker: Item) -> str:
        what = WAITS.get(blocker["reason"]) or Message("the doubt {reason}", reason=blocker["reason"])
        said = Message("{what} ({symbol}, {day})", what=what, symbol=blocker["symbol"], day=blocker["date"])
        leg = blocker["contract_id"]
        return said if leg == contract_id else Message("{what} of leg {leg}", what=said, leg=leg)

    return joined(AND, map(one, waits_for))


def reais(amount: str) -> str:
    return Message("R$ {amount:,f}", amount=Decimal(amount))


def _fact(name: str, value: str) -> str:
    if name in ("level", "price", "average", "quantity", "remaining"):
        return Message("{number:,f}", number=Decimal(value))
    if name in ("amount", "accumulated"):
        return reais(value)
    if name == "time":
        local = datetime.fromisoformat(value).astimezone(SAO_PAULO)
        return Message("{day} {time:%H:%M:%S} (São Paulo)", day=local.date(), time=local)
    if name in ("cause", "detail", "remedy"):
        return StoredEnglish(value)
    if name in ("holder", "writer", "payer", "receiver", "member"):
        return value
    return REASONS.get(value) or Message("{word}", word=value)


def _money(item: Item) -> dict[str, Any]:
    return {"currency": item["currency"], "amount": Decimal(item["amount"])}


def _short(number: str) -> str:
    return shortest(Decimal(number))


def _percent(number: str) -> str:
    return Message("{number}%", number=_short(number))


def _with_flags(said: str, event: Item) -> str:
    flags = {"stale": Message("stale"), "derived": Message("derived"), "provisional": Message("provisional")}
    return joined(", ", [said, *(word for name, word in flags.items() if event.get(name))])


def _named(fields: Item) -> str:
    def spelt(value: Any) -> str:
        if isinstance(value, dict):
            return Message("({fields})", fields=_named(cast(Item, value)))
        return (
            joined(" ", map(spelt, cast(list[Any], value)))
            if isinstance(value, list)
            else "-"
            if value is None
            else str(value)
        )

    return joined(", ", (joined(" ", (name, spelt(value))) for name, value in fields.items()))


def _price_read(event: Item) -> str:
    return _with_flags(Message("{price} of {day}", price=event["price"], day=event["price_date"]), event)


def _strike_set(event: Item) -> str:
    prices = {name: _short(value) for name, value in event["after"].items() if value and name not in _PER_OPTION}
    return joined(
        ": ", filter(None, (event.get("member"), _price_read(event), "initial" not in prices and _named(prices)))
    )


def _knock(event: Item) -> str:
    is_of_an_opening = any(each["kind"] == "opening" for each in event.get("records", ()))
    seen = event.get("figure") or (Message("opening") if is_of_an_opening else Message("ruling"))
    if event.get("time"):
        seen = Message("quote at {time:%H:%M:%S}", time=datetime.fromisoformat(event["time"]))
    sign = (">" if event["direction"] == "up" else "<") + "=" * (event.get("at_level") != "misses")
    price, level = event["price"], _short(event["level"])
    if (performance := event.get("performance")) is not None:
        price, level = _percent(performance), _percent(level)
        of_member = Message("{symbol} at {price}", symbol=event["underlying"], price=event["price"])
        seen = Message("the weighted basket") if len(event["records"]) > 1 else joined(", ", (of_member, seen))
    return Message(
        "{price} {sign} {level} ({seen})", price=price, sign=sign, level=level, seen=_with_flags(seen, event)
    )


def _observed(event: Item) -> str:
    parts = [
        Message(
            "{count} of {of}: {performance}",
            count=event["count"],
            of=event["of"],
            performance=_percent(event["performance"]),
        )
    ]
    if len(event["members"]) > 1:
        parts[0] += Message(
            " ({members})",
            members=joined(
                ", ", (joined(" ", (each["symbol"], _percent(each["performance"]))) for each in event["members"])
            ),
        )
    if (coupon := event.get("coupon")) is not None:
        level = event.get("coupon_level")
        is_missed = level is not None and Decimal(event["performance"]) < Decimal(level)
        parts.append(
            Message("no coupon under {level}", level=_percent(level or "0"))
            if is_missed
            else Message("a coupon of {percent}", percent=_percent(coupon))
        )
    if Decimal(event.get("remembered") or 0):
        parts.append(Message("{percent} remembered", percent=_percent(event["remembered"])))
    if level := event.get("call_level"):
        parts.append(Message("the call level is {level}", level=_percent(level)))
    return joined("; ", parts)


def _redeemed(event: Item) -> str:
    if event["percent"] is None:
        return REASONS["before_opening"]
    percent, performance = _percent(event["percent"]), _percent(event["performance"])
    return Message(
        "at {percent} of the nominal, on a performance of {performance}", percent=percent, performance=performance
    )


def _near(event: Item) -> str:
    within, level = _short(event["within"]), _short(event["level"])
    return Message(
        "{price}: within {within}% of {level}, or beyond it", price=event["price"], within=within, level=level
    )


def _fixing(event: Item) -> str:
    average = _short(event["average"])
    so_far = Message("{count} of {of}, average {average}", count=event["count"], of=event["of"], average=average)
    if event.get("accumulated") is not None:
        so_far += Message(", BRL {amount:,} towards the target", amount=Decimal(event["accumulated"]))
    return joined("; ", (_price_read(event), so_far))


def _adjusted(event: Item) -> str:
    before = event["before"]
    changes = [
        Message("{name} {before} -> {after}", name=name, before=_short(before[name]), after=_short(value))
        for name, value in event["after"].items()
        if value is not None and Decimal(value) != Decimal(before[name])
    ]
    steps = joined(" + ", (step["kind"] for step in event["steps"]))
    return joined(": ", filter(None, (event.get("member"), steps, joined(", ", changes) or Message("no change"))))


def _reduced(event: Item) -> str:
    return Message(
        "{quantity}, leaving {remaining}", quantity=_short(event["quantity"]), remaining=_short(event["remaining"])
    )


def _ended(event: Item) -> str:
    said: str = REASONS.get(event["reason"]) or event["reason"]
    if event["price"] is not None:
        said = Message("{reason}, at {price}", reason=said, price=_short(event["price"]))
    gaps = len(event["unobserved"])
    return _with_flags(said, event) + (Message("; {count} barrier days had no price", count=gaps) if gaps else "")


def _costs(event: Item) -> str:
    return Message(
        "{reason} costs {currency} {amount:,} for the {side} on {day}",
        reason=event["reason"],
        side=event["side"],
        day=event["pay_date"],
        **_money(event),
    )


def _reversal(event: Item) -> str:
    return Message(
        "{id} ({kind}), after {why}", id=event["reverses"], kind=event["reversed_type"], why=StoredEnglish(event["why"])
    )


def _confirmation(event: Item) -> str:
    return Message("confirms {id}", id=event["confirms"])


_SUMMARIES: dict[str, Callable[[Item], str]] = {
    "registered": lambda event: product(event["terms"]),
    "strike_set": _strike_set,
    "transferred": lambda event: Message(
        "holder {holder}, writer {writer}", holder=event["holder"] or "?", writer=event["writer"] or "?"
    ),
    "knocked_in": _knock,
    "knocked_out": _knock,
    "knock_confirmed": _confirmation,
    "settlement_confirmed": _confirmation,
    "barrier_near": _near,
    "fixing": _fixing,
    "adjusted": _adjusted,
    "restructured": lambda event: _named(event["changes"]),
    "unwound": _reduced,
    "partly_exercised": _reduced,
    "valuation_pending": lambda event: StoredEnglish(event["cause"]),
    "exercised": _ended,
    "expired": _ended,
    "observed": _observed,
    "called": _redeemed,
    "redeemed": _redeemed,
    "settlement": lambda event: _with_flags(Message("{cash} on {day}", cash=cash(event), day=event["pay_date"]), event),
    "doubted": lambda event: Message(
        "{reason}: {detail}", reason=event["reason"], detail=StoredEnglish(event["detail"])
    ),
    "voided": lambda event: Message("no effect: {detail}", detail=StoredEnglish(event["detail"])),
    "cost_charged": _costs,
    "reversed": _reversal,
    "rescheduled": lambda event: _named(
        {name: event["terms"][name] for name in ("expiry", "last_price_day", "pay_date")}
    ),
}
