"""Real faults against real Kafka, Redis and PostgreSQL under load, judged by an ordinary subscriber.

As a script this is `make chaos`, on three brokers and a replicated Redis: chaos.py [FAULTS [SEED [KIND...]]].
"""

import json
import random
import shutil
import sys
import tempfile
import threading
import time
from collections import Counter, defaultdict
from contextlib import ExitStack, suppress
from datetime import date
from pathlib import Path
from statistics import median

import httpx
from broker import Broker, Brokers
from child import hung
from confluent_kafka import Producer
from ports import until
from postgresql import Postgresql
from probe import Probe
from redis import ReadOnlyError
from replicated_redis import ReplicatedRedis
from servers import Redis, Serve, gatilho
from subscriber import Subscriber, check_payments, check_stream, facts_of
from treasurer import Treasurer, check_runs, make_run

from gatilho.api import replay_records
from gatilho.demo.simulated_market import STEPS_A_DAY, Simulation
from gatilho.rules.holidays import published_calendar

PARTITIONS = 4
FAULTS = ("kill", "join", "leave", "freeze", "kill_redis", "restore_redis", "empty_redis", "fill_redis", "kill_broker")
FAULTS += ("kill_archive",)
_CLUSTER_WEIGHTS = {"kill": 6, "join": 3, "leave": 3, "freeze": 3, "roll_workers": 1}
_CLUSTER_WEIGHTS |= {"kill_redis": 2, "restore_redis": 2, "empty_redis": 1, "fill_redis": 3, "hang_redis": 2}
_CLUSTER_WEIGHTS |= {"switch_redis": 3, "kill_broker": 2, "hang_broker": 2, "roll_brokers": 0.4, "kill_archive": 2}


class Load(threading.Thread):
    """Simulated days, one after another, with a bust, a correction and a day's late mark now and then."""

    def __init__(self, servers, seed, step_seconds):
        super().__init__(daemon=True)
        self.sent, self.stopping = [], threading.Event()
        self._simulation, self._step_seconds = Simulation(seed), step_seconds
        self._producer = Producer(
            {"bootstrap.servers": servers, "enable.idempotence": True, "compression.type": "zstd", "log_level": 0}
        )
        self._failures = []
        self.days_allowed = threading.Semaphore(0)

    def run(self):
        simulation, marks, delayed = self._simulation, [], []
        for number, day in enumerate(published_calendar("B3").days(date(2003, 1, 2), date(2025, 12, 30))):
            while not (self.days_allowed.acquire(timeout=0.1) or self.stopping.is_set()):
                pass
            for step in range(STEPS_A_DAY):
                quotes = simulation.quotes(simulation.time_of(day, step))
                if step == number % 50:
                    quotes += [mistyped := quotes[0] | {"price": quotes[0]["price"] * 2}, mistyped | {"type": "bust"}]
                self._send("quotes", quotes)
                time.sleep(self._step_seconds)
            late = [marks[0] | {"close": marks[0]["low"], "revision": 1}] if number % 3 == 1 else []
            late += delayed
            marks = list(simulation.marks(day))
            delayed = [marks.pop(1 + number % (len(marks) - 1))] if number % 2 else []
            booked = [simulation.contract(day) for _ in range(6)] + [simulation.structure(day)]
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
    """On one broker and one Redis."""

    step_seconds = 0.03
    days_a_fault = 8
    """Without a limit, a slow machine would get a longer journal, and so be slower still to rebuild it."""

    def __init__(self, folder, seed):
        super().__init__()
        self.folder, self.seed, self.random = Path(folder), seed, random.Random(seed)
        self.tally, self.outages, self.workers, self._started = Counter(), defaultdict(list), [], 0
        self.probed = []

    def start_servers(self):
        self.broker = self.enter_context(Broker(self.folder / "kafka"))
        self.redis = self.enter_context(Redis(self.folder / "redis"))

    @property
    def primary(self):
        return self.redis

    def run(self, faults, say=lambda line: None):
        self.start_servers()
        self.where = ["--kafka", self.broker.servers, "--redis", self.redis.url]
        self.archive = self.enter_context(Postgresql())
        self._settings = {"GATILHO_ARCHIVE": self.archive.url}
        self.join()
        self.join()
        self._await_recovery()
        load = Load(self.broker.servers, self.seed, self.step_seconds)
        load.start()
        treasurers = [Treasurer(self.workers, f"{self.seed} {number}") for number in range(2)]
        self.callback(load.stopping.set)
        for each in treasurers:
            each.start()
            self.callback(each.stopping.set)
        for number, fault in enumerate(faults, 1):
            load.days_allowed.release(self.days_a_fault)
            time.sleep(self.random.uniform(0.3, 2))
            say(f"{number:4} {time.strftime('%X')} {fault}")
            if "redis" in fault or "broker" in fault:  # A worker that cannot reach a server as it starts exits.
                until(lambda: all(each.has_started for each in self.workers), "the workers to start")
            getattr(self, fault)()
            self.tally[fault] += 1
            if self.random.random() < 0.7:  # Otherwise the next strikes in the middle of the recovery.
                self._await_recovery()
        self._await_recovery()
        load.finish()
        for each in treasurers:
            each.stopping.set()
            each.join()
        events, payments, records = self._judge(self.probed + load.sent)
        self._judge_runs(payments, treasurers[0].made | treasurers[1].made)
        return events, payments, records

    def _judge_runs(self, payments, made):
        http = self.workers[0].http
        until(lambda: make_run(http) is None, "the last run")
        self.instructions = check_runs(http, payments)
        assert made <= {each["run"] for each in self.instructions}

    def join(self):
        if len(self.workers) >= 3:
            self.leave()
        self._started += 1
        log = self.folder / f"worker-{self._started}.log"
        worker = Serve(log, *self.where, "--partitions", PARTITIONS, env=self._settings)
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
            self.outages["A killed worker's partitions were live again"].append(time.monotonic() - killed)
        self.join()

    def freeze(self):
        if len(self.workers) < 2:
            self.join()
        self._await_recovery()
        frozen = self.workers.pop(self.random.randrange(len(self.workers)))
        with hung(frozen.process):
            self._await_recovery()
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
        server = self.primary
        saved, copy, newer = server.folder / "dump.rdb", self.folder / "copy.rdb", self.folder / "newer.rdb"
        server.client.save()
        shutil.copy(saved, newer)
        time.sleep(1)
        server.kill()
        shutil.copy(copy if copy.exists() else newer, saved)
        newer.replace(copy)
        server.start()

    def empty_redis(self):
        def emptied():
            with suppress(ReadOnlyError):  # A busy machine can make the Sentinels fail over by themselves.
                return self.primary.client.flushall()

        until(emptied, "Redis to be emptied")

    def fill_redis(self):
        client = self.primary.client
        client.config_set("maxmemory", 1)
        time.sleep(self.random.uniform(1, 3))
        client.config_set("maxmemory", 0)

    def kill_broker(self):
        self.broker.kill()
        self.broker.start()

    def kill_archive(self):
        self.archive.kill()
        time.sleep(self.random.uniform(1, 3))
        self.archive.start()

    def _await_recovery(self):
        """Until the workers have all the lanes between them, and each is taking records."""

        def recovered():
            lanes = Counter()
            for worker in self.workers:
                assert worker.alive, f"a worker exited with {worker.process.returncode}: {worker.log[-3_000:]}"
                if not worker.ready:
                    return False
                with suppress(httpx.TimeoutException):
                    lanes.update(worker.http.get("/v1/status", timeout=5).json().get("lag", {}).keys() - {"quotes"})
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
        verified = gatilho("verify", *self.where, env=self._settings)
        assert verified.returncode == 0, verified.stderr
        until(lambda: self.primary.client.hget("gatilho:{0}:meta", "archived"), "something to be in the archive")
        return seen, payments, len(sent)


class ClusterChaos(Chaos):
    """On three brokers, and a Redis with a replica and three Sentinels."""

    step_seconds = 0.1
    days_a_fault = 100

    def start_servers(self):
        self.broker = self.enter_context(Brokers(self.folder / "kafka"))
        self.redis = self.enter_context(ReplicatedRedis(self.folder / "redis"))

    @property
    def primary(self):
        return self.redis.primary

    def roll_workers(self):
        for worker in list(self.workers):
            self._await_recovery()
            self.workers.remove(worker)
            assert worker.stop() == 0, worker.log[-3_000:]
            self.join()

    def kill_redis(self):
        self.redis.await_replica()
        (before := self.primary).kill()
        until(lambda: self.primary is not before, "the failover")
        before.start()

    def hang_redis(self):
        probe, before = self._new_probe(), self.primary
        with before.hung():
            self.outages["With Redis hung, a new knock came out"].append(probe.seconds(self.workers[0]))

    def restore_redis(self):
        self.redis.await_replica()
        super().restore_redis()

    def switch_redis(self):
        probe, began = self._new_probe(), time.monotonic()
        self.redis.switch_over()
        self.outages["After a Redis switchover, a new knock came out"].append(probe.seconds(self.workers[0], began))

    def kill_broker(self):
        node, probe = self._choose_broker()
        node.kill()
        self.outages["With a broker killed, a new knock came out"].append(probe.seconds(self.workers[0]))
        node.start()

    def hang_broker(self):
        node, probe = self._choose_broker()
        with node.hung():
            self.outages["With a broker hung, a new knock came out"].append(probe.seconds(self.workers[0]))

    def roll_brokers(self):
        for node in self.broker.nodes:
            self.broker.await_in_sync()
            node.stop()
            node.start()

    def _choose_broker(self):
        """Each in turn, so that every role is hit: the controller, the coordinators and the leaders."""
        self.broker.await_in_sync()
        node = self.broker.nodes[(self.tally["kill_broker"] + self.tally["hang_broker"]) % 3]
        return node, self._new_probe(",".join(each.servers for each in self.broker.nodes if each is not node))

    def _new_probe(self, servers=None):
        """Once all is well, so that it times one fault alone."""
        if not servers:
            self.redis.await_replica()
        self._await_recovery()
        first = Probe(servers or self.broker.servers)
        first.seconds(self.workers[0])
        # A worker is ready while it rebuilds, and a knock has then to wait for its partition.
        until(lambda: sum(each.metric("gatilho_waiting_seconds") for each in self.workers) < 2, "any rebuild", 600)
        second = Probe(servers or self.broker.servers)
        self.probed += [*first.records, *second.records]
        return second


def main(count=300, seed=1, *kinds):
    count, seed = int(count), int(seed)
    weights = {kind: _CLUSTER_WEIGHTS[kind] for kind in kinds or _CLUSTER_WEIGHTS}
    faults = [*weights, *random.Random(seed).choices([*weights], weights.values(), k=count)][:count]
    folder = tempfile.mkdtemp(prefix="gatilho-chaos-")
    print(f"If this fails, the logs stay in {folder}.")
    with ClusterChaos(folder, seed) as chaos:
        events, payments, records = chaos.run(faults, say=lambda line: print(line, flush=True))
    shutil.rmtree(folder)
    print(f"\n{chaos.tally.total()} faults: " + ", ".join(f"{n} {fault}" for fault, n in chaos.tally.most_common()))
    reversals = sum(event["type"] == "reversed" for event in events)
    print(f"{records:,} records gave {len(events):,} events, {reversals:,} of them reversals.")
    print("None was lost, doubled or out of order; those that stand equal a clean replay's; verify found no break.")
    returned = sum("reverses" in payment for payment in payments)
    confirmed = sum(event["type"] == "settlement_confirmed" for event in events)
    print(f"{len(payments):,} payments came once each: {returned:,} pay-backs, and {confirmed:,} after a doubt.")
    runs, failed = (
        {each["run"] for each in chaos.instructions},
        sum(each["state"] == "failed" for each in chaos.instructions),
    )
    print(f"Each is in one live instruction, of {len(chaos.instructions):,} in {len(runs):,} runs. {failed:,} failed.")
    for what, seconds in sorted(chaos.outages.items()):
        print(f"{what} in {median(seconds):.1f} s, and {max(seconds):.1f} s at worst of {len(seconds)}.")


if __name__ == "__main__":
    main(*sys.argv[1:])
