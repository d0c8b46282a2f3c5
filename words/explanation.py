"""Why an event says what it does: the records that it used, and each formula with its figures."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from ..models.messages import Message
from ..models.values import shortest
from . import narrator
from .voice import Item, Voice


def told(voice: Voice, event: Item) -> dict[str, Any]:
    """An event for a page: its own fields, and under `told` its name, its summary, its sender and its explanation."""
    words = {
        "name": narrator.heading(event),
        "summary": narrator.summary(event),
        "sender": narrator.sender(event),
    }
    said = {name: voice.say(text) for name, text in words.items()} | {"why": list(explanation(voice, event))}
    return {**voice.event(event), "told": said}


def explanation(voice: Voice, event: Item) -> Iterator[str]:
    for record in event.get("records", ()):
        yield voice.say(Message("used {what}: {value}", what=_record(record), value=record["value"]))
    if event["type"] == "doubted":
        yield from (voice.say(_disputed(each)) for each in event["figures"] if event["reason"] == "sources_disagree")
        yield voice.stored(event["remedy"])
    if event["type"] in ("knocked_in", "knocked_out"):
        direction, misses = event["direction"], event.get("at_level") == "misses"
        yield voice.say(
            Message("going {direction}, only what is beyond the level fires  [agreed]", direction=direction)
            if misses
            else Message("going {direction}, a price at the level or beyond it fires  [6.1]", direction=direction)
        )
    if len(event.get("members", ())) > 1:
        numbered = enumerate(event["members"], 1)
        yield ", ".join(f"P{number}: {each['symbol']}" for number, each in numbered)
    if event.get("unobserved"):
        yield voice.say(Message("barrier days with no price: {days}", days=", ".join(event["unobserved"])))
    for line in event.get("working", ()):
        yield from _worked(voice, line)


def _worked(voice: Voice, line: Item) -> Iterator[str]:
    name, formula, steps = voice.formula(line["name"]), line["formula"], [line["figures"]]
    if line.get("exact") is not None:
        steps.append(f"{formula.partition('(')[0]}({shortest(Decimal(line['exact']))}, {formula.rpartition(' ')[2]}")
    source = " ".join(word if "." in word or "," in word else voice.formula(word) for word in line["rule"].split())
    yield f"{name} = {voice.formula(formula)}  [{source}]"
    for step in (*steps, line["result"]):
        yield f"{' ' * len(name)} = {voice.formula(step)}"


def _disputed(figure: Item) -> str:
    if figure.get("used", True):
        return Message("used {what}: {value}", what=_official(figure), value=figure["value"])
    return Message("not used: {what}: {value}", what=_official(figure), value=figure["value"])


def _official(figure: Item) -> str:
    named = {"figure": figure["figure"], "symbol": figure["symbol"], "day": figure["date"]}
    if vendor := figure.get("vendor"):
        return Message("{vendor}'s {figure} of {symbol} on {day}", vendor=vendor, **named)
    return Message("the official {figure} of {symbol} on {day}", **named)


def _record(record: Item) -> str:
    symbol, day = record["symbol"], record["date"]
    match record["kind"]:
        case "mark":
            return Message("{figure}, revision {revision}", figure=_official(record), revision=record["revision"])
        case "quote":
            return Message("the quote of {symbol} at {time}", symbol=symbol, time=record["time"])
        case "command":
            named = {"figure": record.get("figure") or "price", "symbol": symbol, "day": day, "id": record["command"]}
            return Message("the {figure} of {symbol} on {day} that command {id} gave", **named)
        case "opening":
            return Message("what the opening gives for {symbol} on {day}", symbol=symbol, day=day)
        case _:
            return Message("{symbol} on {day}, accrued from the rate", symbol=symbol, day=day)
