"""Turns a row's columns for several barriers (`up_in`, `down_out_start`) into a contract's `barriers`."""

from typing import Any

from ...models.messages import Message, at
from ...models.values import FRACTION
from ..cells import PERCENT
from ..mappings.columns import SLOTS
from ..mappings.typed_rows import TypedRow

LEVELS = ("barrier.knock_in", "barrier.knock_out")
_PARTS = ("monitoring", "proportional", "start", "end", "at_level")


def several_barriers(typed: TypedRow, *, are_of_strike: bool) -> None:
    """What a barrier's own columns leave empty, the row's `monitoring`, `proportional` and window give."""
    values = typed.values
    direction = values.pop("barrier.direction", None)
    for name in (name for name in LEVELS if name in values):
        slot, level = f"{direction}_{name.rpartition('_')[2]}", values.pop(name)
        if direction is None:
            typed.problems.append(Message("{name}: needs the barrier's direction", name=name))
        else:
            typed.put(slot, level)
            typed.units |= {slot: typed.units[name]} if name in typed.units else {}
    shared = {part: values.pop(f"barrier.{part}") for part in _PARTS if f"barrier.{part}" in values}
    barriers: list[dict[str, Any]] = []
    for slot in (slot for slot in SLOTS if slot in values):
        way, kind = slot.split("_")
        own = {part: values.pop(f"{slot}_{part}") for part in _PARTS if f"{slot}_{part}" in values}
        barrier = {"kind": kind, "direction": way, "level": values.pop(slot)} | shared | own
        if "monitoring" not in barrier:
            typed.problems.append(Message("{slot}: needs its monitoring", slot=slot))
        elif "percent_of" not in values and (
            problem := _read_percentage(barrier, typed.units.get(slot), are_of_strike)
        ):
            typed.problems.append(at(slot, problem))
        else:
            barriers.append(barrier)
    values["barriers"] = barriers


def _read_percentage(barrier: dict[str, Any], unit: str | None, are_of_strike: bool) -> str | None:
    """Marks a level in percent as proportional, where the mapping says so. Returns what is wrong, if anything is."""
    proportional = barrier.get("proportional")
    if unit != PERCENT:
        return Message("is in money, and proportional says yes") if unit and proportional else None
    if barrier["level"] <= FRACTION:
        return Message("is {level}% of the strike: for 105%, write 105", level=barrier["level"])
    if proportional is False or not (proportional or are_of_strike):
        return Message(
            "is in percent, but of what? If of the strike, proportional must be yes. If of a price, give percent_of"
        )
    barrier["proportional"] = True
    return None
