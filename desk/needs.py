"""The official figures that a monitor's contracts need, and which of them it lacks."""

import asyncio
from datetime import date, timedelta

from ..feeds.official.needs import Span, has_come, needs_of
from ..state.partition_store import PartitionReader, find_contracts
from ..state.views.feed_status import Need
from ..state.views.market_views import days_of
from .index.queries import LIVE, Db
from .reader import View

_JUST_ENDED = timedelta(days=5)
"""A contract that has just ended, on a quote or on a vendor's figure, still needs the official mark."""
_SPANS = """
SELECT min(id), min(trade_date), max(expiry) FROM contracts JOIN readings ON contract = id
WHERE id IN (
  SELECT id FROM contracts WHERE status IN (?, ?, 'pending_valuation')
  UNION SELECT contract FROM facts INDEXED BY doubts WHERE type = 'doubted'
  UNION SELECT id FROM contracts WHERE status IN ('exercised', 'expired') AND expiry >= ?3
  UNION SELECT id FROM contracts WHERE status IN ('called', 'redeemed') AND end_date >= ?3
  UNION SELECT contract FROM knocks WHERE at >= ?3 AND reversed IS NULL
)
GROUP BY series, alike
"""
_NAMED = """
SELECT json_extract(CAST(event AS TEXT), '$.symbol'), day.value
FROM facts INDEXED BY doubts, json_each(CAST(event AS TEXT), '$.days') AS day WHERE facts.type = 'doubted'
UNION SELECT json_extract(lack.value, '$.symbol'), json_extract(lack.value, '$.date')
FROM contracts JOIN facts ON contract = contracts.id, json_each(CAST(event AS TEXT), '$.missing') AS lack
WHERE status = 'pending_valuation' AND facts.type = 'valuation_pending'
"""


async def needs_of_monitor(view: View) -> list[Need]:
    store, partitions, today = view.store, view.partitions, view.today
    ended = min([(await PartitionReader(store, number).progress()).clock for number in range(partitions)])
    spans, named = await view.ask(lambda db: _ask(db, ended - _JUST_ENDED))
    by_symbol: dict[str, list[Need]] = {}
    async for partition, found in find_contracts(store, partitions, list(spans)):
        market = await PartitionReader(store, partition).market_without_prices()
        some = [Span(stored.resolved, *spans[name]) for name, (stored, _) in found.items()]
        for need in await asyncio.to_thread(needs_of, some, market, today):
            by_symbol.setdefault(need.symbol, []).append(need)
    needs: list[Need] = []
    for symbol, parts in sorted(by_symbol.items()):
        days, kind = sorted({day for need in parts for day in need.days}), parts[0].kind
        stored = await days_of(store, partitions, symbol, days)
        missing = [day for day, known in zip(days, stored, strict=True) if not has_come(kind, known)]
        doubted = sorted(day for day in named.get(symbol, ()) if day <= today)
        needs.append(Need(symbol=symbol, kind=kind, since=days[0], days=days, missing=missing, doubted=doubted))
    return needs


def _ask(db: Db, recent: date) -> tuple[dict[str, tuple[date, date]], dict[str, set[date]]]:
    rows = db.execute(_SPANS, (*LIVE, str(recent)))
    spans = {name: (date.fromisoformat(first), date.fromisoformat(last)) for name, first, last in rows}
    named: dict[str, set[date]] = {}
    for symbol, day in db.execute(_NAMED):
        named.setdefault(symbol, set()).add(date.fromisoformat(day))
    return spans, named
