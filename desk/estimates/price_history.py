"""A contract's prices, for its chart."""

from typing import Any

from ...engine.ledger.stored_contract import StoredContract
from ...engine.lifecycle.valuation import Valuer
from ...engine.market.market_state import Market
from ...rules.calendar import DAY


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
