"""What has left Redis for the archive still answers, still takes corrections, and comes back from the journal."""

import asyncio
import json
import shutil
import sqlite3
import tarfile
from contextlib import closing
from datetime import date

import pytest
from ports import until
from postgresql import PASSWORD
from redis import Redis
from scenes import bar, barrier, bars, command, contract, day_end, leg, paid, quote, structure, told
from servers import UNSAVED, gatilho
from topics import exit_of

from gatilho.state.archive import postgresql
from gatilho.state.archive.database import ArchiveDown
from gatilho.state.archive.sqlite import Sqlite
from gatilho.state.archive.tables import Archive
from gatilho.state.archiving.mover import Mover, Overtaken
from gatilho.state.connection import Store
from gatilho.state.read_through import members_from, read_fields, scan_fields

UNWIND = command("unwind", date=5, quantity="100", premium="1.00")
LIVE = contract(id="LIVE", underlying="VALE3", expiry="2026-06-30", barrier=barrier("up", knock_out="90"))
SPREAD = structure(leg("bought", "put", "21"), leg("sold", "put", "20"))
JANUARY = [contract(), SPREAD, LIVE, UNWIND, *bars(2, 17, "24"), day_end(17)]
CORRECTION = bar(17, "25", revision=1)


def archive_january(monitor, redis, prefix="gatilho"):
    """Until Redis has only the live contract and the last item. A pass must see each of the two days' ends."""
    stem = f"{prefix}:{{0}}"
    until(lambda: redis.hget(f"{stem}:meta", "outbox_ends"), "the outbox's end to be noted")
    monitor.send(day_end("2023-03-01"))
    until(lambda: int(redis.hget(f"{stem}:meta", "trimmed") or 0), lambda: f"the move: {monitor.log[-2_000:]}")


def embedded(folder):
    return Redis.from_url((folder / "address").read_text(), decode_responses=True)


@pytest.fixture(params=["the data folder", "PostgreSQL"])
def january(request, serve, redis, prefix, tmp_path):
    """A monitor whose January is still in Redis, its Redis, and a function that runs a command on them."""
    if request.param == "PostgreSQL":
        where, env = ("--redis", redis.url), {"GATILHO_ARCHIVE": request.getfixturevalue("postgres").url}
    else:
        where, env = ("--data-dir", tmp_path / "data"), {}
    monitor = serve(*where, UNSAVED, "--prefix", prefix, env=env).start()
    monitor.send(*JANUARY)
    client = redis.client if env else embedded(tmp_path / "data")
    return monitor, client, lambda name: gatilho(name, *where, "--prefix", prefix, env=env)


def test_an_ended_contract_leaves_redis_and_every_page_and_cursor_gives_what_it_gave(january, prefix):
    monitor, redis, run = january
    cursor = monitor.http.get("/v1/events", params={"limit": 2}).json()["next"]
    paths = ("/v1/contracts/C", "/v1/contracts/S/1", f"/v1/events?after={cursor}&limit=4")
    before = [monitor.http.get(path).raise_for_status().json() for path in paths], monitor.payments()
    archive_january(monitor, redis, prefix)

    stem = f"{prefix}:{{0}}"
    assert redis.hkeys(f"{stem}:contracts") == redis.hkeys(f"{stem}:ledgers") == ["LIVE"]
    assert not redis.exists(f"{stem}:days", f"{stem}:readers:PETR4")
    assert [name for name in redis.hkeys(f"{prefix}:{{intake}}:directory") if ":" in name] == ["contract:LIVE"]
    assert ([monitor.http.get(path).json() for path in paths], monitor.payments()) == before
    assert monitor.http.get("/desk/contract", params={"id": "C"}).status_code == 200
    assert run("verify").returncode == 0
    assert "has all that was moved to it" in run("doctor").stdout


def test_after_a_restart_an_archived_contract_takes_a_correction_and_its_ids_are_still_taken(january, prefix):
    monitor, redis, run = january
    archive_january(monitor, redis, prefix)
    assert monitor.stop() == 0
    events, payments = len(monitor.start().events()), len(monitor.payments())

    monitor.send(contract(), UNWIND, bar(17, "24"))
    assert len(monitor.events()) == events
    refused = monitor.post(contract(strike="1"), UNWIND | {"contract_id": "LIVE"}, bar(17, "99"))
    assert len(refused.json()["rejected"]) == 3

    monitor.send(CORRECTION)
    assert paid(monitor.payments()[payments:]) == ["FUND pays 900.00", "BANK pays 1800.00"]
    monitor.send(day_end("2023-03-02"))
    until(lambda: redis.hkeys(f"{prefix}:{{0}}:ledgers") == ["LIVE"], "it to be moved again")
    monitor.send(bar(17, "26", revision=2))
    assert paid(monitor.payments()[payments + 2 :]) == ["FUND pays 1800.00", "BANK pays 2700.00"]
    assert run("verify").returncode == 0


@pytest.mark.parametrize("loss", ["deleted", "an older copy"])
def test_a_data_folder_whose_archive_is_lost_is_rebuilt_from_the_journal(loss, serve, tmp_path):
    monitor, file = serve("--data-dir", tmp_path).start(), tmp_path / "gatilho.archive.sqlite"
    monitor.send(*JANUARY)
    archive_january(monitor, embedded(tmp_path))
    monitor.stop()
    shutil.copy(file, tmp_path / "older")
    monitor.start().send(CORRECTION, day_end("2023-03-02"))
    until(lambda: embedded(tmp_path).hlen("gatilho:{0}:ledgers") == 1, "it to be moved again")
    before = monitor.events(), monitor.payments()
    monitor.stop()
    file.unlink() if loss == "deleted" else shutil.copy(tmp_path / "older", file)

    assert (monitor.start().events(), monitor.payments()) == before
    assert "Rebuilding from the journal" in monitor.log
    assert len(monitor.post(contract(strike="1")).json()["rejected"]) == 1
    assert gatilho("verify", "--data-dir", tmp_path).returncode == 0


def test_verify_finds_a_row_that_was_changed_in_the_archive(serve, tmp_path):
    monitor = serve("--data-dir", tmp_path).start()
    monitor.send(*JANUARY)
    archive_january(monitor, embedded(tmp_path))
    with closing(sqlite3.connect(tmp_path / "gatilho.archive.sqlite")) as db, db:
        db.execute("DELETE FROM gatilho_values WHERE key LIKE '%:ledgers' AND name = ?", (b"C",))
    verified = gatilho("verify", "--data-dir", tmp_path)
    assert verified.returncode == 1
    assert "C in gatilho:{0}:ledgers is not what the journal gives" in verified.stdout + verified.stderr


def test_a_monitor_with_another_archive_or_none_refuses_to_run_and_deletes_nothing(serve, redis, prefix, tmp_path):
    where = ("--redis", redis.url, "--prefix", prefix)
    monitor = serve(*where, UNSAVED, env={"GATILHO_ARCHIVE": str(tmp_path / "right.sqlite")}).start()
    monitor.send(*JANUARY)
    archive_january(monitor, redis.client, prefix)
    monitor.stop()
    for env, cause in ({}, "GATILHO_ARCHIVE is not set"), ({"GATILHO_ARCHIVE": str(tmp_path / "x")}, "lacks what was"):
        status, log = exit_of(serve(*where, UNSAVED, env=env).launch())
        assert (status != 0, cause in log) == (True, True), log
        assert cause in gatilho("doctor", *where, env=env).stdout.replace("\n", "")
    monitor.start()
    assert "Rebuilding" not in monitor.log


def test_while_postgresql_is_down_contracts_knock_nothing_is_booked_and_people_are_told(serve, redis, prefix, postgres):
    monitor = serve("--redis", redis.url, UNSAVED, "--prefix", prefix, env={"GATILHO_ARCHIVE": postgres.url}).start()
    monitor.send(*JANUARY)
    archive_january(monitor, redis.client, prefix)
    postgres.kill()
    try:
        assert monitor.post(contract(strike="1")).status_code == 503
        monitor.send(quote("2023-03-02", "91", symbol="VALE3"))
        assert told(json.loads(redis.client.xrevrange(f"{prefix}:{{0}}:outbox", count=1)[0][1]["event"])).startswith(
            "knocked_out"
        )
        monitor.send(day_end("2023-03-02"))
        until(lambda: monitor.metric('gatilho_alerts_total{kind="archive_failed"}'), "the alert")
    finally:
        postgres.start()
    monitor.await_ready().send(CORRECTION)
    assert paid(monitor.payments()[-1:]) == ["BANK pays 1800.00"]
    assert PASSWORD not in monitor.log


async def test_a_postgresql_that_hangs_is_given_up_on_and_used_again_later(postgres, monkeypatch):
    database = postgresql.Postgresql(postgres.url, "there")
    await database.query("SELECT 1", ())
    with monkeypatch.context() as patch, postgres.hung():
        patch.setattr(postgresql, "TIMEOUT_SECONDS", 0.5)
        for _ in ("an open connection", "a new one"):
            with pytest.raises(ArchiveDown, match="no answer"):
                await database.query("SELECT 1", ())
    assert [tuple(row) for row in await database.query("SELECT 1 + ?", (1,))] == [(2,)]
    await database.close()


@pytest.mark.parametrize(
    "place", ["mysql://u:s3cret@127.0.0.1/d", "postgresql://u:s3cret/@127.0.0.1:x/d", "no/such/dir"]
)
def test_an_archive_that_cannot_be_used_is_named_without_its_password(place, redis, prefix, tmp_path):
    done = gatilho("doctor", "--redis", redis.url, "--prefix", prefix, env={"GATILHO_ARCHIVE": place}, cwd=tmp_path)
    said = done.stdout + done.stderr
    assert (done.returncode != 0, "archive" in said.lower(), "s3cret" in said) == (True, True, False), said


def test_a_wrong_archive_raises_its_alert_before_anything_has_to_move(serve, redis, prefix, tmp_path):
    monitor = serve(
        "--redis", redis.url, UNSAVED, "--prefix", prefix, env={"GATILHO_ARCHIVE": str(tmp_path / "no/such")}
    ).start()
    until(lambda: "cannot use the archive" in monitor.log, "the alert")
    assert "archive_failed" in [item["kind"] for item in monitor.http.get("/desk/attention").json()["items"]]


def test_the_state_of_format_1_moves_to_the_archive_and_is_still_corrected(serve, stored, tmp_path):
    with tarfile.open(stored / "format-1/data.tar.gz") as folder:
        folder.extractall(tmp_path, filter="data")
    monitor = serve("--data-dir", tmp_path).start()
    monitor.send(bar(31, "30"), day_end(31))
    before = monitor.events()
    archive_january(monitor, redis := embedded(tmp_path))
    assert redis.hlen("gatilho:{0}:ledgers") == redis.hlen("gatilho:{0}:watches")
    assert monitor.events()[: len(before)] == before
    monitor.send(bar(31, "29", revision=1))
    assert paid(monitor.payments()[-1:]) == ["BANK pays 6000.00"]
    assert gatilho("verify", "--data-dir", tmp_path).returncode == 0


class TestOneMove:
    """Something happens between the copy to the archive and the drop from Redis."""

    DAY = date(2023, 1, 17)

    @pytest.fixture(autouse=True)
    async def area(self, redis, prefix, tmp_path):
        self.store = Store(redis.url, prefix, Archive(Sqlite(tmp_path / "archive.sqlite")))
        self.meta, self.key, self.redis = f"{prefix}:meta", f"{prefix}:hash", self.store.redis
        await self.redis.hset(self.key, mapping={"a": "1", "b": "1"})
        self.mover = Mover(self.store, self.meta)
        yield
        await self.store.close()

    async def move(self, *names, meanwhile=lambda: asyncio.sleep(0)):
        archive = self.store.archive

        async def put(*arguments):
            del archive.put
            await archive.put(*arguments)
            await meanwhile()

        archive.put = put
        await self.mover.move_values(self.DAY, {self.key: names})

    async def values(self):
        (named,) = await read_fields(self.store, self.meta, {self.key: ["a", "b"]})
        scanned = {k: v async for some in scan_fields(self.store, self.meta, self.key) for k, v in some.items()}
        assert [scanned.get(b"a"), scanned.get(b"b")] == named
        return named

    async def test_a_value_that_changes_stays_in_redis(self):
        await self.move("a", "b", meanwhile=lambda: self.redis.hset(self.key, "a", "2"))
        assert (await self.redis.hkeys(self.key), await self.values()) == ([b"a"], [b"2", b"1"])

    async def test_a_copy_from_a_future_that_redis_has_lost_never_counts(self):
        await self.move("b")
        earlier = await self.redis.dump(self.meta)

        async def go_back():
            await self.redis.restore(self.meta, 0, earlier, replace=True)
            await self.redis.delete(self.key)

        with pytest.raises(Overtaken):
            await self.move("a", meanwhile=go_back)
        await self.redis.hset(self.key, "b", "2")
        await self.move("b")
        assert await self.values() == [None, b"2"]

    async def test_the_rows_of_a_state_that_was_emptied_are_deleted(self, tmp_path):
        await self.move("a", "b")
        await self.redis.delete(self.meta)
        await self.redis.hset(self.key, "b", "2")
        await self.move("b")
        with closing(sqlite3.connect(tmp_path / "archive.sqlite")) as db:
            assert db.execute("SELECT name, value FROM gatilho_values").fetchall() == [(b"b", b"2")]

    async def test_a_reader_whose_expiry_is_amended_after_its_move_has_its_new_day(self):
        readers = f"{self.key}:readers"
        await self.redis.zadd(readers, {"early": 20230110, "amended": 20230117, "late": 20230117})
        await self.mover.move_values(self.DAY, {}, {readers: ["early", "amended", "late"]})
        assert not await self.redis.exists(readers)
        await self.redis.zadd(readers, {"amended": 20230111, "live": 20240101})
        assert sorted(await members_from(self.store, self.meta, readers, date(2023, 1, 12))) == [b"late", b"live"]
