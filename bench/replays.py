"""How `gatilho replay` grows, and how fast it gets through a year of COTAHIST."""

import subprocess
import sys
from pathlib import Path
from statistics import median

import work
from layouts import cotahist, cotahist_row
from servers import GATILHO
from work import DAYS

_SLICING = """
import sys
for line in open(sys.argv[1], encoding="latin-1"):
    row = line[2:10], line[12:24], line[24:27], line[69:82], line[82:95], line[108:121], line[210:217]
"""


# A child's peak memory starts from its parent's, so a small process stands between the benchmark and it.
_MEASURING = """
import resource, subprocess, sys, time
began = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(time.perf_counter() - began, peak / (1e6 if sys.platform == "darwin" else 1e3))
"""


def cost(*command):
    """A process's seconds, and its peak memory in MB."""
    return tuple(map(float, subprocess.check_output([sys.executable, "-c", _MEASURING, *map(str, command)]).split()))


def costs(commands, repeats):
    """The median seconds and memory of each, run in turn."""
    runs = [[cost(*command) for command in commands] for _ in range(repeats)]
    return [tuple(map(median, zip(*each, strict=True))) for each in zip(*runs, strict=True)]


def start_up(folder, size, table):
    examples = Path(__file__).parents[1] / "examples"
    commands = (*GATILHO, "replay", examples / "book.csv", examples / "prices.csv"), (*GATILHO, "--help")
    (replay, _), (help_only, _) = costs(commands, 2 * size.repeats - 1)
    table.row("replaying `examples/`, against `gatilho --help`", replay, help_only, " s", at_most=1.5)


def growth(folder, size, table):
    def replay(name, contracts, days):
        marks = (work.mark(symbol, day, reach=40) for day in DAYS[: days + 1] for symbol in work.SYMBOLS)
        (folder / name).write_bytes(b"\n".join([*work.mixed_book(contracts, life=days), *marks]))
        return *GATILHO, "replay", folder / name

    count, days = size.contracts // 10, size.year // 2
    files = replay("base", count, days), replay("wide", 10 * count, days), replay("long", count, 10 * days)
    base, *larger = costs(files, size.repeats)
    for name, (seconds, memory) in zip(("contracts", "days"), larger, strict=True):
        table.row(f"replay with ten times the {name}: time", seconds, base[0], " s", at_most=12)
        table.row(f"replay with ten times the {name}: memory", memory, base[1], " MB", at_most=12)


def year_of_cotahist(folder, size, table):
    """8,000 rows a day, of which 1,000 are the cash market's. The book reads 20 of those symbols."""

    def write(name, days):
        rows = (
            cotahist_row(f"S{number:03}", day, 5_040, 4_960, 5_000, market="010" if number < 1_000 else "070")
            for day in DAYS[:days]
            for number in range(8_000)
        )
        with (folder / name).open("w", newline="") as file:
            file.writelines(cotahist(rows))
        return folder / name

    book = folder / "book.jsonl"
    book.write_bytes(
        b"\n".join(work.knock_out(f"C{n}", work.SYMBOLS[n % 20], 5_041 + n, life=size.year - 1) for n in range(200))
    )
    year, day = write("year.txt", size.year), write("day.txt", 1)
    commands = [(*GATILHO, "replay", book, file) for file in (year, day)] + [(sys.executable, "-c", _SLICING, year)]
    (whole, memory), (start_up, least), (slicing, _) = costs(commands, size.repeats)
    table.row(
        "a year of COTAHIST, less start-up, against slicing its lines", whole - start_up, slicing, " s", at_most=3
    )
    table.row("a year of COTAHIST against one day of it: memory", memory, least, " MB", at_most=1.25)
