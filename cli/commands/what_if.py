"""`gatilho what-if`."""

from decimal import Decimal
from pathlib import Path
from typing import Annotated

import typer

from ...engine.in_memory import MemoryMonitor
from ...engine.intake.router import today_in_sao_paulo
from ...engine.what_if.comparison import to_move
from ...files.context import ReadContext
from ...files.loading.replay_and_load import replay_feed
from ...models.values import shortest
from ...models.what_if import ContractCash, PartyCash, WhatIf
from .. import options
from ..settings import settings
from ..terminal import REJECTED, Usage, complain, count, out, print_table

_ROWS_SHOWN = 30


def what_if(
    move: Annotated[str, typer.Option(metavar="PERCENT", help="Such as -10 or 2.5.")],
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="[FILE...]", help="Replay these, in place of asking a monitor.")
    ] = None,
    underlying: Annotated[str | None, typer.Option(metavar="SYMBOL", help="Default: all move.")] = None,
    through: options.Through = None,
    as_json: options.AsJson = False,
    url: options.Url = None,
    symbol: options.Symbols = None,
    decimal: options.DecimalMark = None,
    dates: options.Dates = None,
    mapping: options.MappingPath = None,
    currency: options.Currency = None,
    vendor: options.Vendors = None,
) -> None:
    """Show which contracts a move would knock, and how each party's cash at expiry would change. Nothing is sent."""
    percent, rejected = to_move(move), 0
    if files and url:
        raise Usage("give either files or --url")
    if files:
        context = ReadContext(options.file_options(symbol, decimal, dates, False, mapping, currency, vendor))
        monitor = MemoryMonitor(suspect_move=settings().suspect_move)
        for output in monitor.run(
            replay_feed(files, context, through=through, today=today_in_sao_paulo(), in_order=False)
        ):
            rejected += len(output.rejects)
            for reject in output.rejects:
                complain("rejected", reject)
        for warning in context.warnings:
            complain("warning", warning)
        result = monitor.what_if(percent, underlying)
    elif through:
        raise Usage("--through is for files: a monitor answers as of now")
    else:
        from ..http_client import Client

        result = Client(settings(url=url)).what_if(percent, underlying)
    if as_json:
        print(result.model_dump_json())
    else:
        _print(result)
    raise typer.Exit(REJECTED if rejected else 0)


def _print(result: WhatIf) -> None:
    out.print(
        f"If {result.underlying or 'every underlying'} moved {result.move:+}% and stayed there: "
        f"{count(len(result.knocks), 'knock')} among {count(result.count, 'live contract')}."
    )
    prices = [(each.symbol, each.as_of, each.last, shortest(each.moved)) for each in result.prices]
    knocks = [
        (
            each.contract_id,
            each.type + " (even with no move)" * each.anyway,
            each.date,
            each.direction,
            f"{each.level}%" if each.in_percent else each.level,
        )
        for each in result.knocks
    ]
    parties = [(each.party or "(not named)", *_amounts(each)) for each in result.parties]
    contracts = [(each.contract_id, each.holder or "", *_amounts(each)) for each in result.contracts]
    for headings, rows, numbers in (
        (("symbol", "as of", "last", "moved"), prices, (2, 3)),
        (("contract", "would be", "on", "going", "level"), knocks, (4,)),
        (("party", "BRL unmoved", "BRL moved", "change"), parties, (1, 2, 3)),
        (("contract", "holder", "BRL unmoved", "BRL moved", "change"), contracts, (2, 3, 4)),
        (("left out", "because"), [(each.contract_id, each.cause) for each in result.left_out], ()),
    ):
        if rows:
            out.print()
            print_table(headings, rows[:_ROWS_SHOWN], numbers=numbers)
        if len(rows) > _ROWS_SHOWN:
            out.print(f"{len(rows) - _ROWS_SHOWN:,} more: see --json")


def _amounts(cash: PartyCash | ContractCash) -> tuple[str, ...]:
    amounts: tuple[Decimal, ...] = cash.unmoved, cash.moved
    return *(f"{amount:,}" for amount in amounts), f"{cash.change:+,}"
