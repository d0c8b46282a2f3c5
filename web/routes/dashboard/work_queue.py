"""All that waits for a person, as one list. An item goes when its cause is mended, or when it is acknowledged."""

import json
import re
from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from functools import partial
from hashlib import blake2b
from typing import NamedTuple

import msgspec

from ....engine.journal import ActEntry, JournalEntry, SavedEntry
from ....models.identity import Act
from ....models.values import SAO_PAULO, sao_paulo_date
from ....rules.calendar import SESSIONS
from ....rules.holidays import published_calendar
from ....state.partition_store import PartitionReader
from ....state.views.display import KEPT, DisplayStore
from ...access.callers import Caller
from ...approvals.requests import RequestView
from ...desk import open_items, queries
from ...desk.queries import Row
from ...service import Service
from .levels import priced_series
from .open_alerts import recent_alerts, unmended

MOST_COUNTED = 1_000
_CAUSES, _EXAMPLES = 50, 10
_FLOOD, _FLOOD_SECONDS = 50, 15
_ACKNOWLEDGED = "acknowledged"
_REMEMBERED = timedelta(days=30)
_SILENCE = timedelta(minutes=15)
_TRADING_HOURS = time(10, 30), time(16, 55)
_HEALTHY_FEED = ("connecting", "live", "waiting", "complete", "stopped")
_PLACE_IN_FILE = re.compile(r",? (row|line|record|offset) [\d,]+.*")


class WorkQueue(NamedTuple):
    items: list[Row]
    total: int
    """Of all the items, those that are not listed included."""


async def work_queue(service: Service, caller: Caller) -> WorkQueue:
    """What is due by the next session comes first. Within that, the most money, and then the earliest deadline.

    Doubts, pending valuations and requests hold money back, so they cannot be acknowledged.
    """
    await service.desk.catch_up()
    today, scope = sao_paulo_date(service.now()), caller.scope
    causes, count = await service.desk.query(
        lambda db: (open_items.causes(db, scope, _CAUSES, _EXAMPLES), open_items.count(db, scope, MOST_COUNTED))
    )
    requests = [each for each in await service.requests.waiting() if each.is_seen_by(caller)]
    items = [_of_cause(cause) for cause in causes]
    items += [
        {
            "key": each.id,
            "kind": "request",
            "deadline": str(today),
            "request": each.model_dump(include=set(RequestView.model_fields)),
        }
        for each in requests
    ]
    items += await _to_acknowledge(service, caller)
    soon = str(published_calendar(SESSIONS).shift(today, 1))

    def order(item: Row) -> tuple[object, ...]:
        deadline = item.get("deadline") or "9999"
        return deadline > soon, -Decimal(item.get("money", 0)), item.get("can_acknowledge", False), deadline

    return WorkQueue(sorted(items, key=order), len(items) - len(causes) + max(count, len(causes)))


async def acknowledge(service: Service, caller: Caller, keys: Sequence[str], why: str | None) -> int:
    """A limited user's acknowledgement hides an item from that user alone. Returns how many items have gone."""
    chosen, now = set(keys), datetime.now(UTC)
    items = [item for item in await _to_acknowledge(service, caller) if item["key"] in chosen]
    entries: list[JournalEntry] = []
    for item in items:
        detail = f"{item['kind']}: {item.get('message') or item.get('detail') or ''}"[:2_000]
        entries.append(SavedEntry(_ACKNOWLEDGED, _own(caller, item["key"]), now.isoformat()))
        entries.append(ActEntry(Act(caller.stamp("http"), "acknowledged", item["subject"], detail, why=why)))
    if items:
        saved = await PartitionReader(service.monitor.store, 0).all_saved(_ACKNOWLEDGED)
        old = [key for key, at in saved.items() if now - datetime.fromisoformat(at) > _REMEMBERED]
        listed = (
            {item["key"] for item in (*await _alerts(service, set()), *await _rejects(service, None))}
            if old
            else set[str]()
        )
        entries += [SavedEntry(_ACKNOWLEDGED, key, None) for key in old if key.rpartition(" ")[2] not in listed]
        await service.monitor.write({0: entries}, wait=True)
    return len(items)


async def _to_acknowledge(service: Service, caller: Caller) -> list[Row]:
    """A limited user is shown nothing of the monitor as a whole: no alerts, feeds or destinations."""
    done = set(await PartitionReader(service.monitor.store, 0).all_saved(_ACKNOWLEDGED))
    items = [*await _silent(service, caller), *await _rejects(service, caller.name if caller.scope else None)]
    if not caller.scope:
        items = [*await _outages(service), *await _alerts(service, done), *items]
    return [item | {"can_acknowledge": True} for item in items if not done & {item["key"], _own(caller, item["key"])}]


def _own(caller: Caller, key: str) -> str:
    return f"{caller.name} {key}" if caller.scope else key


def _item(kind: str, subject: str, *identity: object, **fields: object) -> Row:
    key = blake2b(json.dumps([kind, subject, *identity], default=str).encode(), digest_size=8).hexdigest()
    return {"key": key, "kind": kind, "subject": subject, **fields}


def _of_cause(cause: Row) -> Row:
    event, terms = cause["event"], cause["terms"]
    figure = terms.get("price_kind", "settlement") if terms["asset"] == "commodity" else "close"
    item = {
        name: event[name]
        for name in ("reason", "days", "figures", "detail", "remedy", "cause", "missing")
        if name in event
    }
    item |= {name: cause[name] for name in ("deadline", "contracts", "examples")}
    item |= {"key": cause["cause"], "kind": event["type"], "money": cause["held"], "date": event["date"]}
    item |= {"subject": event.get("symbol", terms["underlying"]), "underlying": terms["underlying"], "figure": figure}
    return item | {
        "asset": terms["asset"],
        "source": terms.get("source", "ptax"),
        "payoff": terms.get("payoff", "vanilla"),
    }


async def _alerts(service: Service, done: set[str]) -> list[Row]:
    today = sao_paulo_date(service.now())
    items = {alert: _item(alert.kind, alert.subject, str(alert)) for alert in await recent_alerts(service.monitor)}
    unseen = [alert for alert, item in items.items() if item["key"] not in done]
    check = partial(unmended, service.monitor, unseen)
    # Each alert needs some of its symbol's history, so a flood of them is not checked again every second.
    still_open = await (service.recent.get(tuple(unseen), check, _FLOOD_SECONDS) if len(unseen) > _FLOOD else check())
    return [
        items[alert]
        | msgspec.to_builtins(alert)
        | {"deadline": str(today) if alert.date >= today - timedelta(1) else None}
        for alert in still_open
    ]


async def _rejects(service: Service, of: str | None) -> list[Row]:
    """Those that came together, such as a file's, are one item."""
    together: dict[tuple[str, str, str | None], list[Row]] = {}
    for reject in await DisplayStore(service.monitor.store).rejects(KEPT, of):
        together.setdefault((_PLACE_IN_FILE.sub("", reject["origin"]), reject["at"], reject.get("user")), []).append(
            reject
        )
    return [
        _item(
            "rejected",
            source,
            at,
            user,
            len(some),
            at=at,
            count=len(some),
            rejects=some[::-1][:_EXAMPLES],
            detail=some[-1]["reason"],
        )
        for (source, at, user), some in together.items()
    ]


async def _outages(service: Service) -> Iterator[Row]:
    display, today = DisplayStore(service.monitor.store), str(sao_paulo_date(service.now()))
    down = [("feed_down", each) for each in await display.feeds() if each.state not in _HEALTHY_FEED]
    down += [
        ("destination_down", each) for each in await display.destinations(service.destinations) if each.state != "up"
    ]
    return (_item(kind, each.name, each.state, today, detail=each.detail, deadline=today) for kind, each in down)


async def _silent(service: Service, caller: Caller) -> list[Row]:
    """Underlyings with no price since the last session, or with continuous barriers and no recent quote."""
    series, prices = await priced_series(service, None, caller.scope)
    now, sessions = service.now().astimezone(SAO_PAULO), published_calendar(SESSIONS)
    today: date = now.date()
    trading = sessions.is_open(today) and _TRADING_HOURS[0] <= now.time() <= _TRADING_HOURS[1]
    previous, silent = sessions.shift(today, -1), dict[str, Row]()
    for each in series:
        last = prices.get(each.id)
        quiet = last is None or last.day < previous
        if last and not quiet and trading and (last.time is None or now - last.time > _SILENCE):
            quiet = await service.desk.query(lambda db, number=each.id: queries.is_watched_live(db, number))
        if quiet and each.source.reading != "participant":
            figure = "settlement" if each.source.reading == "settlement" else "close"
            fields = {"last": last and last._asdict(), "symbol": each.source.symbols[0], "figure": figure}
            silent[each.underlying] = _item("silent", each.underlying, today, last, deadline=str(today), **fields)
    return list(silent.values())
