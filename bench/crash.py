"""The day of a crash: one trade knocks a retail book, and everybody reads at once."""

import subprocess
import sys
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from statistics import median

import work
from ports import until
from rig import new_topic, reference
from work import DAYS, PRODUCTS, SPOT

_STREAMS = 100
_WHOLE_LIST = {"export": "contracts"}
_BOOKS = {f"{PRODUCTS} products": PRODUCTS, "all on unequal terms": None}


def knocks(rig, size, table):
    sink, count, timings = new_topic(rig.servers, "crash-sink"), size.burst // 2, defaultdict(list)
    for number, (book, products) in enumerate([*_BOOKS.items()] * size.repeats):
        symbol = work.symbol_in(0, f"K{number}-")
        rig.book(work.retail_book(count, symbol, products, first=number))
        *seconds, events = _crash(rig, symbol, DAYS[number + 1], count)
        sending = reference("sending", rig.servers, sink, count, sum(map(len, events)) // count)
        for measure, taken in zip(("the first knock", "the last knock", "the lists"), seconds, strict=True):
            timings[book, measure].append((taken, sending))
    goals = {"the first knock": 0.3, "the last knock": 3, "the lists": 5}
    for (book, measure), pairs in timings.items():
        name = f"a crash knocks {count:,}, {book}: {measure}, against sending as many events"
        table.row(name, *map(median, zip(*pairs, strict=True)), " s", at_most=goals[measure])


def _crash(rig, symbol, day, count):
    """The seconds to the first knock, to the last, and to a list with none left alive. Then the events."""
    http = rig.workers[0].http

    def alive():
        answer = http.get("/v1/contracts", params={"underlying": symbol, "status": "active", "limit": 1})
        return len(answer.json()["contracts"]) if answer.is_success else None

    until(lambda: alive() == 1, "the index", 600)
    rig.quiesce()
    with rig.listener() as listener:
        listener.next(0.2)
        began = time.perf_counter()
        rig.plain.produce(rig.topic("quotes"), work.quote(symbol, day, SPOT - 1_200))
        events = listener.take(1)
        first = time.perf_counter() - began
        events += listener.take(count - 1)
        last = time.perf_counter() - began
    until(lambda: alive() == 0, "the lists", 600)
    return first, last, time.perf_counter() - began, events


def beside_readers(rig, size, table):
    """Single knocks, one after another, while the same worker answers a heavy reader."""
    (worker,), symbol, probes = rig.workers, work.symbol_in(0, "P"), _Probes(rig, 120 * size.seconds * size.repeats)
    rig.book(work.retail_book(size.burst // 2, symbol, PRODUCTS))
    built = probes.slowest_during(lambda: until(lambda: worker.http.get("/desk/frame").is_success, "the index", 600))
    end = worker.http.get("/v1/status").json()["end"]

    def preview():
        worker.http.post(
            "/desk/preview", content=work.quote(symbol, DAYS[1], SPOT - 1_200), timeout=600
        ).raise_for_status()

    def what_if():
        worker.http.get("/v1/what-if", params={"move": "-24", "underlying": symbol}, timeout=600).raise_for_status()

    def streams():
        with _streams(worker, end):
            time.sleep(size.seconds / 5)

    def export(kind):
        worker.http.get("/desk/watch", params=_WHOLE_LIST | {"format": kind}, timeout=600).raise_for_status()

    slowest = defaultdict(list)
    readers = {"a large preview": preview, "a large what-if": what_if, f"{_STREAMS} event streams opening": streams}
    readers |= {f"a large {kind.upper()} export": partial(export, kind) for kind in ("csv", "xlsx")}
    slowest["the index being built"].append(built * 1_000)
    for _ in range(size.repeats):
        for name, read in {"alone": lambda: time.sleep(size.seconds / 2), **readers}.items():
            slowest[name].append(probes.slowest_during(read) * 1_000)
    for name in (*readers, "the index being built"):
        measure = f"the slowest knock beside {name}, against the slowest alone"
        table.row(measure, median(slowest[name]), median(slowest["alone"]), " ms", at_most=3)

    def cores():
        before = rig.cpu_seconds()
        time.sleep(size.seconds)
        return (rig.cpu_seconds() - before) / size.seconds

    idle = cores()
    with _streams(worker, worker.http.get("/v1/status").json()["end"]):
        time.sleep(1)
        table.row(
            f"{_STREAMS} idle event streams, beyond an idle worker's {idle:.2f}",
            round(max(0, cores() - idle), 3),
            1,
            " cores",
            at_most=0.05,
        )


class _Probes:
    """Contracts that the next higher quote knocks one at a time."""

    def __init__(self, rig, count):
        self._rig, self._symbol, self._steps = rig, work.symbol_in(1, "B"), iter(range(1, count + 1))
        rig.book(work.knock_out(f"{self._symbol}-{n}", self._symbol, SPOT + n) for n in range(1, count + 1))

    def slowest_during(self, read):
        rig, seconds = self._rig, []
        with rig.listener() as listener, ThreadPoolExecutor(1) as thread:
            listener.next(0.2)
            reading = thread.submit(read)
            while not (seconds and reading.done()) and (step := next(self._steps, None)):
                began = time.perf_counter()
                rig.plain.produce(rig.topic("quotes"), work.quote(self._symbol, DAYS[1], SPOT + step))
                assert listener.next(120)
                seconds.append(time.perf_counter() - began)
                time.sleep(0.1)
            reading.result()
        return max(seconds)


def _streams(worker, cursor):
    """Open until the context ends. Their clients are in a process of their own, so that they delay no measurement."""
    url, stack = worker.http.base_url, ExitStack()
    command = [sys.executable, __file__.replace("crash.py", "stream_clients.py"), url.host, url.port, cursor, _STREAMS]
    clients = stack.enter_context(subprocess.Popen(map(str, command), stdin=subprocess.PIPE, stdout=subprocess.PIPE))
    assert clients.stdout.readline() == b"open\n"
    return stack
