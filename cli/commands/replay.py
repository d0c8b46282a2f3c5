"""`gatilho replay`."""

from collections import Counter
from collections.abc import Callable, Generator
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from typing import Annotated

import typer

from ...engine.in_memory import MemoryMonitor
from ...engine.intake.router import today_in_sao_paulo
from ...files.context import ReadContext
from ...files.loading.replay_and_load import replay_feed
from ...rules.exact import ZERO, exact
from .. import options
from ..reports.doubt_summary import DoubtSummary
from ..settings import settings
from ..terminal import REJECTED, Usage, complain, count, out, print_table, progress_bars

_ALERTS_SHOWN = 10


def replay(
    files: options.Files,
    through: options.Through = None,
    events: Annotated[
        Path | None, typer.Option(metavar="OUT.jsonl", help="Write every event here; - for standard output.")
    ] = None,
    payments: Annotated[
        Path | None, typer.Option(metavar="OUT.jsonl", help="Write every payment here; - for standard output.")
    ] = None,
    in_order: options.InOrder = False,
    symbol: options.Symbols = None,
    decimal: options.DecimalMark = None,
    dates: options.Dates = None,
    partial: options.Partial = False,
    mapping: options.MappingPath = None,
    currency: options.Currency = None,
    vendor: options.Vendors = None,
    opening: options.OpeningDay = None,
    opening_terms: options.Opened = None,
) -> None:
    """Run files through the engine, in memory, and print a summary."""
    for flag, output in (("--events", events), ("--payments", payments)):
        if output and any(
            output.exists() and file.exists() and output.samefile(file) for file in (*files, *filter(None, [mapping]))
        ):
            raise Usage(f"{flag} {output} would overwrite one of the files to be read")
    if events and payments and events.resolve() == payments.resolve():
        raise Usage("--events and --payments need different files")
    opened = options.opening_of(opening, opening_terms)
    context = ReadContext(options.file_options(symbol, decimal, dates, partial, mapping, currency, vendor, opened))
    monitor = MemoryMonitor(suspect_move=settings().suspect_move)
    rejected, alerted, doubts = 0, 0, DoubtSummary()
    with _writing(events) as write, _writing(payments) as write_payments, progress_bars() as progress:
        feed = replay_feed(
            files,
            context,
            through=through,
            today=today_in_sao_paulo(),
            in_order=in_order,
            progress=progress,
        )
        for emitted, paid, rejects, alerts in monitor.run(feed):
            write(emitted)
            write_payments(paid)
            doubts.note(emitted)
            for reject in rejects:
                complain("rejected", reject)
            for alert in alerts[: max(0, _ALERTS_SHOWN - alerted)]:
                complain("alert", alert)
            rejected, alerted = rejected + len(rejects), alerted + len(alerts)
    if alerted > _ALERTS_SHOWN:
        complain("alert", f"{alerted - _ALERTS_SHOWN:,} more")
    for warning in context.warnings + _unpriced(monitor):
        complain("warning", warning)
    if "-" not in (str(events), str(payments)):
        _summarise(monitor, rejected)
        doubts.print(monitor.engine.changes.ledgers)
    raise typer.Exit(REJECTED if rejected else 0)


@contextmanager
def _writing(path: Path | None) -> Generator[Callable[[list[bytes]], object]]:
    """The file is opened at the first write, so that an unreadable input does not empty it."""
    if path is None:
        yield lambda events: None
        return
    if str(path) == "-":
        yield lambda events: typer.get_binary_stream("stdout").writelines(event + b"\n" for event in events)
        return
    with path.open("ab") as file:
        started = False

        def write(events: list[bytes]) -> None:
            nonlocal started
            if not started and path.is_file():
                file.truncate(0)
            started = True
            file.writelines(event + b"\n" for event in events)

        yield write
        write([])


def _unpriced(monitor: MemoryMonitor) -> list[str]:
    changes, histories = monitor.engine.changes, monitor.engine.market.histories
    sources = {source for stored in changes.contracts.values() for source in stored.resolved.sources}
    wanted = {source.symbols[0] for source in sources if source.reading not in ("participant", "rate_index")}
    lacking = sorted(symbol for symbol in wanted if symbol not in histories or not histories[symbol].days)
    return [f"the files have no price for {', '.join(lacking[:10])}{' ...' * (len(lacking) > 10)}"] if lacking else []


@exact
def _summarise(monitor: MemoryMonitor, rejected: int) -> None:
    ledgers, clock = monitor.engine.changes.ledgers.values(), monitor.engine.market.clock
    types = monitor.engine.changes.event_types
    ended = f"through {clock}" if clock.year > 1900 else "with no day ended"
    out.print(
        f"Replayed {count(len(ledgers), 'contract')} {ended}: {count(types.total(), 'event')}, {rejected:,} rejected."
    )
    if not ledgers:
        return
    cash: dict[str, list[Decimal]] = {}
    for ledger in ledgers:
        for reason, amount in ledger.settlements():
            cash.setdefault(reason, []).append(amount)
    for headings, rows in (
        (("status", "contracts"), Counter(ledger.status for ledger in ledgers).most_common()),
        (("event", "count"), types.most_common()),
        (("settlement", "count", "BRL"), [(why, len(due), f"{sum(due, ZERO):,}") for why, due in cash.items()]),
    ):
        if rows:
            out.print()
            print_table(headings, rows, numbers=(1, 2))
