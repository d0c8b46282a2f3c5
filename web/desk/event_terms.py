"""A contract's barriers and its terms in force, as its events tell them."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from ...models.contracts.barriers import SingleBarrier
from ...models.values import shortest
from ...rules.barrier_resolution import is_beyond_knock_in, level_names
from ...rules.barriers import proportional_level

Fields = dict[str, Any]

_WITHIN_A_DAY = {"adjusted": 0, "transferred": 1, "unwound": 2, "strike_set": 3, "partly_exercised": 4}
CHANGES_OF_TERMS = tuple(_WITHIN_A_DAY)


def barriers_of(terms: Fields) -> list[Fields]:
    """As `barriers` lists them, whichever form they were agreed in. Each also has its level's `name`."""
    barriers: list[Fields] = terms.get("barriers", [])
    if short := terms.get("barrier"):
        barriers = [short | {"kind": k, "level": short[f"knock_{k}"]} for k in ("in", "out") if f"knock_{k}" in short]
    names = level_names([(each["kind"], each["direction"]) for each in barriers])
    return [each | {"name": name} for each, name in zip(barriers, names, strict=True)]


def terms_in_force(terms: Fields, facts: Iterable[Fields]) -> Fields:
    """The prices, quantity, unit amounts and parties after these standing events. Terms in percent start unset."""
    now = {name: terms.get(name) for name in ("strike", "quantity", "limit", "rebate", "payout", "holder", "writer")}
    for each in barriers_of(terms):
        level = each["level"]
        if each.get("proportional"):
            level = shortest(proportional_level(Decimal(level), Decimal(terms["strike"])))
        now[each["name"]] = None if "percent_of" in terms else level
    if "percent_of" in terms:
        now |= {"strike": None, "limit": None}
    for fact in sorted((fact for fact in facts if fact["type"] in _WITHIN_A_DAY), key=_when):
        if fact["type"] == "transferred":
            now |= {"holder": fact["holder"], "writer": fact["writer"]}
        else:
            now |= fact["after"] if "after" in fact else {"quantity": fact["remaining"]}
    return now


def awaited_barriers(terms: Fields, status: str) -> list[Fields]:
    """Those that could fire next on a live contract, if their windows are open."""
    barriers = barriers_of(terms)
    if status != "awaiting_knock_in":
        return [each for each in barriers if each["kind"] == "out"]
    if len(barriers) == 1:
        return barriers
    built = [SingleBarrier.model_construct(None, **each | {"level": Decimal(each["level"])}) for each in barriers]
    return [each for each, one in zip(barriers, built, strict=True) if not is_beyond_knock_in(one, built)]


def _when(fact: Fields) -> tuple[str, int, Decimal, int]:
    """Of one day's unwinds, the last leaves the least."""
    return fact["date"], _WITHIN_A_DAY[fact["type"]], -Decimal(fact.get("remaining", 0)), fact["seq"]
