"""The page of the contracts that are nearest to a barrier, and the search box."""

from datetime import date

from ..attention.knocks import knocks_seen
from ..index import knocks, queries, search
from ..index.queries import LIVE, Db, Row
from ..lists import ContractFilter
from ..prices.indicative_prices import indications
from ..prices.levels import Given, priced_series, volatilities_of, with_nearness
from ..reader import View
from .frame import ROWS

_WATCHED = 200


async def watch(
    view: View,
    chosen: ContractFilter,
    given: Given,
    search: str,
    after: str,
    *,
    lists_all: bool,
) -> Row:
    """The contracts nearest to a barrier or, for a search or an ended status, all that match, by id."""
    wanted = chosen.within(view)
    series, prices = await priced_series(view, wanted.underlying)
    listing = lists_all or bool(search) or wanted.status not in (None, *LIVE)

    def ask(db: Db) -> tuple[list[Row], list[Row]]:
        ranks = {number: float(last.price) for number, last in prices.items()}
        most = _WATCHED + 1
        rows = (
            queries.contracts(db, wanted, search, after, most) if listing else queries.nearest(db, wanted, ranks, most)
        )
        return rows, knocks.recent(db, wanted, 15)

    rows, recent = await view.ask(ask)
    shown, today = {row["series"] for row in rows if row["level"]}, view.today
    volatilities = await volatilities_of(view, (each for each in series if each.id in shown), prices, given)
    nearness = (with_nearness(view, row, prices, volatilities) for row in rows[:_WATCHED])
    return {
        "listing": listing,
        "contracts": [_with_days_left(row, today) for row in nearness],
        "next": rows[_WATCHED - 1]["id"] if len(rows) > _WATCHED else None,
        "knocks": await knocks_seen(view, recent),
        "indications": await indications(view) if view.visibility.sees_everything else [],
        "unpriced": sorted({each.underlying for each in series if each.id not in prices})[:ROWS],
    }


async def find(view: View, text: str) -> list[Row]:
    return await view.ask(lambda db: search.find(db, text, view.scope, 8))


def _with_days_left(row: Row, today: date) -> Row:
    return row | {"days_left": (date.fromisoformat(row["closes"] or row["expiry"]) - today).days}
