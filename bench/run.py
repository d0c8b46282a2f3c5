"""`make bench`: run.py [--tiny] [GROUP ...]. Every figure stands beside its reference from the same run."""

import argparse
import os
import platform
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests" / "support"))

import books
import crash
import fix_feed
import limits
import memory
import replays
from broker import Broker
from rig import Rig
from servers import prefer_quick_starts

import feeds


class Size(NamedTuple):
    contracts: int = 100_000
    many: int = 1_000_000
    quotes: int = 600_000
    burst: int = 100_000
    seconds: int = 10
    year: int = 250
    repeats: int = 3
    with_kafka_streams: bool = True
    limits: int | None = None
    """If given, only this many limits are tried, and far below their bounds."""


TINY = Size(
    contracts=500,
    many=1_500,
    quotes=4_000,
    burst=200,
    seconds=1,
    year=50,
    repeats=1,
    with_kafka_streams=False,
    limits=1,
)


class Table:
    def __init__(self):
        self._notes = []
        print("| measure | ours | reference | ratio | goal |\n|---|--:|--:|--:|---|", flush=True)

    def row(self, measure, ours, reference, unit, at_least=None, at_most=None):
        ratio, goal = ours / reference, ""
        if at_least or at_most:
            met = ratio >= at_least if at_least else ratio <= at_most
            goal = f"{'at least' if at_least else 'at most'} {at_least or at_most}: {'met' if met else '**missed**'}"
        figures = (f"{figure:,.0f}{unit}" if figure >= 100 else f"{figure:.3g}{unit}" for figure in (ours, reference))
        print(f"| {measure} | {' | '.join(figures)} | {ratio:.2f} | {goal} |", flush=True)

    def note(self, text):
        self._notes.append(text)

    def close(self):
        machine = f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}."
        print("", *(f"- {note}" for note in [*self._notes, machine]), sep="\n")


def scale(rig, size, table):
    with rig("small") as small, rig("large") as large:
        books.fill(small, large, size, table)
        feeds.against_book_size(small, large, size, table)
        books.quiet_days(small, large, size, table)
        restart = books.restart(large, size, table)
        books.dashboard(small, large, size, table)
        books.new_worker(large, restart, size, table)


ON_ONE_RIG = {
    "throughput": feeds.throughput,
    "latency": feeds.latency,
    "bursts": books.bursts,
    "crash": crash.knocks,
    "readers": crash.beside_readers,
    "notes": books.observations,
    "year": books.renewing_year,
}
ON_FILES = {
    "start": replays.start_up,
    "replay": replays.growth,
    "cotahist": replays.year_of_cotahist,
    "limits": limits.at_their_bounds,
    "memory": memory.under_a_cap,
    "fix": fix_feed.messages_a_second,
}
GROUPS = [*ON_ONE_RIG, "scale", *ON_FILES]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="only to see that it all still runs")
    parser.add_argument("--repeats", type=int)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=", ".join(GROUPS))
    arguments = parser.parse_args()
    if unknown := set(arguments.groups) - set(GROUPS):
        parser.error(f"no such group: {', '.join(unknown)}")
    size = TINY if arguments.tiny else Size()
    if arguments.tiny:
        prefer_quick_starts()
    size, table = size._replace(repeats=arguments.repeats or size.repeats), Table()
    with ExitStack() as stack:
        stack.callback(table.close)
        folder, groups = (
            Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="gatilho-bench-"))),
            arguments.groups or GROUPS,
        )
        broker = stack.enter_context(Broker(folder / "kafka")) if set(groups) - set(ON_FILES) else None
        for group in groups:
            if group in ON_FILES:
                ON_FILES[group](folder, size, table)
            elif group == "scale":
                scale(lambda name: Rig(broker.servers, folder, name), size, table)
            else:
                with Rig(broker.servers, folder, group, has_archive=group == "year") as rig:
                    ON_ONE_RIG[group](rig, size, table)


if __name__ == "__main__":
    main()
