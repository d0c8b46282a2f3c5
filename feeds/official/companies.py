"""Corporate actions, from B3's service of listed companies."""

import base64
import json
from collections.abc import Mapping
from dataclasses import replace
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Any

from ...files.b3.listed_companies import PARTS, Distributions, no_isin, unmatched
from ...files.b3.listings import Listings, is_receipt_or_right
from ...files.context import FileOptions, Items, ReadContext
from ...models.market import Mark
from ...models.records import Incoming
from .daily_files import DailyFiles
from .downloads import BadReply, Downloader
from .replies import json_of, records_of

_ON_THE_PAGE = timedelta(days=330)
"""A company's page has all its cash distributions of about a year. Older ones are in another, paged list."""
_PAGE, _MOST_PAGES = 20, 200


def corporate_actions(
    downloader: Downloader, files: DailyFiles, symbol: str, since: date, today: date, context: ReadContext
) -> list[Incoming]:
    """A share's actions whose last cum day is `since` or later."""
    name, own = f"B3's page of {symbol[:4]}", replace(context, options=FileOptions({"": symbol}))

    def read() -> Items:
        company = _company(downloader, name, symbol[:4])
        if company is None:
            context.warn(
                f"{name}: there is none, so {symbol}'s corporate actions must be loaded by other means. "
                "If its ticker has changed, send a symbol_change"
            )
            return
        listings, whole_from = files.listings, today - _ON_THE_PAGE
        rows, distributions = _own_rows(name, company, symbol, since, listings, context), Distributions(listings)
        if since < whole_from and (share_class := listings.class_of(symbol)):
            listed = _cash_dividends(downloader, name, company["tradingName"])
            listed = [row for row in listed if row["typeStock"].strip() == share_class]
            older = [row for row in listed if since <= _day(row["lastDatePriorEx"]) < whole_from]
            distributions.read(name, {"results": older}, own)
            # The page may have an odd older row too, rounded otherwise. So each day is taken from only one list.
            days = {_day(row["lastDatePriorEx"]) for row in older}
            rows["cashDividends"] = [row for row in rows["cashDividends"] if _day(row["lastDatePrior"]) not in days]
        distributions.read(name, rows, own)
        yield from distributions.actions(_closes(files, distributions.closes_wanted(), symbol, today), own)

    return [each for each in records_of(name, read, context) if getattr(each.record, "symbol", None) == symbol]


def _own_rows(
    name: str, company: Any, symbol: str, since: date, listings: Listings, context: ReadContext
) -> dict[str, list[Any]]:
    """The page has the rows of all the company's securities. One that is no known ticker's is reported."""
    if not listings.class_of(symbol):
        context.warn(no_isin(name, symbol))
    own: dict[str, list[Any]] = {part: [] for part in PARTS}
    for part, rows in own.items():
        for row in company.get(part) or ():
            tickers = listings.tickers_of(isin := row["isinCode"])
            if (symbol in tickers or not tickers) and _day(row["lastDatePrior"]) >= since:
                if tickers:
                    rows.append(row)
                elif not is_receipt_or_right(isin):
                    context.warn(unmatched(name, isin))
    return own


def _company(downloader: Downloader, name: str, code: str) -> Any:
    """None for a code that the service does not know, such as one that was renamed. Its reply is then empty."""
    reply = _ask(downloader, name, "GetListedSupplementCompany", {"issuingCompany": code, "language": "pt-br"})
    companies: Any = [reply] if hasattr(reply, "get") and reply else reply or ()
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
    raise BadReply(f"{name}: the pages of its dividends do not add up to their total")


def _closes(
    files: DailyFiles, wanted: set[tuple[str, date]], symbol: str, today: date
) -> Mapping[tuple[str, date], Decimal]:
    """A subscription's right is valued from the close of its last cum day."""
    found = (files.marks("share", day, {symbol}) or () for day in sorted({day for _, day in wanted}) if day <= today)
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
        raise BadReply(f"B3's list of corporate actions has {text[:20]!r} for a date") from None
