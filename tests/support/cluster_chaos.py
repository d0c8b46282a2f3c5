"""`make chaos`, on three brokers and a replicated Redis: cluster_chaos.py [FAULTS [SEED [KIND...]]]."""

import random
import shutil
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from statistics import median

import redis
from broker import Brokers
from chaos import Chaos
from disk import Disk, can_mount
from network_cut import cut
from ports import until
from postgresql import Postgresql
from replicated_redis import ReplicatedRedis

HAND_OVER_SECONDS = 30
_FULL_SECONDS = 5
_WEIGHTS = {"kill": 5, "join": 4, "leave": 5, "freeze": 2, "roll_workers": 0.5}
_WEIGHTS |= {"kill_redis": 2, "restore_redis": 2, "empty_redis": 1, "fill_redis": 5, "hang_redis": 2, "switch_redis": 2}
_WEIGHTS |= {"kill_broker": 1, "hang_broker": 1, "roll_brokers": 0.2, "kill_archive": 4}
_WEIGHTS |= {"cut_from_redis": 1.2, "cut_from_kafka": 1, "cut_from_a_broker": 1, "cut_from_archive": 1}
_DISK_WEIGHTS = {"fill_brokers_disk": 1, "fill_redis_disk": 1.5, "fill_archives_disk": 2, "fill_workers_disk": 2}


class ClusterChaos(Chaos):
    step_seconds = 0.25
    days_a_fault = 100

    def start_servers(self):
        self.hand_overs, self._broker_turn = defaultdict(list), 0
        folders = ("kafka/1", "kafka/2", "kafka/3", "redis/a", "redis/b", "archive", "workers") if can_mount() else ()
        self._disks = {self.folder / name: self.enter_context(Disk(self.folder / name)) for name in folders}
        self.broker = self.enter_context(Brokers(self.folder / "kafka"))
        self.redis = self.enter_context(ReplicatedRedis(self.folder / "redis"))
        self.archive = self.enter_context(Postgresql(self.folder / "archive" if folders else None))

    @property
    def primary(self):
        return self.redis.primary

    def roll_workers(self):
        for number, worker in enumerate(list(self.workers)):
            self.stop_worker(worker)
            if not number:
                self.struck()
            self.add_worker()

    def kill_redis(self):
        self.redis.await_replica()
        (before := self.primary).kill()
        self.struck()
        until(lambda: self.primary is not before, "the failover")
        before.start()

    def hang_redis(self):
        self.redis.await_replica()
        with self.primary.hung():
            self.struck()
            self.await_knocks()

    def restore_redis(self):
        self.redis.await_replica()
        super().restore_redis()

    def switch_redis(self):
        self.redis.await_replica()
        self.redis.switch_over()
        self.struck()

    def kill_broker(self):
        (node := self._next_broker()).kill()
        self.struck()
        self.await_knocks()
        node.start()

    def hang_broker(self):
        with self._next_broker().hung():
            self.struck()
            self.await_knocks()

    def roll_brokers(self):
        for number, node in enumerate(self.broker.nodes):
            self.broker.await_in_sync()
            node.stop()
            if not number:
                self.struck()
            node.start()

    def cut_from_redis(self):
        self.redis.await_replica()
        self._cut_a_worker(*(each.port for each in (*self.redis.servers, *self.redis.sentinels)))

    def cut_from_kafka(self):
        self.broker.await_in_sync()
        self._cut_a_worker(*(node.port for node in self.broker.nodes))

    def cut_from_a_broker(self):
        self._cut_a_worker(self._next_broker().port)

    def cut_from_archive(self):
        self._cut_a_worker(self.archive.port)

    def fill_brokers_disk(self):
        """A broker stops by itself when it cannot write. One that has not yet is killed."""
        with self._disks[(node := self._next_broker()).folder].full():
            self.struck()
            time.sleep(_FULL_SECONDS)
            self.await_knocks()
            node.kill()
        node.start()

    def fill_redis_disk(self):
        """Redis refuses writes once a save has failed."""
        self.redis.await_replica()
        client = (server := self.primary).client
        client.config_set("save", "86400 1")
        with self._disks[server.folder].full():
            client.bgsave()
            until(lambda: client.info("persistence")["rdb_last_bgsave_status"] == "err", "the save to fail")
            self.struck()
            time.sleep(_FULL_SECONDS)

        def saves_no_more():
            with suppress(redis.RedisError):  # The Sentinels may have made it a replica, and closed this connection.
                return client.config_set("save", "")

        until(saves_no_more, "Redis to take writes")

    def fill_archives_disk(self):
        """PostgreSQL stops by itself if it cannot write its log."""
        with self._disks[self.folder / "archive"].full():
            self.struck()
            time.sleep(_FULL_SECONDS)
        self.archive.kill()
        self.archive.start()

    def fill_workers_disk(self):
        with self._disks[self.folder / "workers"].full():
            self.struck()
            time.sleep(_FULL_SECONDS)

    def _cut_a_worker(self, *ports):
        worker = self.one_of_several()
        with cut(worker, *ports):
            began = time.monotonic()
            self.struck()
            self._await_recovery()
            self.hand_overs[self._fault].append(time.monotonic() - began)
            self.await_knocks()
        self.workers.append(worker)

    def _next_broker(self):
        """Each in turn, so that every role is hit: the controller, the coordinators and the leaders."""
        self.broker.await_in_sync()
        self._broker_turn += 1
        return self.broker.nodes[self._broker_turn % 3]


def main(count=300, seed=1, *kinds):
    count, seed, known = int(count), int(seed), _WEIGHTS | (_DISK_WEIGHTS if can_mount() else {})
    weights = {kind: known[kind] for kind in kinds or known}
    faults = [*weights, *random.Random(seed).choices([*weights], weights.values(), k=count)][:count]
    Path(folder := tempfile.mkdtemp(prefix="gatilho-chaos-")).chmod(0o711)  # PostgreSQL runs as another user.
    print(f"If this fails, the logs stay in {folder}.")
    with ClusterChaos(folder, seed) as chaos:
        events, payments, records = chaos.run(faults, say=lambda line: print(line, flush=True))
    _report(chaos, events, payments, records)
    if late := [kind for kind, seconds in chaos.hand_overs.items() if max(seconds) > HAND_OVER_SECONDS]:
        sys.exit(f"A worker kept its partitions for over {HAND_OVER_SECONDS} s: {', '.join(late)}.")
    shutil.rmtree(folder)


def _report(chaos, events, payments, records):
    reversals = sum(event["type"] == "reversed" for event in events)
    print(f"\n{chaos.tally.total()} faults. {records:,} records gave {len(events):,} events, {reversals:,} reversals.")
    print("None was lost, doubled or out of order; those that stand equal a clean replay's; verify found no break.")
    returned = sum("reverses" in payment for payment in payments)
    confirmed = sum(event["type"] == "settlement_confirmed" for event in events)
    print(f"{len(payments):,} payments came once each: {returned:,} pay-backs, and {confirmed:,} after a doubt.")
    runs = {each["run"] for each in chaos.instructions}
    failed = sum(each["state"] == "failed" for each in chaos.instructions)
    print(f"Each is in one live instruction, of {len(chaos.instructions):,} in {len(runs):,} runs. {failed:,} failed.")
    print("\nSeconds until a new knock had come out of every partition:\n")
    print("| Fault | Times | Median | Longest | Longest of those that came alone | Longest hand-over |")
    print("|---|--:|--:|--:|--:|--:|")
    for kind, waits in chaos.waits.items():
        others = (f"{max(each[kind]):.1f}" if kind in each else "" for each in (chaos.waits_alone, chaos.hand_overs))
        print(f"| `{kind}` | {len(waits)} | {median(waits):.1f} | {max(waits):.1f} | {' | '.join(others)} |")
    if not can_mount():
        print("\nNo disk was filled, since that takes the right to mount one. Run this as root.")


if __name__ == "__main__":
    main(*sys.argv[1:])
