"""The PTAX and its bulletins from the Olinda service, in CSV or JSON."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, time
from functools import partial
from typing import Any, NamedTuple

from ...models.messages import Message
from ...models.values import shown
from ...rules.parities import ptax_symbol
from ..context import Items, ReadContext, Unreadable, item
from ..local_time import local_time
from ..number_and_date_formats import Formats
from ..tables import Table
from ..text import folded
from .fields import BANK_FORMATS, close_mark, ungrouped_number

_DOLLAR = "PTAX:USD"
_SUFFIXES = {"fechamento": "", "fechamentoptax": "", "abertura": "@opening", "fechamentointerbancario": "@interbank"}
_HOURLY_SINCE = date(2011, 7, 1)
"""From this day there are four bulletins, in the first minutes after 10, 11, 12 and 13 o'clock."""
_OPENING_HOUR = 10


class _Bulletin(NamedTuple):
    origin: str
    fields: dict[str, Any]
    fault: str | None = None

    @property
    def kind(self) -> str:
        return folded(str(self.fields.get("tipoboletim", "fechamento")))

    def published(self, formats: Formats) -> tuple[date, time]:
        day, _, clock = str(self.fields["datahoracotacao"]).replace("T", " ").partition(" ")
        when = formats.day(day)
        return when, local_time(when, clock or "0:00").time()


def is_olinda_header(headings: set[str]) -> bool:
    return headings >= {"cotacaovenda", "datahoracotacao"}


def read_olinda_table(table: Table, context: ReadContext) -> Items:
    names = table.names
    # Olinda's dates are ISO. Others come from a spreadsheet, whose language only the separator tells.
    formats = Formats.of(
        table, context.options, dates=[names.index("datahoracotacao")], portuguese=table.grid.delimiter != ","
    )
    bulletins = [_Bulletin(row.origin, dict(zip(names, row.cells, strict=False)), row.fault) for row in table.rows()]
    return _marks(table.name, "", bulletins, formats, context)


def is_olinda_json(start: str) -> bool:
    return '"cotacaoVenda"' in start or "olinda.bcb.gov.br" in start or "/olinda/servico/" in start


def read_olinda_json(name: str, reply: Any, context: ReadContext) -> Items:
    is_whole = hasattr(reply, "keys")
    if is_whole and "@odata.nextLink" in reply:
        context.warn(Message("{name}: is one page of several: give the others too", name=name))
    values: Any = reply["value"] if is_whole else reply
    bulletins = [_Bulletin(f"{name}, item {n}", {folded(k): row[k] for k in row}) for n, row in enumerate(values, 1)]
    return _marks(name, str(reply.get("@odata.context", "")) if is_whole else "", bulletins, BANK_FORMATS, context)


def _marks(name: str, query: str, bulletins: list[_Bulletin], formats: Formats, context: ReadContext) -> Items:
    if not bulletins:
        return
    symbol, numbers = _currency(name, query, bulletins, context), _intermediates(bulletins, formats)

    if "tipoboletim" not in (columns := bulletins[0].fields) and (symbol != _DOLLAR or "paridadevenda" in columns):
        rates = {(str(each.fields["datahoracotacao"])[:10], each.fields["cotacaovenda"]) for each in bulletins}
        if len(rates) > len({day for day, _ in rates}):
            raise Unreadable(
                Message("{name}: has several rates for a day, and no tipoBoletim to tell the closing one", name=name)
            )
        context.warn(Message("{name}: has no tipoBoletim, so each rate is taken for the day's closing one", name=name))

    def mark(bulletin: _Bulletin) -> dict[str, Any]:
        if bulletin.fault:
            raise ValueError(bulletin.fault)
        published = bulletin.published(formats)
        is_intermediate = bulletin.kind == "intermediario"
        suffix = f"@intermediate_{numbers[published]}" if is_intermediate else _SUFFIXES.get(bulletin.kind)
        if suffix is None:
            raise ValueError(
                Message(
                    "tipoBoletim: {bulletin} is no bulletin that we know",
                    bulletin=shown(bulletin.fields["tipoboletim"]),
                )
            )
        return close_mark(symbol + suffix, published[0], ungrouped_number(bulletin.fields["cotacaovenda"]))

    unnumbered: list[date] = []
    for bulletin in bulletins:
        with suppress(ValueError):  # `mark` reports it.
            if bulletin.kind == "intermediario" and (published := bulletin.published(formats)) not in numbers:
                unnumbered.append(published[0])
                continue
        yield item(bulletin.origin, partial(mark, bulletin), bulletin.fields)
    if unnumbered:
        context.warn(
            Message(
                "{name}: {count:,} intermediate bulletins are LEFT OUT, the last on {unnumbered}: "
                "their times do not tell which of the day's three they are",
                name=name,
                count=len(unnumbered),
                unnumbered=max(unnumbered),
            )
        )


def _currency(name: str, query: str, bulletins: list[_Bulletin], context: ReadContext) -> str:
    """No reply names its currency. The dollar's parity is always 1, and its own series has no kind of bulletin."""
    own = context.symbol_given_for(name)
    given = (own or context.options.symbols.get("", "")).upper()
    given = ptax_symbol(found[1]) if (found := re.fullmatch(r"(?:PTAX:)?([A-Z]{3})(?:/BRL)?", given)) else None
    if own and not given:
        raise Unreadable(
            Message(
                "{name}: has the PTAX of a currency, not {own}: give one, as in --symbol PTAX:EUR", name=name, own=own
            )
        )
    columns = bulletins[0].fields.keys()
    parities = {
        str(each.fields[column]).replace(",", ".")
        for each in bulletins
        for column in columns & each.fields.keys() & {"paridadecompra", "paridadevenda"}
        if not each.fault
    }
    if "CotacaoDolar" in query or (parities and all(re.fullmatch(r"1(\.0*)?", parity) for parity in parities)):
        if given not in (None, _DOLLAR) and not own:
            context.warn(
                Message(
                    "{name}: is read as the dollar's. If it is not, say --symbol FILE={given}", name=name, given=given
                )
            )
        return given if own and given else _DOLLAR
    if parities and given == _DOLLAR:
        raise Unreadable(
            Message("{name}: is not the dollar's, since its parity is not 1: say --symbol FILE=PTAX:<code>", name=name)
        )
    if given is None and (parities or "tipoboletim" in columns or "CotacaoMoeda" in query):
        raise Unreadable(
            Message("{name}: the file does not name its currency: give it, as in --symbol PTAX:EUR", name=name)
        )
    return given or _DOLLAR


def _intermediates(bulletins: Iterable[_Bulletin], formats: Formats) -> dict[tuple[date, time], int]:
    """The number of each intermediate bulletin whose number is certain, by its day and time."""
    openings: dict[date, int] = {}
    by_day: dict[date, set[time]] = {}
    for bulletin in bulletins:
        with suppress(ValueError):
            day, clock = bulletin.published(formats)
            if bulletin.kind == "abertura":
                openings[day] = clock.hour  # It is later on Ash Wednesday.
            elif bulletin.kind == "intermediario" and day >= _HOURLY_SINCE:
                by_day.setdefault(day, set()).add(clock)
    numbers: dict[tuple[date, time], int] = {}
    for day, clocks in by_day.items():
        hours = [clock.hour for clock in clocks]
        for clock in clocks:
            by_hour = clock.hour - openings.get(day, _OPENING_HOUR)
            if 1 <= by_hour <= 3 and clock.minute < 30 and hours.count(clock.hour) == 1:
                numbers[day, clock] = by_hour
        # A bulletin may come out late. A day that has all three, spread over its hours, has them in order.
        ordered = [datetime.combine(day, clock) for clock in sorted(clocks)]
        if len(ordered) == 3 and (ordered[2] - ordered[0]).seconds > 90 * 60:
            numbers |= {(day, moment.time()): number for number, moment in enumerate(ordered, 1)}
    return numbers
