"""Real faults against real Kafka and Redis under load, judged by an ordinary subscriber.

As a script this is `make chaos`: chaos.py [FAULTS [SEED]].
"""

import json
import random
import shutil
import signal
import sys
import tempfile
import threading
import time
from collections import Counter
from contextlib import ExitStack
from datetime import date
from pathlib import Path

from broker import Broker
from confluent_kafka import Producer
from ports import until
from servers import Redis, Serve, gatilho
from subscriber import Subscriber, check_payments, check_stream, facts_of

from gatilho.api import replay_records
from gatilho.demo.simulated_market import STEPS_A_DAY, Simulation
from gatilho.rules.holidays import published_calendar

PARTITIONS = 4
FAULTS = ("kill", "join", "leave", "freeze", "kill_redis", "restore_redis", "empty_redis", "fill_redis", "kill_broker")
_WEIGHTS = (6, 2, 2, 2, 2, 2, 2, 2, 1)


class Load(threading.Thread):
    """Simulated days, one after another, with a bust, a correction and a day's late mark now and then."""

    def __init__(self, servers, seed):
        super().__init__(daemon=True)
        self.sent, self.stopping = [], threading.Event()
        self._simulation = Simulation(seed)
        self._producer = Producer(
            {"bootstrap.servers": servers, "enable.idempotence": True, "compression.type": "zstd", "log_level": 0}
        )
        self._failures = []

    def run(self):
        simulation, marks, delayed = self._simulation, [], []
        for number, day in enumerate(published_calendar("B3").days(date(2003, 1, 2), date(2025, 12, 30))):
            for step in range(STEPS_A_DAY):
                quotes = simulation.quotes(simulation.time_of(day, step))
                if step == number % 50:
                    quotes += [mistyped := quotes[0] | {"price": quotes[0]["price"] * 2}, mistyped | {"type": "bust"}]
                self._send("quotes", quotes)
                time.sleep(0.015)
            late = [marks[0] | {"close": marks[0]["low"], "revision": 1}] if number % 3 == 1 else []
            late += delayed
            marks = list(simulation.marks(day))
            delayed = [marks.pop(1 + number % (len(marks) - 1))] if number % 2 else []
            booked = [simulation.contract(day) for _ in range(6)]
            self._send("commands", [*marks, *late, *booked, {"type": "day_end", "date": day}])
            if self.stopping.is_set():
                return

    def finish(self):
        self.stopping.set()
        self.join()
        assert self._producer.flush(120) == 0
        assert not self._failures, self._failures[0]

    def _send(self, topic, records):
        for record in records:
            line = json.dumps(record, default=str)
            self.sent.append(json.loads(line))
            key = record["symbol"] if record["type"] == "quote" else None
            self._producer.produce(f"gatilho.{topic}", line, key, on_delivery=self._delivered)
        self._producer.poll(0)

    def _delivered(self, error, _):
        if error:
            self._failures.append(error)


class Chaos(ExitStack):
    def __init__(self, folder, seed):
        super().__init__()
        self.folder, self.seed, self.random = Path(folder), seed, random.Random(seed)
        self.tally, self.takeovers, self.workers, self._started = Counter(), [], [], 0

    def run(self, faults, say=lambda line: None):
        self.broker = self.enter_context(Broker(self.folder / "kafka"))
        self.redis = self.enter_context(Redis(self.folder / "redis"))
        self.where = ["--kafka", self.broker.servers, "--redis", self.redis.url]
        self.join()
        self.join()
        self._await_recovery()
        load = Load(self.broker.servers, self.seed)
        load.start()
        self.callback(load.stopping.set)
        for number, fault in enumerate(faults, 1):
            time.sleep(self.random.uniform(0.3, 2))
            say(f"{number:4} {fault}")
            getattr(self, fault)()
            self.tally[fault] += 1
            if self.random.random() < 0.7:  # Otherwise the next strikes in the middle of the recovery.
                self._await_recovery()
        self._await_recovery()
        load.finish()
        return self._judge(load.sent)

    def join(self):
        if len(self.workers) >= 3:
            self.leave()
        self._started += 1
        worker = Serve(self.folder / f"worker-{self._started}.log", *self.where, "--partitions", PARTITIONS)
        self.callback(worker.kill)
        self.workers.append(worker.launch())

    def leave(self):
        self._await_recovery()
        worker = self.workers.pop(self.random.randrange(len(self.workers)))
        assert worker.stop() == 0, worker.log[-3_000:]
        if not self.workers:
            self.join()

    def kill(self):
        settled = all(worker.ready for worker in self.workers)
        self.workers.pop(self.random.randrange(len(self.workers))).kill()
        if self.workers and settled:
            killed = time.monotonic()
            self._await_recovery()
            self.takeovers.append(time.monotonic() - killed)
        self.join()

    def freeze(self):
        if len(self.workers) < 2:
            self.join()
        self._await_recovery()
        frozen = self.workers.pop(self.random.randrange(len(self.workers)))
        frozen.process.send_signal(signal.SIGSTOP)
        try:
            self._await_recovery()
        finally:
            frozen.process.send_signal(signal.SIGCONT)
            self.workers.append(frozen)

    def kill_redis(self):
        """It comes back with what it last saved."""
        self.redis.client.save()
        time.sleep(self.random.uniform(0, 1))
        self.redis.kill()
        time.sleep(self.random.uniform(0, 1))
        self.redis.start()

    def restore_redis(self):
        """From the copy that the last such fault made."""
        saved, copy, newer = (self.redis.folder / name for name in ("dump.rdb", "copy.rdb", "newer.rdb"))
        self.redis.client.save()
        shutil.copy(saved, newer)
        time.sleep(1)
        self.redis.kill()
        shutil.copy(copy if copy.exists() else newer, saved)
        newer.replace(copy)
        self.redis.start()

    def empty_redis(self):
        self.redis.client.flushall()

    def fill_redis(self):
        self.redis.client.config_set("maxmemory", 1)
        time.sleep(self.random.uniform(1, 3))
        self.redis.client.config_set("maxmemory", 0)

    def kill_broker(self):
        self._await_recovery()  # A worker that cannot reach Kafka as it starts says so and exits.
        self.broker.kill()
        self.broker.start()

    def _await_recovery(self):
        """Until the workers have all the lanes between them, and each is taking records."""

        def recovered():
            lanes = Counter()
            for worker in self.workers:
                assert worker.alive, f"a worker exited with {worker.process.returncode}: {worker.log[-3_000:]}"
                if not worker.ready:
                    return False
                lanes.update(worker.http.get("/v1/status").json().get("lag", {}).keys() - {"quotes"})
            return list(lanes.values()) == [1] * (PARTITIONS + 1)

        until(recovered, lambda: "a recovery:\n" + "\n\n".join(worker.log[-2_000:] for worker in self.workers), 180)

    def _judge(self, sent):
        clean = replay_records(sent)
        assert not clean.rejects
        expected = facts_of([event.model_dump(mode="json", exclude_unset=True) for event in clean.events])
        with Subscriber(self.broker.servers, "gatilho.events") as subscriber:
            seen, quiet = [], 0

            def complete():
                nonlocal seen, quiet
                before, seen = len(seen), subscriber.poll()
                quiet = quiet + 1 if len(seen) == before else 0
                return quiet >= 3 and facts_of(seen) == expected and len(seen) == len(self.workers[0].events())

            until(complete, "the standing events to equal a clean replay's", 240)
        check_stream(seen)
        with Subscriber(self.broker.servers, "gatilho.payments") as subscriber:
            made = self.workers[0].payments()
            until(lambda: len(subscriber.poll()) >= len(made), "the payments", 240)
            payments = subscriber.poll()
        assert sorted(map(str, payments)) == sorted(map(str, made))
        check_payments(seen, payments)
        verified = gatilho("verify", *self.where)
        assert verified.returncode == 0, verified.stderr
        return seen, payments, len(sent)


def main(count=100, seed=1):
    faults = list(FAULTS) + random.Random(seed).choices(FAULTS, _WEIGHTS, k=max(0, count - len(FAULTS)))
    folder = tempfile.mkdtemp(prefix="gatilho-chaos-")
    print(f"If this fails, the logs stay in {folder}.")
    with Chaos(folder, seed) as chaos:
        events, payments, records = chaos.run(faults, say=lambda line: print(line, flush=True))
    shutil.rmtree(folder)
    print(f"\n{chaos.tally.total()} faults: " + ", ".join(f"{n} {fault}" for fault, n in chaos.tally.most_common()))
    reversals = sum(event["type"] == "reversed" for event in events)
    print(f"{records:,} records gave {len(events):,} events, {reversals:,} of them reversals.")
    print("None was lost, doubled or out of order; those that stand equal a clean replay's; verify found no break.")
    returned = sum("reverses" in payment for payment in payments)
    confirmed = sum(event["type"] == "settlement_confirmed" for event in events)
    print(f"{len(payments):,} payments came once each: {returned:,} pay-backs, and {confirmed:,} after a doubt.")
    if chaos.takeovers:
        print(f"A killed worker's partitions were live again within {max(chaos.takeovers):.1f} s at worst.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
