"""What stands for one symbol on one day, which a form shows before it is corrected."""

from datetime import date
from typing import Any

from ...engine.journal import partition_of
from ...engine.market.market_day import MarketDay
from ...state.views import market_views
from ..reader import View


async def stored_day_of(view: View, symbol: str, when: date) -> dict[str, Any]:
    """Its figures and its corporate action, and the revisions that would replace them."""
    partition = partition_of(symbol, view.partitions)
    history = (await market_views.market_with(view.store, partition, {symbol: (when, when)})).history(symbol)
    day, action = history.days.get(when) or MarketDay(), history.actions.get(when)
    ticks = [*day.live.highs, *day.live.lows, *day.live.troughs] if day.live else []
    extremes = day.live.high_and_low() if day.live and day.live.highs else []
    return {
        "figures": day.figures,
        "official": day.official.figures,
        "vendors": {vendor: day.said_by(vendor).figures for vendor in day.sources or () if vendor},
        "vendor_revisions": {
            vendor: max(map(own.revision, own.figures), default=0) + 1 for vendor, own in (day.sources or {}).items()
        },
        "revision": max((day.official.revision(name) + 1 for name in day.official.figures), default=0),
        "has_range": day.has_range,
        "running": [{"time": each.time, "price": each.price} for each in ticks if each.side != "trade"],
        "range": {name: each.price for name, each in zip(("high", "low"), extremes, strict=False)},
        "steps": [step.model_dump(exclude_none=True) for step in action.steps] if action else [],
        "action_revision": action.revision + 1 if action else 0,
    }
