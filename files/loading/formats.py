"""Tells each file's format from its content, and reads them all."""

from collections.abc import Callable, Generator, Sequence
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from typing import Any

from ...models.market import Mark
from ...models.records import Incoming
from ..archives import InputFile
from ..b3 import bd_final, cotahist, index_pages, indicators, price_report, trade_tape
from ..b3.listed_companies import Distributions, is_listed_company
from ..books import contracts
from ..central_bank import closing_rates, olinda, selic_table, sgs
from ..context import Items, ReadContext, Unreadable
from ..tables import Table, find_tables
from ..text import folded, opening, whole_json
from ..vendors import price_tables
from . import json_lines

_TEXTS: tuple[tuple[Callable[[str], bool], Callable[[InputFile, ReadContext], Items]], ...] = (
    (cotahist.is_cotahist, cotahist.read_cotahist),
    (bd_final.is_bulletin, bd_final.read_bulletin),
    (indicators.is_indicators, indicators.read_indicators),
    (price_report.is_price_report, price_report.read),
    (closing_rates.is_closing_file, closing_rates.read_closing_file),
)
_REPLIES: tuple[tuple[Callable[[str], bool], Callable[[str, Any, ReadContext], Items]], ...] = (
    (olinda.is_olinda_json, olinda.read_olinda_json),
    (sgs.is_sgs_json, sgs.read_sgs_json),
    (index_pages.is_di_reply, index_pages.read_di_reply),
)
_TABLES: tuple[tuple[Callable[[set[str]], bool], Callable[[Table, ReadContext], Items]], ...] = (
    (contracts.is_header, contracts.read),
    (trade_tape.is_header, trade_tape.read),
    (olinda.is_olinda_header, olinda.read_olinda_table),
    (selic_table.is_selic_header, selic_table.read_selic_table),
    (sgs.is_sgs_header, sgs.read_sgs_table),
    (index_pages.is_grid_header, index_pages.read_grid),
    (price_tables.is_header, price_tables.read),
)


OnError = Callable[[InputFile, Unreadable], None]


def _raise(file: InputFile, error: Unreadable) -> None:
    raise error


def read_files(
    files: Sequence[InputFile], context: ReadContext, *, contracts_only: bool = False, on_error: OnError = _raise
) -> Items:
    """Yield every record, in the files' order. Corporate actions gathered from B3's pages come first.

    With `contracts_only`, formats that cannot hold a contract are skipped. If `on_error` returns, reading goes on
    with the next file.
    """
    gathered: list[InputFile] = []
    others: list[InputFile] = []
    for file in files:
        with _reporting(file, on_error):
            (gathered if _is_company_reply(file) else others).append(file)
    if gathered and not contracts_only:
        yield from _corporate_actions(gathered, others, context, on_error)
    for file in others:
        with _reporting(file, on_error):
            yield from _read(file, context, contracts_only)


@contextmanager
def _reporting(file: InputFile, on_error: OnError) -> Generator[None]:
    try:
        yield
    except Unreadable as error:
        on_error(file, error)


def _is_company_reply(file: InputFile) -> bool:
    start = opening(file)
    return start.lstrip().startswith(("{", "[")) and is_listed_company(start)


def _corporate_actions(
    gathered: list[InputFile], others: list[InputFile], context: ReadContext, on_error: OnError
) -> Items:
    distributions = Distributions()

    def gather(name: str, reply: Any, context: ReadContext) -> Items:
        distributions.read(name, reply, context)
        yield from ()

    for file in gathered:
        with _reporting(file, on_error):
            yield from _reply(file, gather, context)
    closes: dict[tuple[str, date], Decimal] = {}
    if wanted := distributions.closes_wanted():
        looking = ReadContext(context.options, {symbol for symbol, _ in wanted}.__contains__)
        for found in read_files(others, looking, on_error=on_error):
            mark = found.record if isinstance(found, Incoming) else None
            if isinstance(mark, Mark) and mark.close and (mark.symbol, mark.date) in wanted:
                closes[mark.symbol, mark.date] = mark.close
    yield from distributions.actions(closes, context)


def _read(file: InputFile, context: ReadContext, contracts_only: bool) -> Items:
    start = "" if file.is_workbook else opening(file)
    if not file.is_workbook and not start.strip() and len(file.head) < 1024:
        context.warn(f"{file.name}: is empty")
        return
    for recognises, read in _TEXTS:
        if recognises(start):
            yield from () if contracts_only else read(file, context)
            return
    if json_lines.is_json(start):
        reply = next((read for recognises, read in _REPLIES if recognises(start) and '"type"' not in start), None)
        if reply is None:
            yield from json_lines.read(file, start, skip_market=contracts_only)
        elif not contracts_only:
            yield from _reply(file, reply, context)
        return
    tables = list(find_tables(file, lambda headings: any(known(headings) for known, _ in _TABLES)))
    if not tables:
        raise Unreadable(_not_recognised(file, start))
    for table in tables:
        headings = {folded(heading) for heading in table.headings}
        read_table = next(read for recognises, read in _TABLES if recognises(headings))
        if read_table is contracts.read or not contracts_only:
            yield from read_table(table, context)


def _reply(file: InputFile, read: Callable[[str, Any, ReadContext], Items], context: ReadContext) -> Items:
    try:
        yield from read(file.name, whole_json(file), context)
    except (KeyError, TypeError, AttributeError, ArithmeticError) as error:
        lacks = f"lacks the field {error}" if isinstance(error, KeyError) else "has a field of the wrong kind"
        raise Unreadable(f"{file.name}: looks like a reply of B3's or the central bank's, but {lacks}") from None


def _not_recognised(file: InputFile, start: str) -> str:
    if file.head.startswith(b"\xd0\xcf\x11\xe0"):
        return f"{file.name}: is an old .xls workbook, or has a password: save it as plain .xlsx or CSV"
    begins = "" if file.is_workbook else f" It begins {start.lstrip()[:60].partition(chr(10))[0]!r}."
    return (
        f"{file.name}: is in no format that Gatilho reads.{begins} A table needs a header such as "
        "symbol,date,high,low,close or symbol,time,price, or a book's (see gatilho template)"
    )
