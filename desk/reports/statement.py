"""A client's statement: its payments in a period, the cash that is held back, and its contracts at the end."""

from datetime import date
from decimal import Decimal

from ...models.messages import Message
from ...models.values import plain
from ...rules.exact import total_of
from ...words.narrator import reais
from ..index import calendar
from ..index.queries import Row
from ..lists import ContractFilter, Span, all_payments
from ..reader import View
from . import book
from .report import Part, Report, heading_facts

_OF_A_PAYMENT = (
    "due_date",
    "contract_id",
    "structure",
    "product",
    "reason",
    "payer",
    "receiver",
    "amount",
    "id",
    "reverses",
)
_OF_HELD_CASH = ("date", "contract_id", "payer", "receiver", "amount")


async def statement_report(view: View, party: str, start: date, end: date) -> Report:
    """An amount is positive if the party receives it."""
    wanted = ContractFilter(party=party)
    payments = [_signed(row, party) async for page in all_payments(view, Span(start, end, party)) for row in page]
    held = await view.ask(lambda db: calendar.held(db, end, wanted.within(view)))
    amounts = [Decimal("0.00"), *(Decimal(row["amount"]) for row in payments)]
    totals = {
        Message("Receives"): total_of(each for each in amounts if each >= 0),
        Message("Pays"): total_of(each.copy_abs() for each in amounts if each <= 0),
        Message("Net"): total_of(amounts),
    }
    facts = [*heading_facts(view, wanted), *((label, reais(plain(total))) for label, total in totals.items())]
    parts = [
        Part("payments", Message("Payments"), _OF_A_PAYMENT, payments),
        Part("held", Message("Cash that is held back"), _OF_HELD_CASH, [_signed(row, party) for row in held]),
        Part("contracts", Message("Contracts"), book.COLUMNS, await book.book_rows(view, end, wanted, start)),
    ]
    title = Message("Statement of {party} from {start} to {end}", party=party, start=start, end=end)
    return Report("statement", title, facts + await book.may_still_change(view, end), parts)


def _signed(row: Row, party: str) -> Row:
    return row | {"amount": f"-{row['amount']}"} if row["payer"] == party else row
