"""What a contract comes to on the figures in use, and on those of each vendor that disagrees."""

from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from ...models.events import Status
from ...models.identity import Scope
from ...rules.exact import ZERO, exact
from ..ledger.ledger import status_after
from ..ledger.stored_contract import StoredContract
from ..lifecycle.evaluation import life_so_far
from ..market.market_state import Market
from .scenario import decided_by_prices

_NO_CASH = ZERO.scaleb(-2)


class BySource(NamedTuple):
    vendor: str | None
    """None for the figures in use."""
    status: Status
    cash: Decimal
    """To the holder: all that prices have decided so far, with a rebate or a fixing that is yet to be paid."""


@exact
def outcomes_by_source(
    stored: StoredContract, market: Market, vendors: Iterable[str], scope: Scope | None = None
) -> list[BySource]:
    outcomes: list[BySource] = []
    for vendor in (None, *vendors):
        life = life_so_far(stored.resolved, stored.instructions(), market.according_to(vendor) if vendor else market)
        facts = [fact for _, _, fact in life.facts]
        coming = [each.cash for step in life.open_steps for each in step.coming(life)]
        cash = sum((each.amount.value for each in decided_by_prices((*facts, *coming), stored, scope)), _NO_CASH)
        opening = "awaiting_knock_in" if stored.resolved.has_knock_in else "active"
        outcomes.append(BySource(vendor, status_after(opening, (fact.key for fact in facts)), cash))
    return outcomes
