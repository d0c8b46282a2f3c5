"""Options that several commands share."""

from datetime import date
from pathlib import Path
from typing import Annotated, Literal

import typer

from ..engine.intake.router import today_in_sao_paulo
from ..files.context import FileOptions
from ..models.contracts.opening import Opening, OpeningTerms
from ..models.values import to_day
from .terminal import Usage

Decimals = Literal["point", "comma"]
Currencies = Literal["BRL", "USD"]
DateOrder = Literal["dmy", "mdy"]


def parse_day(text: str) -> date:
    try:
        return to_day(text)
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None


def day_that_has_come(text: str) -> date:
    if (day := parse_day(text)) > (today := today_in_sao_paulo()):
        raise typer.BadParameter(f"{day} is in the future, and cannot be ended: today is {today} in São Paulo")
    return day


_FILES, _WHERE = "Reading files", "Finding the monitor"

Files = Annotated[list[Path], typer.Argument(metavar="FILE...", help="Contracts, commands and prices, in any format.")]
Through = Annotated[
    date | None,
    typer.Option(
        parser=day_that_has_come, metavar="DATE", help="End each day up to this one, and leave out later prices."
    ),
]
InOrder = Annotated[bool, typer.Option("--in-order", help="Take records exactly as they stand.")]
Symbols = Annotated[
    list[str] | None,
    typer.Option(
        "--symbol", metavar="[FILE=]SYMBOL", help="For files that do not name theirs.", rich_help_panel=_FILES
    ),
]
Vendors = Annotated[
    list[str] | None,
    typer.Option(
        "--vendor",
        metavar="[FILE=]NAME",
        help="Take marks as this vendor's opinion, not as official.",
        rich_help_panel=_FILES,
    ),
]
DecimalMark = Annotated[Decimals | None, typer.Option(help="Settles what 45.483 means.", rich_help_panel=_FILES)]
Dates = Annotated[DateOrder | None, typer.Option(help="Settles what 03/04/2025 means.", rich_help_panel=_FILES)]
Partial = Annotated[
    bool, typer.Option("--partial", help="Take the good rows of a book that has bad ones.", rich_help_panel=_FILES)
]
MappingPath = Annotated[
    Path | None,
    typer.Option(metavar="FILE.toml", help="How to read a desk's own tables.", rich_help_panel=_FILES),
]
Currency = Annotated[
    Currencies | None, typer.Option(help="For a table with prices in both, such as CEPEA's.", rich_help_panel=_FILES)
]
OpeningDay = Annotated[
    date | None,
    typer.Option(
        "--opening",
        parser=parse_day,
        metavar="DATE",
        help="The old system's last day, for a book that already exists.",
        rich_help_panel=_FILES,
    ),
]
Opened = Annotated[
    OpeningTerms | None,
    typer.Option("--opening-terms", help="Whether its terms are the trade's, or that day's.", rich_help_panel=_FILES),
]

Url = Annotated[
    str | None, typer.Option(help="A running monitor. Default: http://127.0.0.1:8470.", rich_help_panel=_WHERE)
]
Kafka = Annotated[str | None, typer.Option(metavar="SERVERS", help="Kafka, as host:port,...", rich_help_panel=_WHERE)]
Redis = Annotated[
    str | None, typer.Option(metavar="URL", help="Redis. Default: an embedded server.", rich_help_panel=_WHERE)
]
DataDir = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="The embedded server's folder. Default: gatilho-data.", rich_help_panel=_WHERE),
]
Prefix = Annotated[
    str | None, typer.Option(metavar="NAME", help="Of topics and keys. Default: gatilho.", rich_help_panel=_WHERE)
]
EventsFile = Annotated[
    Path | None,
    typer.Option("--events", metavar="FILE", help="Read a replay's events, not a monitor.", rich_help_panel=_WHERE),
]
Party = Annotated[str | None, typer.Option(metavar="NAME", help="Only this party's.")]
Book = Annotated[str | None, typer.Option(metavar="NAME", help="Only this book's.")]
Start = Annotated[date | None, typer.Option(parser=parse_day, metavar="DATE", help="The first day.")]
End = Annotated[date | None, typer.Option(parser=parse_day, metavar="DATE", help="The last day.")]
Port = Annotated[int | None, typer.Option(help="Of the web server. Default: 8470.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def file_options(
    symbols: list[str] | None,
    decimal: Decimals | None,
    dates: DateOrder | None,
    partial: bool = False,
    mapping: Path | None = None,
    currency: Currencies | None = None,
    vendors: list[str] | None = None,
    opening: Opening | None = None,
) -> FileOptions:
    return FileOptions(
        _by_file("symbol", symbols), decimal, dates, partial, mapping, currency, _by_file("vendor", vendors), opening
    )


def opening_of(day: date | None, terms: OpeningTerms | None) -> Opening | None:
    if bool(day) != bool(terms):
        raise Usage(
            "--opening DATE and --opening-terms go together: as_traded if the files have each trade's original terms, "
            "as_of_date if they have them as they stood on that day"
        )
    return Opening(date=day, terms=terms) if day and terms else None


def _by_file(flag: str, values: list[str] | None) -> dict[str, str]:
    by_file: dict[str, str] = {}
    for given in values or ():
        file, _, value = given.rpartition("=")
        if by_file.setdefault(file, value) != value:
            raise Usage(f"to give several files their {flag}s, say --{flag} FILE={flag.upper()} for each")
    return by_file
