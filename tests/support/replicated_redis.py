"""A Redis primary and its replica, watched by three Sentinels."""

from contextlib import suppress
from pathlib import Path

import redis
from child import Child
from ports import until
from servers import Redis, debians_redis

NAME = "main"


class ReplicatedRedis(Child):
    def __init__(self, folder):
        debians = bool(debians_redis())
        self.servers = [Redis(Path(folder, name), "--repl-diskless-sync-delay", 0, debians=debians) for name in "ab"]
        self.sentinels = []
        for name in "xyz":
            file = Path(folder, f"{name}.conf")
            file.write_text(
                f"sentinel monitor {NAME} 127.0.0.1 {self.servers[0].port} 2\n"
                f"sentinel down-after-milliseconds {NAME} 3000\nsentinel failover-timeout {NAME} 5000\n"
            )
            self.sentinels.append(Redis(Path(folder, name), debians=debians, settings_file=[file, "--sentinel"]))
        self.url = f"redis+sentinel://{','.join(f'127.0.0.1:{each.port}' for each in self.sentinels)}/{NAME}"

    def start(self):
        first, second = (server.start() for server in self.servers)
        second.client.execute_command("REPLICAOF", "127.0.0.1", first.port)
        until(lambda: self._is_replica(second), "the first copy")
        for sentinel in self.sentinels:
            sentinel.start()
        return self

    def kill(self):
        for each in (*self.sentinels, *self.servers):
            each.kill()

    @property
    def primary(self):
        port = self.sentinels[0].client.sentinel_master(NAME)["port"]
        return next(server for server in self.servers if server.port == port)

    def await_replica(self):
        """Until the other server follows the primary, and every Sentinel knows it and the other Sentinels."""

        def settled():
            primary = self.primary
            (other,) = (server for server in self.servers if server is not primary)
            views = [(each.client.sentinel_master(NAME), each.client.sentinel_slaves(NAME)) for each in self.sentinels]
            return self._is_replica(other) and all(
                (master["port"], master["flags"], master["num-other-sentinels"]) == (primary.port, "master", 2)
                and [(each["flags"], each["master-link-status"]) for each in replicas] == [("slave", "ok")]
                for master, replicas in views
            )

        until(settled, "the replica", 180)

    def switch_over(self):
        """A planned failover. The old primary goes on taking writes for some seconds, and they are lost."""
        before = self.primary

        def switched():
            with suppress(redis.ResponseError):  # One is under way, or no replica is ready yet.
                if self.primary is before and "failover" not in self.sentinels[0].client.sentinel_master(NAME)["flags"]:
                    self.sentinels[0].client.execute_command("SENTINEL", "FAILOVER", NAME)
            return self.primary is not before

        until(switched, "the switchover")

    @staticmethod
    def _is_replica(server):
        with suppress(redis.RedisError):
            return server.client.info("replication").get("master_link_status") == "up"
