"""Redis fails over, with Sentinel or behind one address. `make chaos` measures how long that takes."""

import asyncio

import pytest
from ports import until
from probe import Probe
from proxy import Proxy
from replicated_redis import ReplicatedRedis
from scenes import contract
from servers import Redis, gatilho

from gatilho.desk.index.upkeep import follower
from gatilho.network.addresses import Unreachable
from gatilho.state.connection import Store


@pytest.mark.long
def test_a_worker_follows_sentinel_through_a_switchover_and_a_hang(worker, kafka, prefix, tmp_path):
    with ReplicatedRedis(tmp_path) as replicated:
        running = worker("--redis", replicated.url).start()
        for fault in ("switchover", "hang"):
            replicated.await_replica()
            probe = Probe(kafka.servers, prefix)
            if fault == "switchover":
                replicated.switch_over()
                probe.seconds(running)
            else:
                with replicated.primary.hung():
                    probe.seconds(running)
        where = ("--redis", replicated.url, "--prefix", prefix)
        assert gatilho("verify", "--kafka", kafka.servers, *where).stdout.endswith("4 events. 0 breaks.\n")
        assert "Redis Sentinel needs --kafka" in gatilho("serve", *where, "--port", 0).stderr


def test_a_worker_leaves_a_demoted_server_that_keeps_its_connections_open(worker, kafka, prefix, tmp_path):
    with Redis(tmp_path / "old") as old, Redis(tmp_path / "new") as new, Proxy(old.port) as address:
        running = worker("--redis", f"redis://127.0.0.1:{address.port}").start()
        probe, address.target = Probe(kafka.servers, prefix), new.port
        old.client.execute_command("REPLICAOF", "127.0.0.1", new.port)
        until(lambda: len(old.client.client_list("normal")) == 1, "every connection but the test's own to close")
        probe.seconds(running)
        assert running.alive


def test_the_indexs_helper_leaves_a_demoted_server_too(worker, tmp_path):
    with Redis(tmp_path / "old") as old, Redis(tmp_path / "new") as new, Proxy(old.port) as address:
        running = worker("--redis", f"redis://127.0.0.1:{address.port}", "--data-dir", tmp_path / "data").start()
        running.send(*(contract(id=f"C{n}") for n in range(follower._MOST_IN_PLACE)))
        until(lambda: running.http.get("/desk/frame").is_success and running.helpers, "the index's helper")
        address.target = new.port
        old.client.execute_command("REPLICAOF", "127.0.0.1", new.port)
        until(lambda: len(old.client.client_list("normal")) == 1, "every connection but the test's own to close")
        until(lambda: running.http.get("/v1/contracts?limit=1").json().get("contracts"), "the list from the new server")


async def test_the_pool_never_has_connections_to_two_servers(tmp_path):
    with Redis(tmp_path / "old") as old, Redis(tmp_path / "new") as new, Proxy(old.port) as address:
        for server in (old, new):
            server.client.set("port", server.port)
        store = Store(f"redis://127.0.0.1:{address.port}", "test")

        async def answers(count):
            return set(map(int, await asyncio.gather(*(store.redis.get("port") for _ in range(count)))))

        assert await answers(3) == {old.port}
        address.target = new.port
        await answers(6)
        assert await answers(6) == {new.port}
        await store.close()


@pytest.mark.parametrize("rest", ["127.0.0.1:1", "/main", "127.0.0.1:port/main"])
def test_a_bad_sentinel_url_is_refused_without_its_password(rest):
    with pytest.raises(Unreachable, match=r"is not a Redis URL such as redis\+sentinel") as refusal:
        Store(f"redis+sentinel://:s3cret@{rest}", "test")
    assert "s3cret" not in str(refusal.value)
