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
    return {
        "figures": day.figures,
        "official": day.official.figures,
        "vendors": {vendor: day.said_by(vendor).figures for vendor in day.sources or () if vendor},
        "revision": max((day.official.revision(name) + 1 for name in day.official.figures), default=0),
        "has_range": day.has_range,
        "steps": [step.model_dump(exclude_none=True) for step in action.steps] if action else [],
        "action_revision": action.revision + 1 if action else 0,
    }
