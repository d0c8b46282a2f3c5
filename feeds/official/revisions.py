"""Gives a monitor a publisher's figures. A figure that has changed becomes a revision, but not over a person's."""

import json
from collections import Counter
from collections.abc import Awaitable, Callable, Sequence
from decimal import Decimal
from typing import Any, NamedTuple, cast

from ...engine.journal import partition_of
from ...engine.market.market_day import MarketDay
from ...models.market import FIGURES, CorporateAction, Mark
from ...models.records import Incoming, Refused, Reject, parse_record
from ...models.values import shortest
from ...rules.exact import ZERO
from ...state.keys import DisplayKeys, day_field
from ...state.monitor import Monitor
from ...state.partition_store import DAY_DECODER, PartitionReader
from ...state.views.market_views import day_of

Figures = dict[str, str]
Submit = Callable[[Sequence[Incoming | Reject]], Awaitable[list[Reject]]]


class Taken(NamedTuple):
    sent: int
    rejects: list[Reject]
    differences: list[str]
    """Where the publisher says otherwise than a figure that was left as it is."""


async def submit_official(
    monitor: Monitor, items: Sequence[Incoming | Reject], submit: Submit, *, remember: bool = True
) -> Taken:
    """What the publisher last said is remembered. That tells its own corrections from a person's."""
    redis, memory = monitor.store.redis, DisplayKeys(monitor.store.prefix).published
    official = [
        item for item in items if isinstance(item, Incoming) and isinstance(item.record, Mark | CorporateAction)
    ]
    others = [
        item if isinstance(item, Reject) else item.refused(Refused("type: must be mark or corporate_action"))
        for item in items
        if not (isinstance(item, Incoming) and isinstance(item.record, Mark | CorporateAction))
    ]
    reads, names = redis.pipeline(transaction=False), list[str]()
    for item in official:
        record = cast(Mark | CorporateAction, item.record)
        reader = PartitionReader(monitor.store, partition_of(record.symbol, monitor.partitions))
        field = day_field(record.symbol, record.date if isinstance(record, Mark) else record.ex_date)
        names.append(f"{record.type}|{field}")
        reads.hget(reader.keys.days if isinstance(record, Mark) else reader.keys.actions, field).hget(memory, names[-1])
    found: list[Any] = await reads.execute()
    outgoing, differences, remembered = list[Incoming](), list[str](), dict[str, str]()
    for item, name, stored, earlier in zip(official, names, found[::2], found[1::2], strict=True):
        record = cast(Mark | CorporateAction, item.record)
        published, before = _figures(record), json.loads(earlier or "{}")
        if isinstance(record, Mark):
            day = (  # One that Redis lacks may be in the archive.
                DAY_DECODER.decode(stored)
                if stored
                else await day_of(monitor.store, monitor.partitions, record.symbol, record.date)
            )
            new, kept = _new_marks(record, day.said_by(record.vendor), before)
        else:
            new, kept = _new_action(record, cast(CorporateAction, parse_record(stored)) if stored else None, before)
        outgoing += [Incoming(item.origin, each) for each in new]
        differences += kept
        remembered[name] = json.dumps(before | published)
    rejects = await submit([*outgoing, *others]) if outgoing or others else []
    if remember and remembered:
        await redis.hset(memory, mapping=remembered)
    return Taken(len(outgoing) + len(others) - len(rejects), rejects, differences)


def _figures(record: Mark | CorporateAction) -> Figures:
    if isinstance(record, CorporateAction):
        steps = Counter(
            f"{step.kind} {step.description or shortest(step.value or step.ratio or ZERO)}" for step in record.steps
        )
        return {"steps": ", ".join(sorted(steps.elements())) or "nothing"}
    values = {name: getattr(record, name) for name in (*FIGURES, "distribution")}
    return {name: shortest(Decimal(value)) for name, value in values.items() if value is not None}


def _new_marks(mark: Mark, day: MarketDay, before: Figures) -> tuple[list[Mark], list[str]]:
    """A figure is replaced if nobody has revised it, or if it is what the publisher said before."""
    new: dict[str, Any] = {}
    kept: list[str] = []
    revision = 0
    for name, published in _figures(mark).items():
        value = getattr(day, name)
        standing = None if value is None else shortest(Decimal(value))
        was = day.distribution_revision if name == "distribution" else day.revision(cast(Any, name))
        if standing is not None and standing != published and was and before.get(name) != standing:
            if before.get(name) != published:  # Otherwise the person corrected this very figure.
                kept.append(f"{mark.symbol}, {mark.date}: the publisher's {name} is {published}, and {standing} stays")
        elif standing != published:
            new[name], revision = getattr(mark, name), max(revision, was + (standing is not None))
    if not new:
        return [], kept
    if new.keys() == {"distribution"}:  # A mark needs a figure. One that already stands changes nothing.
        new |= next({name: day.figure(name)} for name in FIGURES if day.figure(name) is not None)
    return [Mark(symbol=mark.symbol, date=mark.date, revision=revision, vendor=mark.vendor, **new)], kept


def _new_action(
    action: CorporateAction, stored: CorporateAction | None, before: Figures
) -> tuple[list[CorporateAction], list[str]]:
    """An action that a person sent may know more than the publisher's list, such as the order of its steps."""
    if stored is None:
        return [action], []
    published, standing = _figures(action), _figures(stored)
    if standing == published or (before == published and stored.revision):
        return [], []
    if before == standing:
        return [action.model_copy(update={"revision": stored.revision + 1})], []
    return [], [
        f"{action.symbol}, ex {action.ex_date}: the publisher lists {published['steps']}, and {standing['steps']} stays"
    ]
