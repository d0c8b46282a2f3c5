"""Which official figures some contracts need."""

import re
from collections.abc import Iterable, Iterator
from datetime import date
from typing import NamedTuple

from ...engine.market.market_day import MarketDay
from ...engine.market.market_state import Market
from ...rules.calendar import BANKING, SESSIONS
from ...rules.note_resolution import one_for_each_underlying
from ...rules.rates import INDEX_BASES
from ...rules.resolved import ResolvedContract
from ...state.views.feed_status import Need, SymbolKind
from .central_bank import SERIES

_FUTURE = re.compile(r"[A-Z][A-Z0-9]{2}[FGHJKMNQUVXZ]\d\d")
_DAYS_BEFORE = 1
"""The close before the trade date checks the first one after it."""


class Span(NamedTuple):
    """Contracts that read the same symbols: one of them, their first trade date and their last expiry."""

    contract: ResolvedContract
    first: date
    last: date


def needs_of(spans: Iterable[Span], market: Market, today: date) -> list[Need]:
    """With every day missing. `market` has the calendars and the changes of ticker."""
    days: dict[tuple[str, SymbolKind], set[date]] = {}
    each_underlying = ((part, *span[1:]) for span in spans for part in one_for_each_underlying(span.contract))
    for contract, first, last in each_underlying:
        for symbol, kind in _symbols(contract):
            calendar = market.calendars[
                BANKING if kind in ("ptax", "rate") else contract.calendar if kind == "other" else SESSIONS
            ]
            start = calendar.shift(
                max(first, calendar.shift(calendar.first, 40)), -max(_DAYS_BEFORE, contract.quote_lag)
            )
            if kind == "rate" and contract.underlying in INDEX_BASES:
                start = INDEX_BASES[contract.underlying][0]
            for day in calendar.days(start, min(last, today, calendar.last)):
                ticker = market.symbol_changes.symbol_on(symbol, day) if kind == "share" else symbol
                days.setdefault((ticker, kind), set()).add(day)
    return [
        Need(symbol=symbol, kind=kind, since=min(some), days=sorted(some), missing=sorted(some))
        for (symbol, kind), some in sorted(days.items())
    ]


def has_come(kind: SymbolKind, known: MarketDay) -> bool:
    """A vendor's figure only stands in for the publisher's."""
    day = known.official
    if kind == "future":
        return day.settlement is not None
    if kind == "other":
        return day.close is not None or day.settlement is not None
    return day.close is not None and (day.has_range or kind in ("ptax", "rate"))


def _symbols(contract: ResolvedContract) -> Iterator[tuple[str, SymbolKind]]:
    for symbol in contract.symbols:
        if symbol.startswith("PTAX:"):
            yield symbol, "ptax"
        elif symbol in SERIES:
            yield symbol, "rate"
        elif symbol.startswith("INDEX:") or contract.source.reading == "participant":
            continue  # An index is accrued from its rate, and a participant gives its own prices.
        elif contract.asset in ("equity", "index") and contract.calendar == SESSIONS:
            yield symbol, "share" if contract.asset == "equity" else "index"
        else:
            yield symbol, "future" if contract.calendar == SESSIONS and _FUTURE.fullmatch(symbol) else "other"
