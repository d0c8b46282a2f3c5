"""Real faults against real Kafka, Redis and PostgreSQL under load, judged by an ordinary subscriber."""

import random
import shutil
import time
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path

import httpx
from broker import Broker
from chaos_load import Load
from child import hung
from network_cut import can_be_cut
from ports import until
from postgresql import Postgresql
from probe import Probe
from redis import ReadOnlyError
from servers import Redis, Serve, gatilho
from subscriber import Subscriber, check_payments, check_stream, facts_of
from treasurer import Treasurer, check_runs, make_run

from gatilho.api import replay_records

PARTITIONS = 4
FAULTS = ("kill", "join", "leave", "freeze", "kill_redis", "restore_redis", "empty_redis", "fill_redis", "kill_broker")
FAULTS += ("kill_archive",)


class Chaos(ExitStack):
    """On one broker and one Redis. Each fault is a method, which calls `struck` as soon as it has done its harm."""

    step_seconds = 0.03
    days_a_fault = 5
    """Without a limit, a slow machine would get a longer journal, and so be slower still to rebuild it."""

    def __init__(self, folder, seed):
        super().__init__()
        self.folder, self.seed, self.random = Path(folder), seed, random.Random(seed)
        self.tally, self.workers, self._started = Counter(), [], 0
        self.waits, self.waits_alone = defaultdict(list), defaultdict(list)
        """By kind of fault, the seconds until a new knock had come out of every partition."""
        self._probed, self._timings, self._probing = [], [], ThreadPoolExecutor(20)

    def start_servers(self):
        self.broker = self.enter_context(Broker(self.folder / "kafka"))
        self.redis = self.enter_context(Redis(self.folder / "redis"))
        self.archive = self.enter_context(Postgresql())

    @property
    def primary(self):
        return self.redis

    def run(self, faults, say=lambda line: None):
        self.start_servers()
        self.where = ["--kafka", self.broker.servers, "--redis", self.redis.url]
        self._settings = {"GATILHO_ARCHIVE": self.archive.url}
        self.add_worker()
        self.add_worker()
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
            self._fault, self._probe = fault, Probe(self.broker.servers, partitions=PARTITIONS)
            getattr(self, fault)()
            assert self._probe is None, f"{fault} was not timed"
            self.tally[fault] += 1
            if self.random.random() < 0.7:  # Otherwise the next strikes in the middle of the recovery.
                self.settle()
        self.settle()
        load.finish()
        for each in treasurers:
            each.stopping.set()
            each.join()
        events, payments, records = self._judge(self._probed + load.sent)
        self._judge_runs(payments, treasurers[0].made | treasurers[1].made)
        return events, payments, records

    def _judge_runs(self, payments, made):
        http = self.workers[0].http
        until(lambda: make_run(http) is None, "the last run")
        self.instructions = check_runs(http, payments)
        assert made <= {each["run"] for each in self.instructions}

    def struck(self):
        """Starts the timing. It counts as this fault's alone if no other is awaited at any time meanwhile."""
        fault, probe, number, self._probe = self._fault, self._probe, len(self._timings), None
        began_alone = all(each.done() for each in self._timings)

        def time_it():
            self.waits[fault].append(seconds := probe.seconds())
            if began_alone and len(self._timings) <= number + 1:
                self.waits_alone[fault].append(seconds)

        self._probed += probe.records
        self._timings.append(self._probing.submit(time_it))

    def await_knocks(self):
        for each in self._timings:
            each.result()

    def settle(self):
        self._await_recovery()
        self.await_knocks()

    def add_worker(self):
        self._started += 1
        name = f"worker-{self._started}"
        options = "--partitions", PARTITIONS, "--data-dir", self.folder / "workers" / name
        env = self._settings | can_be_cut(self.folder, name)
        worker = Serve(self.folder / f"{name}.log", *self.where, *options, env=env)
        self.callback(worker.kill)
        self.workers.append(worker.launch())

    def stop_worker(self, worker):
        self._await_recovery()
        self.workers.remove(worker)
        assert worker.stop() == 0, worker.log[-3_000:]

    def one_of_several(self):
        """Takes a worker off the list, once all is well."""
        if len(self.workers) < 2:
            self.add_worker()
        self.settle()
        return self.workers.pop(self.random.randrange(len(self.workers)))

    def join(self):
        if len(self.workers) >= 3:
            self.stop_worker(self.random.choice(self.workers))
        self.add_worker()
        until(lambda: self.workers[-1].has_started, "the worker to join")
        self.struck()

    def leave(self):
        self.stop_worker(self.random.choice(self.workers))
        self.struck()
        if not self.workers:
            self.add_worker()

    def kill(self):
        self.workers.pop(self.random.randrange(len(self.workers))).kill()
        self.struck()
        self.add_worker()

    def freeze(self):
        with hung((frozen := self.one_of_several()).process):
            self.struck()
            self._await_recovery()
        self.workers.append(frozen)

    def kill_redis(self):
        """It comes back with what it last saved."""
        self.redis.client.save()
        time.sleep(self.random.uniform(0, 1))
        self.redis.kill()
        self.struck()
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
        self.struck()
        shutil.copy(copy if copy.exists() else newer, saved)
        newer.replace(copy)
        server.start()

    def empty_redis(self):
        def emptied():
            with suppress(ReadOnlyError):  # A busy machine can make the Sentinels fail over by themselves.
                return self.primary.client.flushall()

        until(emptied, "Redis to be emptied")
        self.struck()

    def fill_redis(self):
        client = self.primary.client
        client.config_set("maxmemory", 1)
        self.struck()
        time.sleep(self.random.uniform(1, 3))
        client.config_set("maxmemory", 0)

    def kill_broker(self):
        self.broker.kill()
        self.struck()
        self.broker.start()

    def kill_archive(self):
        self.archive.kill()
        self.struck()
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
