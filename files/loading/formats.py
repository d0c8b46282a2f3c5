"""Tells each file's format from its content, and reads them all."""

from collections.abc import Callable, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from ...models.market import Mark
from ...models.records import Incoming
from ..archives import Source
from ..b3 import fixed_width, price_report, trade_tape
from ..b3 import index_pages as index_files
from ..b3.listed_companies import Distributions, is_listed_company
from ..books import contracts as books
from ..central_bank import olinda as central_bank
from ..context import Items, Reading, Unreadable
from ..tables import Table, find_tables
from ..text import folded, opening, whole_json
from ..vendors import price_tables as prices
from . import json_lines

_TEXTS: tuple[tuple[Callable[[str], bool], Callable[[Source, Reading], Items]], ...] = (
    (fixed_width.is_cotahist, fixed_width.read_cotahist),
    (fixed_width.is_bulletin, fixed_width.read_bulletin),
    (fixed_width.is_indicators, fixed_width.read_indicators),
    (price_report.is_price_report, price_report.read),
    (central_bank.is_closing_file, central_bank.read_closing_file),
)
_REPLIES: tuple[tuple[Callable[[str], bool], Callable[[str, Any, Reading], Items]], ...] = (
    (central_bank.is_olinda_json, central_bank.read_olinda_json),
    (central_bank.is_sgs_json, central_bank.read_sgs_json),
    (index_files.is_di_reply, index_files.read_di_reply),
)
_TABLES: tuple[tuple[Callable[[set[str]], bool], Callable[[Table, Reading], Items]], ...] = (
    (books.is_header, books.read),
    (trade_tape.is_header, trade_tape.read),
    (central_bank.is_olinda_header, central_bank.read_olinda_table),
    (central_bank.is_selic_header, central_bank.read_selic_table),
    (central_bank.is_sgs_header, central_bank.read_sgs_table),
    (index_files.is_grid_header, index_files.read_grid),
    (prices.is_header, prices.read),
)


def read_files(sources: Sequence[Source], reading: Reading, *, contracts_only: bool = False) -> Items:
    """Every record, in the files' order. Corporate actions from B3's pages, being gathered, come first.

    With `contracts_only`, whatever cannot hold a contract may be passed over.
    """
    gathered = [source for source in sources if _is_company_reply(source)]
    others = [source for source in sources if source not in gathered]
    if gathered and not contracts_only:
        yield from _corporate_actions(gathered, others, reading)
    for source in others:
        yield from _read(source, reading, contracts_only)


def _is_company_reply(source: Source) -> bool:
    start = opening(source)
    return start.lstrip().startswith(("{", "[")) and is_listed_company(start)


def _corporate_actions(gathered: list[Source], others: list[Source], reading: Reading) -> Items:
    distributions = Distributions()

    def gather(name: str, reply: Any, reading: Reading) -> Items:
        distributions.read(name, reply, reading)
        yield from ()

    for source in gathered:
        yield from _reply(source, gather, reading)
    closes: dict[tuple[str, date], Decimal] = {}
    if wanted := distributions.closes_wanted():
        looking = Reading(reading.options, {symbol for symbol, _ in wanted}.__contains__)
        for found in (found for source in others for found in _read(source, looking, False)):
            mark = found.record if isinstance(found, Incoming) else None
            if isinstance(mark, Mark) and mark.close and (mark.symbol, mark.date) in wanted:
                closes[mark.symbol, mark.date] = mark.close
    yield from distributions.actions(closes, reading)


def _read(source: Source, reading: Reading, contracts_only: bool) -> Items:
    start = "" if source.is_workbook else opening(source)
    if not source.is_workbook and not start.strip() and len(source.head) < 1024:
        reading.warn(f"{source.name}: is empty")
        return
    for recognises, read in _TEXTS:
        if recognises(start):
            yield from () if contracts_only else read(source, reading)
            return
    if json_lines.is_json(start):
        reply = next((read for recognises, read in _REPLIES if recognises(start) and '"type"' not in start), None)
        if reply is None:
            yield from json_lines.read(source, start, skip_market=contracts_only)
        elif not contracts_only:
            yield from _reply(source, reply, reading)
        return
    tables = list(find_tables(source, lambda headings: any(known(headings) for known, _ in _TABLES)))
    if not tables:
        raise Unreadable(_not_recognised(source, start))
    for table in tables:
        headings = {folded(heading) for heading in table.headings}
        read_table = next(read for recognises, read in _TABLES if recognises(headings))
        if read_table is books.read or not contracts_only:
            yield from read_table(table, reading)


def _reply(source: Source, read: Callable[[str, Any, Reading], Items], reading: Reading) -> Items:
    try:
        yield from read(source.name, whole_json(source), reading)
    except (KeyError, TypeError, AttributeError, ArithmeticError) as error:
        lacks = f"lacks the field {error}" if isinstance(error, KeyError) else "has a field of the wrong kind"
        raise Unreadable(f"{source.name}: looks like a reply of B3's or the central bank's, but {lacks}") from None


def _not_recognised(source: Source, start: str) -> str:
    if source.head.startswith(b"\xd0\xcf\x11\xe0"):
        return f"{source.name}: is an old .xls workbook, or has a password: save it as plain .xlsx or CSV"
    begins = "" if source.is_workbook else f" It begins {start.lstrip()[:60].partition(chr(10))[0]!r}."
    return (
        f"{source.name}: is in no format that Gatilho reads.{begins} A table needs a header such as "
        "symbol,date,high,low,close or symbol,time,price, or a book's (see gatilho template)"
    )
