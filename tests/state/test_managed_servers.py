"""Redis and PostgreSQL as cloud services and database teams set them up."""

import os
import shutil
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import pytest
from debian import UNPACKED, program
from ports import free_port, is_listening, until
from postgresql import PASSWORD
from proxy import Proxy
from scenes import bar, bars, contract, day_end, paid
from servers import UNSAVED, Redis, gatilho


def refusals(*where, env=None):
    """What `serve` says as it exits. `doctor` must say the same."""
    served, examined = gatilho("serve", *where, "--port", 0, env=env), gatilho("doctor", *where, env=env)
    line = served.stderr.splitlines()[-1]
    assert served.returncode and examined.returncode == 1
    assert line.removeprefix("gatilho: ") in examined.stdout
    return line


def test_a_redis_that_holds_the_journal_must_have_each_write_on_disk(serve, tmp_path):
    with Redis(tmp_path) as server:
        where = "--redis", server.url
        assert "set appendonly yes and appendfsync always" in refusals(*where)
        server.client.config_set("appendonly", "yes")
        assert "set appendfsync always" in refusals(*where)
        assert serve(*where, UNSAVED).start().stop() == 0
        server.client.config_set("appendfsync", "always")
        assert serve(*where).start().stop() == 0
        server.client.execute_command("ACL", "SETUSER", "default", "-config")
        assert "allow CONFIG GET" in refusals(*where)


def test_a_redis_may_evict_only_keys_with_a_lifetime_and_none_of_ours_has_one(serve, tmp_path):
    with Redis(tmp_path, "--maxmemory-policy", "allkeys-lru") as server:
        assert "set it to noeviction" in refusals("--redis", server.url)
        server.client.config_set("maxmemory-policy", "volatile-lru")
        monitor = serve("--redis", server.url, UNSAVED).start()
        monitor.send(contract(), bar(17, "24"), day_end(17))
        server.client.config_set("maxmemory", 1)
        assert (server.client.info("keyspace")["db0"]["expires"], server.client.info()["evicted_keys"]) == (0, 0)


@pytest.fixture
def redis_6(redis, tmp_path):
    """The real one's port if system-packages.sh could get it, and else that of a later one which says that it is 6."""
    real = UNPACKED.with_name("redis-6") / "bin/redis-server"
    as_if = partial(Proxy, redis.port, answers=lambda data: data.replace(b"redis_version:7", b"redis_version:6"))
    with Redis(tmp_path, binary=real) if real.exists() else as_if() as server:
        yield server.port


def test_redis_6_is_refused_by_name(redis_6):
    line = refusals("--redis", f"redis://127.0.0.1:{redis_6}")
    assert "is version 6" in line and "Azure Cache for Redis" in line


@pytest.fixture
def pgbouncer(postgres):
    """It gives each transaction the next of its server connections."""
    port, user = free_port(), {"user": "nobody"} if os.getuid() == 0 else {}
    with tempfile.TemporaryDirectory() as name:
        (folder := Path(name)).chmod(0o755)
        copy = shutil.copy(program("pgbouncer", "pgbouncer"), folder)  # Another user may not reach this project.
        (folder / "users").write_text(f'"gatilho" "{PASSWORD}"')
        (folder / "settings").write_text(
            f"[databases]\npostgres = host=127.0.0.1 port={postgres.port}\n[pgbouncer]\nlisten_addr = 127.0.0.1\n"
            f"listen_port = {port}\nunix_socket_dir =\nauth_type = scram-sha-256\nauth_file = users\n"
            "pool_mode = transaction\nmin_pool_size = 3\nserver_round_robin = 1\n"
            "server_reset_query = DISCARD ALL\nserver_reset_query_always = 1\n"
        )
        with subprocess.Popen([copy, "-q", "settings"], cwd=folder, **user) as process:
            try:
                until(lambda: is_listening(port), "PgBouncer")
                yield postgres.url.replace(f":{postgres.port}", f":{port}")
            finally:
                process.kill()


def test_the_archive_works_behind_pgbouncer_with_libpqs_parameters(serve, redis, pgbouncer, prefix):
    where = "--redis", redis.url, "--prefix", prefix
    parameters = "connect_timeout=10&application_name=desk&keepalives=1&sslmode=prefer&channel_binding=prefer"
    env = {"GATILHO_ARCHIVE": f"{pgbouncer}?{parameters}", "GATILHO_SKIP_PERSISTENCE_CHECK": "1"}
    monitor, meta = serve(*where, env=env).start(), f"{prefix}:{{0}}:meta"
    monitor.send(contract(), *bars(2, 17, "24"), day_end(17))
    until(lambda: redis.client.hget(meta, "outbox_ends"), "the outbox's end to be noted")
    monitor.send(day_end("2023-03-01"))
    until(lambda: not redis.client.exists(f"{prefix}:{{0}}:contracts"), lambda: f"the move: {monitor.log}")
    monitor.send(bar(17, "25", revision=1))
    assert paid(monitor.payments()) == ["BANK pays 1000.00", "FUND pays 1000.00", "BANK pays 2000.00"]
    assert [gatilho(name, *where, env=env).returncode for name in ("verify", "doctor")] == [0, 0]
    assert not monitor.metric('gatilho_alerts_total{kind="archive_failed"}') and "store failed" not in monitor.log
    demanding = env | {"GATILHO_ARCHIVE": f"{pgbouncer}?channel_binding=require"}
    assert "channel_binding=require is not supported" in refusals(*where, env=demanding)
