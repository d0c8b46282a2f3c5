"""`gatilho feed`: live prices into a running monitor."""

import asyncio
import os
import signal
from collections.abc import Awaitable, Callable, Iterator
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...engine.intake.router import parse_value, today_in_sao_paulo
from ...feeds.fix.settings import FixSettings
from ...files.archives import open_input_files
from ...files.context import ReadContext
from ...files.loading.formats import read_files
from ...files.loading.ordering import RecordSorter, day_of
from ...files.settings_file import read_settings_file
from ...files.text import lines
from ...models.market import Bust, DayEnd, Mark, Quote
from ...models.records import Incoming, Record, Reject, dump_record
from ...models.strict import unknown
from ...streams.consuming.topic_mapping import Translator, read_topic_mappings
from .. import options
from ..logs import configure_logs
from ..settings import Settings, settings
from ..terminal import REJECTED, Usage, complain, count, out, progress_bars

if TYPE_CHECKING:
    from ...feeds.monitor_link import MonitorLink

app = typer.Typer(no_args_is_help=True, help="Send live prices to a running monitor.")


@app.command()
def fix(
    file: Annotated[Path, typer.Argument(metavar="FILE.toml", help="The source's address and the session's names.")],
    url: options.Url = None,
    kafka: options.Kafka = None,
    prefix: options.Prefix = None,
) -> None:
    """Follow a FIX 4.4 market-data source, for the symbols that the monitor's contracts read, until Ctrl-C."""
    from ...feeds.fix.feed import FixFeed
    from ...feeds.send_queue import SendQueue

    source, chosen = read_settings_file(file, FixSettings), _settings(url, kafka, prefix)
    password = os.environ.get(source.password_env) if source.password_env else None
    if source.password_env and not password:
        raise Usage(f"{file}: password_env names {source.password_env}, which is not set")
    configure_logs(chosen.log_format, chosen.log_level)

    async def follow(link: "MonitorLink") -> None:
        stop = asyncio.Event()
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
        await FixFeed(source, password, link, SendQueue()).run(stop)

    asyncio.run(_linked(chosen, follow))


@app.command()
def replay(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Trades, busts and marks, in any format.")],
    speed: Annotated[str, typer.Option(metavar="N|max", help="How many times as fast as it was recorded.")] = "1",
    longest_pause: Annotated[float, typer.Option(min=0, metavar="SECONDS", help="Cuts nights and halts short.")] = 5,
    on: Annotated[
        date | None,
        typer.Option(parser=options.day_that_has_come, metavar="DATE", help="Play one day's tape as if of this day."),
    ] = None,
    end_days: Annotated[bool, typer.Option("--end-days", help="End each day after its records.")] = False,
    symbol: options.Symbols = None,
    decimal: options.DecimalMark = None,
    dates: options.Dates = None,
    url: options.Url = None,
    kafka: options.Kafka = None,
    prefix: options.Prefix = None,
) -> None:
    """Play a recorded tape into a monitor, for a rehearsal. Its knocks and payments are real to that monitor."""
    from ...feeds.tape_replay import Pace, TapeReplay, moved_to

    chosen, pace = _settings(url, kafka, prefix), Pace(_speed(speed), longest_pause)
    context, days = ReadContext(options.file_options(symbol, decimal, dates)), set[date]()
    sorter = RecordSorter()
    with progress_bars() as progress, open_input_files(files, {}, progress) as inputs:
        for item in read_files(inputs, context):
            if isinstance(item, Incoming) and not isinstance(item.record, Quote | Bust | Mark | DayEnd):
                raise Usage(f"{item.origin}: a {item.record.type} is no part of a tape: send it with gatilho load")
            days.update(filter(None, [day_of(item.record)]) if isinstance(item, Incoming) else ())
            sorter.add(item)
    for warning in context.warnings:
        complain("warning", warning)
    if on and len(days) > 1:
        raise Usage(f"--on takes one day's tape, and this one runs from {min(days)} to {max(days)}")

    def records() -> Iterator[Record]:
        for item in sorter.records(max(days) if end_days and days else None):
            if isinstance(item, Reject):
                complain("rejected", item)
            else:
                yield moved_to(on, min(days), item.record) if on else item.record

    async def play(link: "MonitorLink") -> None:
        await (tape := TapeReplay(link, "replay", pace)).play(records())
        rejected = len(sorter.rejects) + link.rejected
        out.print(f"Played {count(tape.sent, 'record')}; {rejected:,} rejected.")
        raise typer.Exit(REJECTED if rejected else 0)

    asyncio.run(_linked(chosen, play))


@app.command()
def translate(
    mapping: Annotated[Path, typer.Argument(metavar="MAPPING.toml", help="As GATILHO_QUOTES_MAPPING would name it.")],
    sample: Annotated[Path, typer.Argument(metavar="FILE", help="Some of the topic's values, one on each line.")],
    topic: Annotated[str | None, typer.Option(help="Default: the mapping's first.")] = None,
) -> None:
    """Print the records that a topic's own JSON would become. Nothing is sent."""
    mappings = read_topic_mappings(mapping)
    if not mappings or (topic and topic not in mappings):
        raise Usage(f"{mapping}: {unknown('topic', topic, mappings) if mappings else 'has no [[topic]]'}")
    translator, refused = Translator(mappings[topic or next(iter(mappings))]), 0
    with open_input_files([sample], {}) as inputs:
        for number, line in enumerate((line for file in inputs for line in lines(file)), 1):
            origin = f"{sample}, line {number}"
            (value,), rejects = translator.translate([line.encode(errors="replace")], lambda _, at=origin: at)
            for item in (*rejects, *parse_value(value, origin)):
                refused += isinstance(item, Reject)
                if isinstance(item, Reject):
                    complain("rejected", item)
                elif isinstance(item.record, Quote) and item.record.day > today_in_sao_paulo():
                    complain("warning", f"{origin}: {item.record.time} is in the future: is the time_format right?")
                else:
                    out.print(dump_record(item.record).decode())
    if translator.passed_over:
        complain("warning", f"the filters left out {count(translator.passed_over, 'record')}")
    raise typer.Exit(REJECTED if refused else 0)


def _settings(url: str | None, kafka: str | None, prefix: str | None) -> Settings:
    """A feed may have both: records go to Kafka, and its questions and its state to the monitor's URL."""
    chosen = settings(kafka=kafka, prefix=prefix, url=None if kafka else url)
    return chosen.model_copy(update={"url": url}) if url else chosen


def _speed(text: str) -> float | None:
    try:
        if text == "max" or float(text) > 0:
            return None if text == "max" else float(text)
    except ValueError:
        pass
    raise Usage(f"--speed is a number above zero, or max, not {text!r}")


async def _linked(chosen: Settings, work: Callable[["MonitorLink"], Awaitable[None]]) -> None:
    from ...feeds.monitor_link import MonitorLink
    from ..connections import cluster_of

    link = MonitorLink(
        chosen.monitor_url, chosen.token.get_secret_value() if chosen.token else None, cluster_of(chosen)
    )
    try:
        await work(link)
    finally:
        await link.close()
