"""B3's daily files, and its listed companies' corporate actions."""

import base64
import json
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Any

from ...files.b3.listed_companies import Distributions, symbol_of_isin
from ...files.context import FileOptions, Items, ReadContext
from ...models.market import Mark
from ...models.records import Incoming
from .addresses import Addresses
from .downloads import Downloader, PublisherFault
from .replies import json_of, records_of, records_of_file

DAILY_FILES: dict[str, Callable[[Addresses, date], str]] = {
    "share": lambda at, day: f"{at.cotahist}/COTAHIST_D{day:%d%m%Y}.ZIP",
    "future": lambda at, day: f"{at.reports}?filelist=SPRD{day:%y%m%d}.zip",
    "index": lambda at, day: f"{at.reports}?filelist=IR{day:%y%m%d}.zip",
}
_PARTS = ("cashDividends", "stockDividends", "subscriptions")
_RECENT = timedelta(days=330)
"""A company's page has its cash distributions of about a year. Older ones are in another, paged list."""
_PAGE, _MOST_PAGES = 20, 200


def file_name(kind: str, day: date) -> str:
    return DAILY_FILES[kind](Addresses(), day).rpartition("/")[2].rpartition("=")[2]


def daily_marks(
    downloader: Downloader, kind: str, day: date, symbols: set[str], context: ReadContext
) -> list[Incoming] | None:
    """These symbols' marks of a day. None if its file is not out yet."""
    body = downloader.get(DAILY_FILES[kind](downloader.addresses, day))
    if body is None:
        return None
    own = replace(context, wanted=symbols.__contains__, latest=None, warnings=[])
    marks = [each for each in records_of_file(file_name(kind, day), body, own) if isinstance(each.record, Mark)]
    days = {own.latest, *(each.record.date for each in marks if isinstance(each.record, Mark))}
    if day not in days:
        raise PublisherFault(f"{file_name(kind, day)}: has no figures of {day}")
    for warning in own.warnings:
        if "not yet final" in warning:
            return None
        if "after-hours" not in warning:
            context.warn(warning)
    return [each for each in marks if isinstance(m := each.record, Mark) and m.date == day and m.symbol in symbols]


def corporate_actions(
    downloader: Downloader, symbol: str, since: date, today: date, context: ReadContext
) -> list[Incoming]:
    """A share's actions whose last cum day is `since` or later."""
    name, own = f"B3's page of {symbol[:4]}", replace(context, options=FileOptions({"": symbol}))

    def read() -> Items:
        company = _company(downloader, name, symbol[:4])
        if company is None:
            context.warn(f"{name}: there is none, so {symbol}'s corporate actions must be loaded by other means")
            return
        rows = {
            part: [row for row in company.get(part) or () if symbol_of_isin(row["isinCode"]) == symbol]
            for part in _PARTS
        }
        distributions = Distributions()
        distributions.read(
            name, {part: [r for r in rows[part] if _day(r["lastDatePrior"]) >= since] for part in _PARTS}, own
        )
        # The two lists may round one payment differently, so each day is taken from only one of them.
        listed_from = min((_day(row["lastDatePrior"]) for row in rows["cashDividends"]), default=date.max)
        if since < min(listed_from, today - _RECENT):
            older = _cash_dividends(downloader, name, company["tradingName"])
            older = [row for row in older if since <= _day(row["lastDatePriorEx"]) < listed_from]
            distributions.read(name, {"results": older}, replace(own, warnings=(noted := [])))
            for warning in noted:
                if "they are not" not in warning:  # The company's other classes of shares.
                    context.warn(warning)
        yield from distributions.actions(_closes(downloader, distributions.closes_wanted(), today, own), own)

    return records_of(name, read, context)


def _company(downloader: Downloader, name: str, code: str) -> Any:
    reply = _ask(downloader, name, "GetListedSupplementCompany", {"issuingCompany": code, "language": "pt-br"})
    if reply is None:
        raise PublisherFault(f"{name}: the reply is empty")
    companies: Any = [reply] if hasattr(reply, "get") else reply
    return next((company for company in companies if company["code"].strip() == code), None)


def _cash_dividends(downloader: Downloader, name: str, trading_name: str) -> list[Any]:
    rows: list[Any] = []
    for number in range(1, _MOST_PAGES + 1):
        asked = {"language": "pt-br", "pageNumber": number, "pageSize": _PAGE}
        asked["tradingName"] = trading_name.strip().replace("/", "").replace(".", "")
        reply = _ask(downloader, name, "GetListedCashDividends", asked)
        rows += reply["results"]
        if number >= (reply["page"]["totalPages"] or 0):
            if len(rows) != (reply["page"]["totalRecords"] or 0):
                break
            return rows
    raise PublisherFault(f"{name}: the pages of its dividends do not add up to their total")


def _closes(
    downloader: Downloader, wanted: set[tuple[str, date]], today: date, context: ReadContext
) -> Mapping[tuple[str, date], Decimal]:
    """A subscription's right is valued from the close of its last cum day."""
    found = (daily_marks(downloader, "share", day, {symbol}, context) or () for symbol, day in wanted if day <= today)
    marks = (each.record for some in found for each in some)
    return {(mark.symbol, mark.date): mark.close for mark in marks if isinstance(mark, Mark) and mark.close}


def _ask(downloader: Downloader, name: str, call: str, asked: Mapping[str, object]) -> Any:
    """The question goes in the path, as JSON in base64."""
    encoded = base64.b64encode(json.dumps(asked, separators=(",", ":")).encode()).decode()
    body = downloader.get(f"{downloader.addresses.companies}/{call}/{encoded}")
    return json_of(name, body) if body else None


def _day(text: str) -> date:
    try:
        return datetime.strptime(text, "%d/%m/%Y").date()
    except ValueError:
        raise PublisherFault(f"B3's list of corporate actions has {text[:20]!r} for a date") from None
