"""Runs the engine for the dashboard: a contract's prices for its chart, and its amount ahead of the expiry."""

from datetime import date
from decimal import Decimal
from typing import Any

from ...engine.ledger.stored_contract import StoredContract
from ...engine.lifecycle.evaluation import evaluate
from ...engine.lifecycle.facts import Ending, Fixing, Settlement
from ...engine.lifecycle.valuation import Valuer
from ...engine.market.market_state import Market
from ...rules.calendar import DAY
from ...rules.exact import ZERO, total_of


def price_history(stored: StoredContract, market: Market) -> list[dict[str, Any]]:
    """Each day's price and range, as the contract reads them."""
    contract = stored.resolved
    prices = Valuer(contract, stored.instructions(), market).prices
    days: list[dict[str, Any]] = []
    for day in prices.dates_from(contract.trade_date - 10 * DAY):
        price = prices.on(day)
        high, low = prices.extreme(day, "up", continuous=True), prices.extreme(day, "down", continuous=True)
        if price or high is not None or low is not None:
            days.append({"date": day, "close": price and price.value, "high": high, "low": low})
    return days


def amount_at_expiry(stored: StoredContract, market: Market, ended: date) -> Decimal | None:
    """What the expiry will pay unless something is corrected, once every price that it needs is known.

    It is below zero if the holder pays, as on a strip.

    `market` must have its clock at the expiry or later. `ended` is the real clock.
    """
    contract = stored.resolved
    facts, _, prices = evaluate(contract, stored.instructions(), market)
    ending = next((fact for fact in facts if isinstance(fact, Ending)), None)
    if ending is None or prices is None:
        return None
    over = contract.last_price_day <= ended
    prices_used = [ending.price, *(fact.price for fact in facts if isinstance(fact, Fixing) and contract.strip)]
    if not over and any(price and (price.stale or price.derived) for price in prices_used):
        return None
    if any(barrier.end > ended and prices.on(barrier.end) is None for barrier in contract.barriers):
        return None
    paid = (f for f in facts if isinstance(f, Settlement) and f.day == contract.expiry)
    return total_of([ZERO.scaleb(-2), *(f.amount.value for f in paid if f.reason in ("exercise", "rebate", "fixing"))])
