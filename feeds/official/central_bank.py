"""The PTAX from Olinda or from the closing file, and the DI and Selic rates from SGS."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from typing import Any, cast

from ...files.central_bank.olinda import read_olinda_json
from ...files.central_bank.sgs import read_sgs_json
from ...files.context import FileOptions, ReadContext
from ...models.market import Mark
from ...models.records import Incoming
from .downloads import Downloader, PublisherFault
from .replies import json_of, records_of, records_of_file

SERIES = {"RATE:DI": 12, "RATE:SELIC": 1178}
IN_OLINDA = {f"PTAX:{code}" for code in ("AUD", "CAD", "CHF", "DKK", "EUR", "GBP", "JPY", "NOK", "SEK", "USD")}
"""For any other currency it answers with no rows, as it does for a day that is not yet published."""
_SGS_WINDOW = timedelta(days=3_600)
"""SGS refuses more than ten years of a daily series."""
_PAGE = 1_000
_MOST_PAGES = 200


def ptax(downloader: Downloader, currency: str, first: date, last: date, context: ReadContext) -> list[Incoming]:
    """All of one currency's bulletins. `currency` is a symbol, such as PTAX:EUR."""
    name, rows = f"Olinda's {currency}", list[Any]()
    query = (
        f"{downloader.addresses.olinda}/CotacaoMoedaPeriodo(moeda=@moeda,dataInicial=@dataInicial,"
        f"dataFinalCotacao=@dataFinalCotacao)?@moeda='{currency.removeprefix('PTAX:')}'"
        f"&@dataInicial='{first:%m-%d-%Y}'&@dataFinalCotacao='{last:%m-%d-%Y}'&$format=json&$top={_PAGE}"
    )
    for _ in range(_MOST_PAGES):
        body = downloader.get(f"{query}&$skip={len(rows)}")
        reply: Any = json_of(name, body) if body else {"value": []}
        page: Any = reply.get("value") if hasattr(reply, "get") else None
        if not isinstance(page, list):
            raise PublisherFault(f"{name}: the reply has no list of values")
        rows += cast(list[Any], page)
        # The service may give fewer rows than were asked for, and then says that there are more.
        if not page or (len(cast(list[Any], page)) < _PAGE and "@odata.nextLink" not in reply):
            own = replace(context, options=FileOptions({"": currency}))
            return records_of(name, partial(read_olinda_json, name, rows, own), context)
    raise PublisherFault(f"{name}: its pages do not end")


def closing_rates(downloader: Downloader, day: date, context: ReadContext) -> list[Incoming] | None:
    """Every currency's closing PTAX of a day. None if its file is not out."""
    name = f"{day:%Y%m%d}.csv"
    body = downloader.get(f"{downloader.addresses.closing_rates}/{name}")
    if body is None:
        return None
    # Its warnings would be about any of some 150 currencies.
    marks = records_of_file(name, body, replace(context, warnings=[]))
    if not (of_day := [each for each in marks if isinstance(each.record, Mark) and each.record.date == day]):
        raise PublisherFault(f"{name}: has no figures of {day}")
    return of_day


def rates(downloader: Downloader, symbol: str, first: date, last: date, context: ReadContext) -> Iterator[Incoming]:
    name, own = f"SGS {SERIES[symbol]}", replace(context, options=FileOptions({"": symbol}))
    while first <= last:
        end = min(last, first + _SGS_WINDOW)
        window = f"dataInicial={first:%d/%m/%Y}&dataFinal={end:%d/%m/%Y}"
        if body := downloader.get(
            f"{downloader.addresses.sgs}/bcdata.sgs.{SERIES[symbol]}/dados?formato=json&{window}"
        ):
            series = json_of(name, body)
            if isinstance(series, list):
                yield from records_of(name, partial(read_sgs_json, name, series, own), context)
            elif b"not found" not in body.lower():  # A window with no values may be answered with an error.
                raise PublisherFault(f"{name}: the reply is no series: {body[:120].decode(errors='replace')}")
        first = end + timedelta(days=1)
