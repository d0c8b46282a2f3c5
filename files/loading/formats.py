"""Tells each file's format from its content, and reads them all."""

from collections.abc import Callable, Generator, Sequence
from contextlib import contextmanager, suppress
from datetime import date
from decimal import Decimal
from typing import Any

from ...models.market import Mark
from ...models.messages import Message
from ...models.records import Incoming
from ..archives import InputFile
from ..b3 import bd_final, cotahist, daily_reports, index_pages, indicators
from ..b3.listed_companies import Distributions, is_listed_company
from ..b3.listings import Listings
from ..books.openings import with_opening
from ..central_bank import closing_rates, olinda, sgs
from ..context import Items, ReadContext, Unreadable
from ..json_documents import whole_json
from ..mappings.mapping_file import MappingFile, read_mapping
from ..text import is_binary, opening, unquoted
from . import json_lines
from .table_formats import NoTable, read_tables
from .vendors_records import check_named_files, with_vendor

_TEXTS: tuple[tuple[Callable[[str], bool], Callable[[InputFile, ReadContext], Items]], ...] = (
    (cotahist.is_cotahist, cotahist.read_cotahist),
    (bd_final.is_bulletin, bd_final.read_bulletin),
    (indicators.is_indicators, indicators.read_indicators),
    (daily_reports.is_report, daily_reports.read),
    (closing_rates.is_closing_file, closing_rates.read_closing_file),
)
_REPLIES: tuple[tuple[Callable[[str], bool], Callable[[str, Any, ReadContext], Items]], ...] = (
    (olinda.is_olinda_json, olinda.read_olinda_json),
    (sgs.is_sgs_json, sgs.read_sgs_json),
    (index_pages.is_di_reply, index_pages.read_di_reply),
)

OnError = Callable[[InputFile, Unreadable], None]


class UnknownFormat(Unreadable):
    """The file may still be a table, in headings that a mapping could explain."""


def _raise(file: InputFile, error: Unreadable) -> None:
    raise error


def read_files(
    files: Sequence[InputFile], context: ReadContext, *, contracts_only: bool = False, on_error: OnError = _raise
) -> Items:
    """Yield every record, in the files' order. Corporate actions gathered from B3's pages come first.

    With `contracts_only`, formats that cannot hold a contract are skipped. If `on_error` returns, reading goes on
    with the next file.
    """
    if not contracts_only:
        check_named_files(files, context)
    yield from _read_all(files, context, contracts_only, on_error)


def _read_all(files: Sequence[InputFile], context: ReadContext, contracts_only: bool, on_error: OnError) -> Items:
    mapping = read_mapping(context.options.mapping) if context.options.mapping else MappingFile()
    gathered: list[InputFile] = []
    others: list[InputFile] = []
    for file in files:
        with _reporting(file, on_error):
            (gathered if _is_company_reply(file) else others).append(file)
    if gathered and not contracts_only:
        yield from _corporate_actions(gathered, others, context, on_error)
    for file in others:
        with _reporting(file, on_error):
            items, opened = _read(file, context, mapping, contracts_only), context.options.opening
            yield from with_vendor(file, (with_opening(each, opened) for each in items) if opened else items, context)
    if mapping.table and not context.is_mapping_used and not contracts_only:
        context.warn(Message("{mapping}: no table was read through it", mapping=context.options.mapping))


def listings_in(files: Sequence[InputFile]) -> Listings:
    """From every COTAHIST among them. One that is damaged is reported when its prices are read."""
    listings = Listings()
    for file in files:
        with suppress(Unreadable):
            if cotahist.is_cotahist(opening(file)):
                cotahist.add_listings(file, listings)
    return listings


@contextmanager
def _reporting(file: InputFile, on_error: OnError) -> Generator[None]:
    try:
        yield
    except Unreadable as error:
        on_error(file, error)


def _is_company_reply(file: InputFile) -> bool:
    start = unquoted(start := opening(file)) or start
    return start.lstrip().startswith(("{", "[")) and is_listed_company(start)


def _corporate_actions(
    gathered: list[InputFile], others: list[InputFile], context: ReadContext, on_error: OnError
) -> Items:
    distributions = Distributions(listings_in(others))

    def gather(name: str, reply: Any, context: ReadContext) -> Items:
        distributions.read(name, reply, context)
        yield from ()

    for file in gathered:
        with _reporting(file, on_error):
            yield from _reply(file, gather, context)
    closes: dict[tuple[str, date], Decimal] = {}
    if wanted := distributions.closes_wanted():
        looking = ReadContext(context.options, {symbol for symbol, _ in wanted}.__contains__, currencies={})
        for found in _read_all(others, looking, False, on_error):
            mark = found.record if isinstance(found, Incoming) else None
            if isinstance(mark, Mark) and mark.close and (key := (mark.symbol, mark.date)) in wanted:
                closes[key] = closes.get(key, mark.close) if mark.vendor else mark.close
    yield from distributions.actions(closes, context)


def _read(file: InputFile, context: ReadContext, mapping: MappingFile, contracts_only: bool) -> Items:
    start = "" if file.workbook_format else opening(file)
    if not file.workbook_format and not start.strip() and len(file.head) < 1024:
        context.warn(Message("{file}: is empty", file=file.name))
        return
    for recognises, read in _TEXTS:
        if recognises(start):
            yield from () if contracts_only else read(file, context)
            return
    if json_lines.is_json(start := unquoted(start) or start):
        reply = next((read for recognises, read in _REPLIES if recognises(start) and '"type"' not in start), None)
        if reply is None:
            yield from json_lines.read(file, start, skip_market=contracts_only)
        elif not contracts_only:
            yield from _reply(file, reply, context)
        return
    try:
        yield from read_tables(file, context, mapping, contracts_only=contracts_only)
    except NoTable:
        raise UnknownFormat(_not_recognised(file, start)) from None
    except Unreadable:
        if is_binary(start):  # The message would otherwise be about its "rows", and could quote them.
            raise Unreadable(_not_recognised(file, start)) from None
        raise


def _reply(file: InputFile, read: Callable[[str, Any, ReadContext], Items], context: ReadContext) -> Items:
    try:
        yield from read(file.name, whole_json(file), context)
    except (KeyError, TypeError, AttributeError, ArithmeticError) as error:
        lacks = (
            Message("lacks the field {error}", error=error)
            if isinstance(error, KeyError)
            else Message("has a field of the wrong kind")
        )
        raise Unreadable(
            Message(
                "{file}: looks like a reply of B3's or the central bank's, but {lacks}", file=file.name, lacks=lacks
            )
        ) from None


def _not_recognised(file: InputFile, start: str) -> str:
    if is_binary(start):
        return Message("{file}: is not text, a workbook, a zip or a gzip file", file=file.name)
    begins = (
        "" if file.workbook_format else Message(" It begins {text!r}.", text=start.lstrip()[:60].partition(chr(10))[0])
    )
    return Message(
        "{file}: is in no format that Gatilho reads.{begins} A table needs a header such as "
        "symbol,date,high,low,close or symbol,time,price, or a book's (see gatilho template). "
        "For a table in other headings, say gatilho check FILE --mapping NEW.toml",
        file=file.name,
        begins=begins,
    )
