"""All that waits for a person, as one list. An item goes when its cause is mended, or when it is acknowledged."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from functools import partial
from hashlib import blake2b
from typing import NamedTuple

import msgspec

from ...engine.journal import ActEntry, JournalEntry, SavedEntry
from ...engine.position.last_price import figure_read
from ...models.identity import Act
from ...models.values import SAO_PAULO
from ...rules.calendar import SESSIONS
from ...rules.holidays import published_calendar
from ...state.partition_store import PartitionReader
from ...state.views.display import KEPT, DisplayStore
from ...state.views.market_views import last_prices
from ...words.voice import ENGLISH
from ..approvals.requests import RequestView
from ..index import audit, open_items, queries
from ..index.queries import Row
from ..reader import THE_MONITOR, View
from ..status import recent_rejects
from .open_alerts import recent_alerts, unmended
from .stale import is_dead, is_trading_time

MOST_ACKNOWLEDGED = 1_000
_EXAMPLES = 10
_FLOOD, _FLOOD_SECONDS = 50, 15
_ACKNOWLEDGED = "acknowledged"
_REMEMBERED = timedelta(days=30)
_SILENCE = timedelta(minutes=15)
_HEALTHY_FEED = ("connecting", "live", "waiting", "complete", "stopped")
_OF_AN_ITEM = (
    *("date", "reason", "days", "figures", "detail", "remedy", "cause", "missing"),
    *("underlying", "figure", "asset", "source", "payoff", "has_final_price"),
)
_PLACE_IN_FILE = re.compile(r",? (row|line|record|offset) [\d,]+.*")


class WorkQueue(NamedTuple):
    items: list[Row]
    total: int
    """Of all the items, those that are not listed included."""


async def work_queue(view: View, most: int) -> WorkQueue:
    """The first `most`. What is due by the next session comes first, and within that the most money.

    Doubts, pending valuations and requests hold money back, so they cannot be acknowledged. Nor can notices that are
    set aside, which must be sent again or discarded.
    """
    today, scope = view.today, view.scope
    soon = str(published_calendar(SESSIONS).shift(today, 1))
    causes, count = await view.ask(
        lambda db: (open_items.causes(db, scope, soon, most, _EXAMPLES), open_items.count(db, scope))
    )
    requests = await view.desk.requests.seen_by(view.caller)
    items = [_of_cause(view, cause) for cause in causes]
    items += [
        {
            "key": each.id,
            "kind": "request",
            "deadline": str(today),
            "request": each.model_dump(include=set(RequestView.model_fields)),
        }
        for each in requests
    ]
    items += [*await _set_aside(view), *await _to_acknowledge(view)]

    def order(item: Row) -> tuple[object, ...]:
        deadline = item.get("deadline") or "9999"
        return deadline > soon, -Decimal(item.get("money", 0)), item.get("can_acknowledge", False), deadline

    return WorkQueue(sorted(items, key=order)[:most], len(items) - len(causes) + count)


async def acknowledge(view: View, keys: Sequence[str], why: str | None) -> int:
    """A limited user's acknowledgement hides an item from that user alone. Returns how many items have gone."""
    chosen, now = set(keys), datetime.now(UTC)
    items = [item for item in await _to_acknowledge(replace(view, voice=ENGLISH)) if item["key"] in chosen]
    entries: list[JournalEntry] = []
    for item in items:
        detail = f"{item['kind']}: {item.get('message') or item.get('detail') or ''}"[:2_000]
        entries.append(SavedEntry(_ACKNOWLEDGED, _own(view, item["key"]), now.isoformat()))
        entries.append(ActEntry(Act(view.caller.stamp("http"), "acknowledged", item["subject"], detail, why=why)))
    if items:
        saved = await PartitionReader(view.store, 0).all_saved(_ACKNOWLEDGED)
        old = [key for key, at in saved.items() if now - datetime.fromisoformat(at) > _REMEMBERED]
        whole = replace(view, caller=THE_MONITOR, voice=ENGLISH)
        listed = {item["key"] for item in (*await _alerts(whole, set()), *await _rejects(whole))} if old else set[str]()
        entries += [SavedEntry(_ACKNOWLEDGED, key, None) for key in old if key.rpartition(" ")[2] not in listed]
        await view.desk.monitor.write({0: entries}, wait=True)
    return len(items)


async def decisions(view: View) -> list[Row]:
    """On the caller's own requests. An approval is shown for a day, and a refusal for as long as can be remembered."""
    now, name = datetime.now(UTC), view.caller.name
    spans = (("approved", timedelta(days=1)), ("declined", _REMEMBERED)) if name and view.desk.four_eyes else ()
    found = await view.ask(
        lambda db: [row for each, span in spans for row in audit.decisions(db, name or "", each, now - span)]
    )
    return [
        _item(row.pop("act"), row["request"], **row | {"detail": view.voice.stored(row["detail"])}) for row in found
    ]


async def _to_acknowledge(view: View) -> list[Row]:
    """A limited user is shown nothing of the monitor as a whole: no alerts, feeds or destinations."""
    done = set(await PartitionReader(view.store, 0).all_saved(_ACKNOWLEDGED))
    declined = (each for each in await decisions(view) if each["kind"] == "request_declined")
    items = [*await _silent(view), *await _rejects(view), *declined]
    if view.visibility.sees_everything:
        items = [*await _outages(view), *await _alerts(view, done), *items]
    return [item | {"can_acknowledge": True} for item in items if not done & {item["key"], _own(view, item["key"])}]


def _own(view: View, key: str) -> str:
    return f"{view.caller.name} {key}" if view.scope else key


def _item(kind: str, subject: str, *identity: object, **fields: object) -> Row:
    key = blake2b(json.dumps([kind, subject, *identity], default=str).encode(), digest_size=8).hexdigest()
    return {"key": key, "kind": kind, "subject": subject, **fields}


def _of_cause(view: View, cause: Row) -> Row:
    event = view.voice.event(cause["event"])
    item = {name: event[name] for name in _OF_AN_ITEM if name in event}
    item |= {name: cause[name] for name in ("deadline", "contracts", "examples")}
    return item | {
        "key": cause["cause"],
        "kind": event["type"],
        "money": cause["held"],
        "subject": event.get("symbol", event["underlying"]),
    }


async def _alerts(view: View, done: set[str]) -> list[Row]:
    today = view.today
    wordings = await recent_alerts(view.desk.monitor)
    items = {alert: _item(alert.kind, alert.subject, str(alert)) for alert in wordings}
    unseen = [alert for alert, item in items.items() if item["key"] not in done]
    check = partial(unmended, view.desk.monitor, unseen)
    # Each alert needs some of its symbol's history, so a flood of them is not checked again every second.
    still_open = await (view.desk.recent.get(tuple(unseen), check, _FLOOD_SECONDS) if len(unseen) > _FLOOD else check())
    return [
        items[alert]
        | msgspec.to_builtins(alert)
        | {"message": view.voice.coded(alert.message, wordings[alert])}
        | {"deadline": str(today) if alert.date >= today - timedelta(1) else None}
        for alert in still_open
    ]


async def _rejects(view: View) -> list[Row]:
    """Those that came together, such as a file's, are one item."""
    together: dict[tuple[str, str, str | None], list[Row]] = {}
    for reject in await recent_rejects(view.store, view.caller, ENGLISH, KEPT):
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
            rejects=list(map(view.voice.reject, some[::-1])),
            detail=view.voice.reject(some[-1])["reason"],
        )
        for (source, at, user), some in together.items()
    ]


async def _set_aside(view: View) -> list[Row]:
    names = view.desk.destinations if view.visibility.sees_everything else []
    return [
        _item("notice_refused", each.name, count=each.set_aside, detail=each.detail, deadline=str(view.today))
        for each in await DisplayStore(view.store).destinations(names)
        if each.set_aside
    ]


async def _outages(view: View) -> Iterator[Row]:
    display, today = DisplayStore(view.store), str(view.today)
    feeds = await display.feeds()
    down = [("feed_down", each) for each in feeds if each.state not in _HEALTHY_FEED or is_dead(each, view.desk.now())]
    down += [
        ("destination_down", each) for each in await display.destinations(view.desk.destinations) if each.state != "up"
    ]
    # An acknowledgement is for one outage.
    return (
        _item(kind, each.name, each.state, today, each.since, detail=each.detail, deadline=today) for kind, each in down
    )


async def _silent(view: View) -> list[Row]:
    """Underlyings with no price since the last session, or with continuous barriers and no recent quote."""
    series = await view.ask(lambda db: queries.live_series(db, None, view.scope))
    read = [(each.id, *part) for each in series for part in each.by_underlying()]
    prices = await last_prices(view.store, view.partitions, {source for _, _, source in read})
    now, sessions = view.desk.now().astimezone(SAO_PAULO), published_calendar(SESSIONS)
    today: date = now.date()
    trading = is_trading_time(now)
    previous, silent = sessions.shift(today, -1), dict[str, Row]()
    for number, underlying, source in read:
        last = prices.get(source)
        quiet = last is None or last.day < previous
        if last and not quiet and trading and (last.time is None or now - last.time > _SILENCE):
            quiet = await view.ask(lambda db, number=number: queries.is_watched_live(db, number, view.scope))
        if quiet and source.reading != "participant":
            figure = figure_read(source, source.symbol)
            fields = {"last": last and last._asdict(), "symbol": source.symbols[0], "figure": figure}
            silent[underlying] = _item("silent", underlying, today, last, deadline=str(today), **fields)
    return list(silent.values())
