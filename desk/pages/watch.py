"""The page of the contracts that are nearest to a barrier, the page of knocks, and the search box."""

from dataclasses import dataclass
from datetime import date

from ..index import search
from ..index.queries import LIVE, Row
from ..lists import FIRST_DAY, LAST_DAY, ContractFilter
from ..prices.indicative_prices import indications
from ..prices.levels import Given, priced_series, volatilities_of
from ..reader import View
from ..tables import history
from ..tables.contracts import PricedContracts

_RECENT_KNOCKS, _FOUND = 15, 8


@dataclass(frozen=True)
class Listing:
    """With any of these, Watch lists contracts by id, and not levels."""

    all: bool = False
    search: str = ""
    after: str = ""
    ended_from: date | None = None
    ended_to: date | None = None


async def watch(view: View, chosen: ContractFilter, given: Given, listing: Listing, within: float | None) -> Row:
    wanted = chosen.within(view)
    series, prices = await priced_series(view, wanted.underlying)
    priced = PricedContracts(view, wanted, prices, await volatilities_of(view, series, prices, given))
    is_listing = listing != Listing() or wanted.status not in (None, *LIVE)
    days = listing.ended_from or FIRST_DAY, listing.ended_to or LAST_DAY
    ended = days if listing.ended_from or listing.ended_to else None
    return {
        "listing": is_listing,
        "contracts": priced.contracts(listing.search, listing.after, ended) if is_listing else priced.levels(within),
        "knocks": history.knocks(view, wanted, _RECENT_KNOCKS),
        "indications": await indications(view) if view.visibility.sees_everything else [],
        "unpriced": sorted({each.underlying for each in series if each.id not in prices}),
    }


async def find(view: View, text: str) -> Row:
    """The first few of each kind, and whether there are more."""
    found = await view.ask(lambda db: search.find(db, text, view.scope, _FOUND + 1))
    kinds = [each["kind"] for each in found]
    shown = [each for place, each in enumerate(found) if place < kinds.index(each["kind"]) + _FOUND]
    return {"found": shown, "more": len(shown) < len(found)}
