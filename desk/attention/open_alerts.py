"""The alerts whose causes have not been mended."""

from datetime import date, timedelta
from typing import get_args

import msgspec

from ...engine.journal import partition_of
from ...engine.market.market_state import Market
from ...engine.partition.storage import Alert, AlertKind
from ...models import event_structs as structs
from ...models.messages import Wording
from ...state.monitor import Monitor
from ...state.partition_store import PartitionReader, ended_day, find_contracts
from ...state.views import market_views
from ...state.views.display import KEPT, DisplayStore

# The work queue shows the present state of these, and so needs no alert of how it came about.
_SHOWN_LIVE: tuple[AlertKind, ...] = ("feed_down", "destination_down", "notice_refused", "approval_needed")
_OF_A_SYMBOL: tuple[AlertKind, ...] = (
    "suspect_mark",
    "suspect_quote",
    "price_not_positive",
    "missing_action",
    "never_priced",
    "mark_missing",
    "sources_disagree",
)
_ACTION_WITHIN = timedelta(days=7)


async def recent_alerts(monitor: Monitor) -> dict[Alert, Wording | str | None]:
    """Newest first, each with the wording of its message. One that a rebuild raised again is there once."""
    stored = await DisplayStore(monitor.store).alerts(KEPT)
    known = (each for each in stored if each["kind"] in get_args(AlertKind) and each["kind"] not in _SHOWN_LIVE)
    alerts = ((msgspec.convert(each, Alert), each.get("wording")) for each in known)
    return dict({(alert.kind, str(alert)): (alert, wording) for alert, wording in alerts}.values())


async def unmended(monitor: Monitor, alerts: list[Alert]) -> list[Alert]:
    store, partitions = monitor.store, monitor.partitions
    spans: dict[int, dict[str, tuple[date, date]]] = {}
    for alert in (each for each in alerts if each.kind in _OF_A_SYMBOL):
        of_partition = spans.setdefault(partition_of(alert.subject, partitions), {})
        first, last = of_partition.get(alert.subject, (alert.date, alert.date))
        of_partition[alert.subject] = min(first, alert.date), max(last, alert.date)
    markets = {number: await market_views.market_with(store, number, some) for number, some in spans.items()}
    for number, market in markets.items():
        await PartitionReader(store, number).add_acceptances(market)
    priced = await market_views.latest_days(
        store, partitions, [each.subject for each in alerts if each.kind == "never_priced"]
    )
    found = find_contracts(store, partitions, [each.subject for each in alerts if each.kind == "contract_held"])
    held = {
        name async for _, some in found for name, (_, ledger) in some.items() if ledger.status == "pending_valuation"
    }
    ended = await ended_day(store, partitions) or date.min

    def is_mended(alert: Alert) -> bool:
        if alert.kind in ("never_priced", "contract_held", "no_marks", "day_not_ended"):
            mended = {"never_priced": alert.subject in priced, "contract_held": alert.subject not in held}
            return mended.get(alert.kind, alert.date <= ended)
        return alert.kind in _OF_A_SYMBOL and _is_price_mended(alert, markets[partition_of(alert.subject, partitions)])

    return [alert for alert in alerts if not is_mended(alert)]


def _is_price_mended(alert: Alert, market: Market) -> bool:
    """It has been supplied, corrected, busted, explained by a corporate action, or accepted."""
    history, symbol, when = market.history(alert.subject), alert.subject, alert.date
    day, figure, value = history.days.get(when), alert.figure, alert.value
    if alert.kind == "sources_disagree":
        return not day or all(each.describe() != alert.message for each in market.open_disagreements(symbol, when, day))
    figures = (
        [structs.DoubtedFigure(symbol=symbol, date=when, figure=figure, value=value)]
        if figure and value is not None
        else []
    )
    if market.acceptances.cover(symbol, when, figures):
        return True
    if day is None:
        return False
    if alert.kind == "mark_missing":
        return day.close is not None or day.settlement is not None
    previous = next((each for each, known in history.days_before(when) if known.figures), when - _ACTION_WITHIN)
    if alert.kind == "missing_action":
        return history.has_action_between(previous, when)
    if alert.kind != "price_not_positive" and history.adjustments_between(previous, when):
        return True
    if alert.time and value is not None:
        ticks = day.live.highs + day.live.lows + day.live.troughs if day.live else []
        return not any((tick.time, tick.price) == (alert.time, value) for tick in ticks)
    return figure in ("high", "low", "close", "settlement") and day.figure(figure) != value
