"""Real workers on real Kafka and Redis, with a producer to feed them and a subscriber to hear them."""

import subprocess
import sys
import tempfile
import time
import zlib
from contextlib import ExitStack
from itertools import islice
from pathlib import Path

import psutil
from confluent_kafka import OFFSET_END, Consumer, Producer, TopicPartition
from confluent_kafka.admin import AdminClient, NewTopic
from ports import until
from servers import Redis, Serve
from work import PARTITIONS

REFERENCES = [sys.executable, str(Path(__file__).with_name("references.py"))]


def reference(*arguments):
    """The seconds that one of references.py takes. Faust and Quix Streams leave files in the working folder."""
    command = [*REFERENCES, *map(str, arguments)]
    with tempfile.TemporaryDirectory() as folder:
        return float(subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, timeout=600).stdout)


def new_topic(servers, name):
    admin = AdminClient({"bootstrap.servers": servers})
    admin.create_topics([NewTopic(name, PARTITIONS, 1)])[name].result()
    return name


def producer(servers, **settings):
    usual = {"bootstrap.servers": servers, "queue.buffering.max.messages": 4_000_000, "log_level": 0}
    return Producer(usual | settings)


def produce(client, topic, quotes, per_record=1):
    """Each symbol keeps to one partition, as a keyed feed's would."""
    by_partition = [[] for _ in range(PARTITIONS)]
    for symbol, value in quotes:
        by_partition[symbol if isinstance(symbol, int) else zlib.adler32(symbol.encode()) % PARTITIONS].append(value)
    for partition, values in enumerate(by_partition):
        for start in range(0, len(values), per_record):
            client.produce(topic, b"\n".join(values[start : start + per_record]), partition=partition)
    assert client.flush(300) == 0


class Listener:
    """A `read_committed` consumer, from the topics' present ends."""

    def __init__(self, servers, *topics):
        settings = {"bootstrap.servers": servers, "group.id": "bench", "enable.auto.commit": False, "log_level": 0}
        self._consumer = Consumer(settings | {"fetch.wait.max.ms": 100, "fetch.queue.backoff.ms": 5})
        places = [TopicPartition(topic, number, OFFSET_END) for topic in topics for number in range(PARTITIONS)]
        for place in places:
            place.offset = self._consumer.get_watermark_offsets(place, 60)[1]
        self._consumer.assign(places)

    def next(self, seconds):
        message = self._consumer.poll(seconds)
        return message.value() if message is not None and not message.error() else None

    def take(self, count):
        values, heard = [], time.monotonic()
        while len(values) < count:
            some = self._consumer.consume(min(10_000, count - len(values)), 0.005)
            values += [message.value() for message in some if not message.error()]
            heard = time.monotonic() if some else heard
            assert time.monotonic() - heard < 120, f"heard {len(values)} of {count} events"
        return values

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._consumer.close()


class Rig(ExitStack):
    """One monitor, with a Redis of its own."""

    def __init__(self, servers, folder, prefix, *, has_archive=False):
        super().__init__()
        self.servers, self.prefix, self._folder = servers, prefix, Path(folder, prefix)
        self.redis = self.enter_context(Redis(self._folder))
        self.workers, self.booked = [], 0
        self.archive = self._folder / "archive.sqlite" if has_archive else None
        self.add_worker()
        self.plain = producer(servers, **{"compression.type": "lz4", "enable.idempotence": True, "linger.ms": 0})
        self.gated = producer(servers, **{"transactional.id": prefix, "transaction.timeout.ms": 600_000})
        self.gated.init_transactions(60)

    def topic(self, name):
        return f"{self.prefix}.{name}"

    def listener(self, *more):
        return Listener(self.servers, *map(self.topic, ("events", *more)))

    def add_worker(self):
        self.launch_worker(None, self.archive).await_ready()
        self.settle()

    def launch_worker(self, subfolder, archive):
        where = ("--kafka", self.servers, "--redis", self.redis.url, "--prefix", self.prefix)
        log, folder = self._folder / f"worker-{len(self.workers)}.log", self._folder / (subfolder or "")
        self.workers.append(
            worker := Serve(log, *where, "--data-dir", folder, env={"GATILHO_ARCHIVE": str(archive or "")})
        )
        self.callback(worker.kill)
        worker.http.patience_seconds = 3_600  # The index of a million contracts takes minutes to build.
        return worker.launch()

    def remove_worker(self):
        assert self.workers.pop().stop() == 0
        if self.workers:
            self.settle()

    def settle(self):
        def settled():
            ready = all(worker.ready for worker in self.workers)
            lanes = (
                [name for worker in self.workers for name in worker.http.get("/v1/status").json()["lag"]]
                if ready
                else []
            )
            return len([name for name in lanes if name != "quotes"]) == PARTITIONS + 1

        until(settled, "the workers to share the partitions", 600)

    def command(self, lines):
        lines = iter(lines)
        while some := list(islice(lines, 500)):
            self.plain.produce(self.topic("commands"), b"\n".join(some))
        assert self.plain.flush(300) == 0

    def book(self, lines):
        """Register contracts, and wait until all their events are out."""
        lines = list(lines)
        self.command(lines)
        self.booked += len(lines)
        hashes = [f"{self.prefix}:{{{number}}}:ledgers" for number in range(PARTITIONS)]
        until(lambda: time.sleep(0.2) or sum(map(self.redis.client.hlen, hashes)) == self.booked, "the book", 1_800)
        self.quiesce()

    def await_archiver(self, day):
        """Until it has begun on every partition after that day's end, and Redis has stopped shrinking."""
        client, metas = self.redis.client, [f"{self.prefix}:{{{number}}}:meta" for number in range(PARTITIONS)]

        def is_still():
            before = [client.hmget(meta, "outbox_ends", "archived") for meta in metas]
            time.sleep(2)
            after = [client.hmget(meta, "outbox_ends", "archived") for meta in metas]
            return before == after and all(str(day) in (ends or "") for ends, _ in after)

        until(is_still, "the archiver", 600)

    def quiesce(self):
        def busy():
            time.sleep(0.3)
            text = "".join(worker.http.get("/metrics").text for worker in self.workers)
            waiting = ("gatilho_outbox_depth{", "gatilho_lag_records{")
            return any(float(line.split()[-1]) for line in text.splitlines() if line.startswith(waiting))

        until(lambda: not busy() and not busy(), "the workers to be idle", 600)

    def cpu_seconds(self):
        """With the workers' helpers."""
        processes = (each for worker in self.workers for each in (psutil.Process(worker.process.pid), *worker.helpers))
        return sum(sum(each.cpu_times()[:2]) for each in processes)

    def worker_bytes(self):
        return sum(psutil.Process(worker.process.pid).memory_info().rss for worker in self.workers)

    def redis_bytes(self):
        return self.redis.client.info("memory")["used_memory"]

    def rebalances(self):
        return sum(worker.log.count("Working on") for worker in self.workers)
