"""The calendar: what fixes, opens, closes, expires and pays between two days."""

from datetime import date

from ...models.messages import Message
from ...rules.calendar import DAY
from ...state.partition_store import ended_day
from ..index import calendar
from ..lists import ContractFilter
from ..reader import View
from .report import Part, Report, heading_facts

_COLUMNS = (
    *("date", "kind", "contract_id", "structure", "product", "book", "underlying"),
    *("holder", "writer", "payer", "receiver", "amount"),
)


async def calendar_report(view: View, start: date, end: date, wanted: ContractFilter) -> Report:
    ended = await ended_day(view.store, view.partitions)
    rows = await view.ask(lambda db: calendar.entries(db, start, end, (ended or date.min) + DAY, wanted.within(view)))
    facts = heading_facts(view, wanted)
    if ended and start <= ended:
        facts.append(
            (Message("Note"), Message("The days up to {day} have ended, and list only their cash.", day=ended))
        )
    title = Message("Calendar from {start} to {end}", start=start, end=end)
    return Report("calendar", title, facts, [Part("calendar", Message("Calendar"), _COLUMNS, rows)])
