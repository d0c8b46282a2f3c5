"""Tells whoever loads an old book what past cash it would raise, and asks for its opening."""

import sys
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from itertools import islice
from typing import Any, cast, get_args

import typer

from ...engine.intake.router import today_in_sao_paulo
from ...files.context import ReadContext
from ...models.contracts.opening import Opening, OpeningTerms
from ...models.market import DayEnd
from ...models.records import Incoming
from ...rules.exact import total_of
from .. import options
from ..settings import Settings
from ..terminal import Usage, complain, count, out

_AT_A_TIME = 1_000
_TERMS = (
    "Do the files have each trade's original terms (as_traded), "
    "or the terms as they stood on that day, with their dividends in them (as_of_date)?"
)


def opening_if_old(chosen: Settings, context: ReadContext, through: date | None, *, may_ask: bool) -> Opening | None:
    """None if the book is not old, or is to be sent as it is. With no day ended, this only warns."""
    given = ("Some rows give their contracts' past, which may have cash.", True) if context.lacks_opening else None
    if not (found := given or _what_it_would_raise(chosen, context.booked, through)):
        return None
    said, is_certain = found
    if context.options.opening or not (may_ask and is_certain and sys.stdin.isatty() and sys.stdout.isatty()):
        complain("warning", f"{said} If another system has paid that, say --opening DATE and --opening-terms.")
        return None
    out.print(said)
    question = "If another system has paid that, give its last day (or none)"
    if (day := typer.prompt(question, value_proc=lambda text: text != "none" and options.parse_day(text))) is False:
        return None
    return Opening(date=day, terms=typer.prompt(_TERMS, value_proc=_terms))


def _terms(text: str) -> OpeningTerms:
    if text not in get_args(OpeningTerms):
        raise typer.BadParameter("say as_traded or as_of_date")
    return cast(OpeningTerms, text)


def _what_it_would_raise(chosen: Settings, booked: Iterable[Incoming], through: date | None) -> tuple[str, bool] | None:
    """In words, and whether the monitor is known to have ended a day."""
    from ...desk.approvals.old_book import looks_old
    from ...network.addresses import Unreachable
    from ..http_client import Client

    today = today_in_sao_paulo()
    if not (deals := sum(looks_old(item, today) for item in booked)):
        return None
    if chosen.kafka and not chosen.url:
        return f"The files have {count(deals, 'old deal')} with no opening, which may raise past cash.", False
    try:
        client = Client(chosen)
        ended = client.ended()
        last = ended or through or today
        old, ending = (
            (item for item in booked if looks_old(item, min(last, today))),
            [] if ended else [DayEnd(date=last)],
        )
        chunks = iter(lambda: list(islice(old, _AT_A_TIME)), [])
        found: list[Any] = [
            client.preview([*(item.record for item in some), *ending]).get("old_book") for some in chunks
        ]
    except (Usage, Unreachable):  # Sending meets the same fault, and reports it.
        return None
    if not (found := [each for each in found if each]):
        return None
    contracts, amount = sum(each["contracts"] for each in found), total_of(Decimal(each["amount"]) for each in found)
    fate = "Cash over ten banking days old would be held" if ended else "No day has ended, so it would all be PAID"
    return (
        f"This is an old book: {count(contracts, 'contract')} would raise {amount:,.2f} of cash up to {last}, "
        f"on the prices that the monitor has now. {fate}."
    ), bool(ended)
