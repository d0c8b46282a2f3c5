"""`gatilho report`: the calendar, the book on a past day, a client's statement and a knock's certificate."""

from datetime import date
from pathlib import Path
from typing import Annotated, Literal

import typer

from ... import options
from ...settings import settings
from ...terminal import Usage, out, print_table, printable

app = typer.Typer(no_args_is_help=True, help="Make a report, on the terminal or as a file.")

_Day = Annotated[date, typer.Argument(parser=options.parse_day, metavar="DATE")]
_First = Annotated[date, typer.Argument(parser=options.parse_day, metavar="START")]
_Last = Annotated[date, typer.Argument(parser=options.parse_day, metavar="END")]
_Product = Annotated[str | None, typer.Option(metavar="NAME", help="Only this product's.")]
_Underlying = Annotated[str | None, typer.Option(metavar="SYMBOL", help="Only this underlying's.")]
_Part = Annotated[str | None, typer.Option(metavar="NAME", help="Which table a CSV file has. Default: the first.")]
Output = Annotated[Path | None, typer.Option("--out", metavar="FILE", help="Its ending gives the format.")]
Language = Annotated[Literal["en", "pt"], typer.Option(help="With pt, a CSV file has decimal commas.")]


@app.command()
def calendar(
    start: _First,
    end: _Last,
    party: options.Party = None,
    book: options.Book = None,
    underlying: _Underlying = None,
    product: _Product = None,
    output: Output = None,
    language: Language = "en",
    url: options.Url = None,
) -> None:
    """What fixes, opens, closes, expires and pays between two days."""
    wanted = {"party": party, "book": book, "underlying": underlying, "product": product}
    _report(url, "calendar", output, language, start=start, end=end, **wanted)


@app.command("book")
def book_on(
    day: _Day,
    party: options.Party = None,
    book: options.Book = None,
    underlying: _Underlying = None,
    product: _Product = None,
    ended: Annotated[bool, typer.Option("--ended", help="Also the contracts that had ended.")] = False,
    output: Output = None,
    language: Language = "en",
    url: options.Url = None,
) -> None:
    """The book as it was known at the end of a day."""
    wanted = {"party": party, "book": book, "underlying": underlying, "product": product}
    _report(url, "book", output, language, date=day, ended=ended, **wanted)


@app.command()
def statement(
    party: str,
    start: _First,
    end: _Last,
    part: _Part = None,
    output: Output = None,
    language: Language = "en",
    url: options.Url = None,
) -> None:
    """A client's payments, held cash and contracts for a period."""
    _report(url, "statement", output, language, party=party, start=start, end=end, part=part)


@app.command()
def certificate(
    contract: str, part: _Part = None, output: Output = None, language: Language = "en", url: options.Url = None
) -> None:
    """A contract's knocks, each with the price that it was read from."""
    _report(url, "certificate", output, language, contract_id=contract, part=part)


def save(url: str | None, path: str, output: Path, formats: tuple[str, ...], language: str, **params: object) -> None:
    from ...http_client import Client

    if (ending := output.suffix.lower().removeprefix(".")) not in formats:
        raise Usage(f"the file's name must end in one of .{', .'.join(formats)}")
    spelling = {"format": ending, "language": language, "decimal": "comma" if language == "pt" else "point"}
    output.write_bytes(Client(settings(url=url)).get(path, **spelling, **params))
    out.print(f"Wrote {printable(output)}.")


def _report(url: str | None, name: str, output: Path | None, language: str, **params: object) -> None:
    from ...http_client import Client

    if output:
        save(url, f"/v1/reports/{name}", output, ("csv", "xlsx", "html"), language, **params)
        return
    report = Client(settings(url=url)).get(f"/v1/reports/{name}", language=language, **params)
    out.print(printable(report["title"]))
    for label, value in report["facts"]:
        out.print(printable(f"{label}: {value}"))
    for part in report["parts"]:
        out.print(f"\n{part['title']}: {len(part['cells']):,}")
        if part["cells"]:
            print_table(part["headings"], part["cells"], numbers=part["numbers"])
