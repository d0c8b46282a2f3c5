"""Sees that some contracts which are about to be booked are old, and what past cash they would raise."""

from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal

from pydantic import BaseModel, Field

from ...models.market import DayEnd
from ...models.records import Incoming, contracts_in
from ...models.values import Exact
from ...rules.calendar import BANKING
from ...rules.exact import total_of
from ...rules.holidays import published_calendar
from ...rules.opening_resolution import old_before
from ...state.partition_store import ended_day
from ..state_view import StateView
from ..visibility.event_owners import Item


class OldBook(BaseModel):
    contracts: int = Field(description="Those with no opening that were traded over ten banking days before `through`")
    through: date = Field(description="The last day ended or, if none has, the last that the records end, or today")
    amount: Exact = Field(description="Their cash up to that day, on the prices that the monitor has")
    is_held: bool = Field(description="False if no day has ended, so that the monitor cannot tell old cash from new")


def looks_old(item: Incoming, through: date) -> bool:
    first, limit = next(iter(contracts_in(item.record)), None), old_before(through, published_calendar(BANKING))
    return bool(first and limit and first.opening is None and first.trade_date < limit)


async def old_book(view: StateView, items: Sequence[Incoming], events: Iterable[Item]) -> OldBook | None:
    """`events` are those that the records would cause. A contract that is registered already has none."""
    ended = await ended_day(view.store, view.partitions)
    through = ended or max((each.record.date for each in items if isinstance(each.record, DayEnd)), default=view.today)
    old = {each.id for item in items if looks_old(item, through) for each in contracts_in(item.record)}
    own = [event for event in events if event["contract_id"] in old]
    new, gone = {each["contract_id"] for each in own if each["seq"] == 1}, {each.get("reverses") for each in own}
    cash = (each for each in own if each["type"] == "settlement" and each["contract_id"] in new)
    amounts = [Decimal(each["amount"]) for each in cash if each["id"] not in gone and each["date"] <= str(through)]
    amount = total_of([Decimal("0.00"), *amounts])
    return OldBook(contracts=len(new), through=through, amount=amount, is_held=bool(ended)) if new else None
