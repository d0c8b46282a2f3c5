"""Quotes a second, and the delay from a quote to its knock."""

import json
import re
import subprocess
import tempfile
import threading
import time
from importlib.util import find_spec
from pathlib import Path
from statistics import median, quantiles

import maven
import work
from broker import VERSION
from rig import REFERENCES, Listener, new_topic, produce, producer, reference
from work import DAYS, PARTITIONS, SPOT

from gatilho.engine.in_memory import MemoryMonitor
from gatilho.engine.intake.router import parse_value

_STAMP = re.compile(rb',"sent":{[^}]*}')
"""A monitor notes when each record came, and a replay does not."""
_TRIPWIRES = [
    (feed, work.symbol_in(journal, f"END{feed}-")) for feed in range(PARTITIONS) for journal in range(PARTITIONS)
]


class Feeding:
    """Runs one day's tape after another through some rigs, and checks their events against a replay's.

    A tape is written in an open transaction, so that all of it appears at once. It ends with a quote that
    knocks a contract on every path from a partition of the feed to one of the journal.
    """

    def __init__(self, rigs, book):
        self._rigs, self._replay, self._day = rigs, MemoryMonitor(), 0
        self._replayed(book)

    def next_day(self, count):
        if self._day:
            closing = [work.day_end(DAYS[self._day])]
            self._replayed(closing)
            for rig in self._rigs:
                rig.command(closing)
        self._day += 1
        day = DAYS[self._day]
        tripwires = [work.knock_out(f"{symbol}-{day}", symbol, SPOT + 1, day) for _, symbol in _TRIPWIRES]
        self._replayed(tripwires)
        for rig in self._rigs:
            rig.book(tripwires)
        self.tape = [
            *work.tape(day, count),
            *((feed, work.quote(symbol, day, SPOT + 1)) for feed, symbol in _TRIPWIRES),
        ]
        self.expected = sorted(self._replayed(line for _, line in self.tape))

    def run(self, rig, per_record):
        """Quotes a second, and the workers' CPU seconds a million."""
        rig.gated.begin_transaction()
        produce(rig.gated, rig.topic("quotes"), self.tape, per_record)
        with rig.listener() as listener:
            cpu, began = rig.cpu_seconds(), time.perf_counter()
            rig.gated.commit_transaction(60)
            events = listener.take(len(self.expected))
            seconds, cpu = time.perf_counter() - began, rig.cpu_seconds() - cpu
            events = [_STAMP.sub(b"", event) for event in events]
            assert listener.next(0.3) is None and sorted(events) == self.expected, "the events are not replay's"
        return len(self.tape) / seconds, cpu * 1e6 / len(self.tape)

    def _replayed(self, lines):
        items = (item for line in lines for item in parse_value(line, "the benchmark"))
        return [event for output in self._replay.run(items) for event in output.events]


def throughput(rig, size, table):
    book = list(work.mixed_book(size.contracts))
    rig.book(book)
    feeding, copy = Feeding([rig], book), new_topic(rig.servers, "copy")
    produce(producer(rig.servers), copy, work.tape(DAYS[1], size.quotes))
    runs = {name: [] for name in ("bare", "one", "hundred", "two")}
    knocks = []
    for _ in range(size.repeats):
        runs["bare"].append((size.quotes / reference("bare_loop", rig.servers, copy, size.quotes), None))
        for name, per_record in (("one", 1), ("hundred", 100), ("two", 1)):
            if name == "two":
                rig.add_worker()
            feeding.next_day(size.quotes)
            runs[name].append(feeding.run(rig, per_record))
            knocks.append(len(feeding.expected))
        rig.remove_worker()
    rate = {name: median(speed for speed, _ in each) for name, each in runs.items()}
    cpu = {name: median(cost for _, cost in runs[name]) for name in ("one", "hundred", "two")}
    table.row("quotes/s, one a record, against the bare loop", rate["one"], rate["bare"], "/s", at_least=2)
    table.row("quotes/s, 100 a record, against the bare loop", rate["hundred"], rate["bare"], "/s", at_least=4)
    table.row("two workers against one", rate["two"], rate["one"], "/s")
    table.note(
        f"Worker CPU seconds a million quotes: {cpu['one']:.1f} at one a record, {cpu['hundred']:.1f} at 100, "
        f"{cpu['two']:.1f} for two workers together. A tape caused {min(knocks):,} to {max(knocks):,} knocks."
    )
    for name, title, share in (("stock_faust", "stock Faust", 10), ("quix", "Quix Streams", 2)):
        if name != "quix" or find_spec("quixstreams"):
            count = size.quotes // share
            seconds = median(reference(name, rig.servers, copy, count) for _ in range(size.repeats))
            table.row(f"{title}, decoding only, against the bare loop", count / seconds, rate["bare"], "/s")
    if size.with_kafka_streams:
        highs = new_topic(rig.servers, "highs")
        seconds = median(_kafka_streams(rig.servers, copy, highs, size.quotes) for _ in range(size.repeats))
        title = "Kafka Streams, exactly once, a high for each symbol, against the bare loop"
        table.row(title, size.quotes / seconds, rate["bare"], "/s")


def _kafka_streams(*arguments):
    jars = maven.class_path(f"kafka-streams-{VERSION}", f"org.apache.kafka:kafka-streams:{VERSION}")
    java = ["java", "-Dorg.slf4j.simpleLogger.defaultLogLevel=error", "-cp", jars]
    with tempfile.TemporaryDirectory() as state:
        command = [*java, Path(__file__).with_name("HighsBySymbol.java"), *map(str, arguments), state]
        return float(subprocess.check_output(command, timeout=600))


def against_book_size(small, large, size, table):
    """Both have the same thousand contracts near their levels. The large one's others are out of reach."""
    feeding, rates = Feeding([small, large], list(work.mixed_book(1_000))), ([], [])
    for _ in range(size.repeats):
        feeding.next_day(size.quotes)
        for rig, found in zip((large, small), rates, strict=True):
            found.append(feeding.run(rig, 1)[0])
    table.row(f"quotes/s with {size.many:,} contracts against 1,000", *map(median, rates), "/s", at_least=0.85)


def latency(rig, size, table):
    """At 10,000 quotes a second, of which one in a thousand knocks a contract."""
    probes = size.seconds * 10
    hop_in, hop_out = new_topic(rig.servers, "hop-in"), new_topic(rig.servers, "hop-out")
    ours, theirs = [], []
    rig.book(work.mixed_book(size.contracts, nearest=1_000))
    for repeat in range(size.repeats + 1):
        if repeat == 1:  # The first round only warms up the broker.
            ours, theirs = [], []
        day, symbols = DAYS[repeat + 1], [f"P{repeat}-{number}" for number in range(probes)]
        rig.book(work.knock_out(symbol, symbol, 9_500) for symbol in symbols)
        tape = [line for _, line in work.tape(day, probes * 1_000)]
        ours += _delays(rig, rig.topic("quotes"), rig.topic("events"), tape, symbols, day)
        with subprocess.Popen([*REFERENCES, "bare_hop", rig.servers, hop_in, hop_out], stdout=subprocess.PIPE) as hop:
            try:
                hop.stdout.readline()
                theirs += _delays(rig, hop_in, hop_out, tape, symbols, day)
            finally:
                hop.kill()
    table.row("quote to knock, median, against one bare hop", median(ours), median(theirs), " ms", at_most=2)
    table.row("quote to knock, p99", quantiles(ours, n=100)[98], quantiles(theirs, n=100)[98], " ms", at_most=3)


def _delays(rig, topic, out, tape, symbols, day):
    sent, delays = {}, []
    # The feed is batched as librdkafka does by default. A probe is sent at once, so that no wait is counted.
    client, prober = producer(rig.servers), producer(rig.servers, **{"linger.ms": 0})
    for partition in range(PARTITIONS):  # So that connecting is not counted.
        for each in (client, prober):
            each.produce(topic, tape[0], partition=partition)
            each.flush(60)

    def send():
        began = time.perf_counter()
        for tick in range(len(tape) // 20):
            time.sleep(max(0, began + tick * 0.002 - time.perf_counter()))
            for line in tape[tick * 20 : tick * 20 + 20]:
                client.produce(topic, line, line[26:30])
            if tick % 50 == 25:
                sent[symbol := symbols[tick // 50]] = time.perf_counter()
                prober.produce(topic, work.quote(symbol, day, 9_500), symbol)
        client.flush(60)

    with Listener(rig.servers, out) as listener:
        listener.next(0.5)
        (sending := threading.Thread(target=send)).start()
        while len(delays) < len(symbols):
            event = json.loads(listener.next(60))
            delays.append((time.perf_counter() - sent[event.get("contract_id") or event["symbol"]]) * 1_000)
        sending.join()
    return delays
