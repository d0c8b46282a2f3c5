"""The upkeep of the desk's index: a long build, its helper process, its file, and the copy that workers share."""

import asyncio
import logging
import math
import sqlite3
from contextlib import ExitStack, asynccontextmanager

import pytest
from ports import until
from scenes import barrier, contract, quote
from servers import UNSAVED

from gatilho.desk.index.upkeep import database, follower, writer
from gatilho.state.archive.database import Statement
from gatilho.state.archive.postgresql import Postgresql
from gatilho.state.archive.tables import Archive
from gatilho.state.connection import Store
from gatilho.state.monitor import MonitorOptions
from gatilho.state.outbox import EventLog
from gatilho.state.views.completeness import Behind, Completeness
from gatilho.streams.single_process import SingleProcessMonitor


def book(first, last):
    return (contract(id=f"C{n:04}", barrier=barrier("up", knock_out="28")) for n in range(first, last))


@pytest.fixture
def monitor(serve, redis, prefix, tmp_path):
    monitor = serve("--redis", redis.url, UNSAVED, "--prefix", prefix, "--data-dir", tmp_path / "data").start()
    monitor.send(*book(0, 50))
    return monitor


@pytest.fixture
def opened(redis, prefix, tmp_path):
    @asynccontextmanager
    async def open_index(name="desk", postgres=None):
        store = Store(redis.url, prefix, postgres and Archive(Postgresql(postgres.url, "there")))
        state = Completeness(SingleProcessMonitor(store, MonitorOptions()))
        index = follower.DeskIndex(store, EventLog(store, 1), state, tmp_path / f"{name}.sqlite")
        try:
            yield index
        finally:
            await index.close()
            await store.close()

    return open_index


async def statuses(index):
    await index.catch_up(deadline=math.inf)
    return await index.query(lambda db: dict(db.execute("SELECT status, count(*) FROM contracts GROUP BY 1")))


async def logged(caplog, words):
    async with asyncio.timeout(60):
        while words not in caplog.text:
            await asyncio.sleep(0.05)
    caplog.clear()


async def test_a_step_that_fails_loses_none_of_the_steps_before_it(monitor, opened, monkeypatch):
    project, steps = writer.project, []

    def failing_once(*arguments):
        project(*arguments)
        steps.append(arguments)
        if len(steps) == 4:
            raise sqlite3.OperationalError("database or disk is full")

    monkeypatch.setattr(writer, "_AT_A_TIME", 10)
    monkeypatch.setattr(writer, "_NEARLY_BUILT", 10)
    monkeypatch.setattr(writer, "project", failing_once)
    async with opened() as index:
        with pytest.raises(Behind):
            await index.catch_up(deadline=0)
        with pytest.raises(sqlite3.OperationalError):
            await index._follower
        with pytest.raises(Behind):
            await index.query(lambda db: None)
        assert await statuses(index) == {"active": 50}


async def test_a_question_that_leaves_a_cursor_open_holds_no_later_one_back(monitor, opened):
    async with opened() as index:
        await statuses(index)
        left_open = await index.query(lambda db: db.execute("SELECT * FROM contracts"))
        monitor.send(quote(3, "29"))
        assert left_open and await statuses(index) == {"knocked_out": 50}


def test_a_helper_takes_a_growing_index_over_and_neither_its_death_nor_a_restart_loses_it(monitor, tmp_path):
    def statuses():
        answer = monitor.http.get("/desk/frame")
        return answer.is_success and answer.json()["frame"]["statuses"]

    count = follower._MOST_IN_PLACE
    assert statuses() == {"active": 50} and not monitor.helpers
    monitor.send(*book(50, count))
    assert until(statuses, "the index") == {"active": count}
    (helper,) = monitor.helpers
    helper.kill()
    monitor.send(quote(3, "29"))
    assert until(statuses, "another helper") == {"knocked_out": count}
    monitor.kill()
    (file,) = tmp_path.rglob("*.desk.sqlite")
    with sqlite3.connect(file) as db:
        db.execute("UPDATE statuses SET contracts = 7 WHERE status = 'knocked_out'")  # A new build would undo this.
    db.close()
    monitor.start()
    assert until(statuses, "the same file") == {"knocked_out": 7}


def test_workers_that_share_a_folder_each_keep_a_file(tmp_path):
    wanted = tmp_path / "bank.desk.sqlite"
    for _ in range(2):
        with ExitStack() as held:
            assert [database.claim(wanted, held).name for _ in range(2)] == ["bank.desk.sqlite", "bank.desk-2.sqlite"]


def test_a_folder_that_cannot_be_used_gives_a_temporary_file(tmp_path):
    (tmp_path / "data").write_text("")
    with ExitStack() as held:
        database.connect(path := database.claim(tmp_path / "data/desk.sqlite", held)).close()
        assert path.exists()
    assert not path.parent.exists()


async def test_a_damaged_file_is_built_again(monitor, opened, tmp_path, caplog):
    (tmp_path / "desk.sqlite").write_bytes(b"not a database" * 1_000)
    async with opened() as index:
        assert await statuses(index) == {"active": 50}
    assert "is damaged" in caplog.text


@pytest.fixture
async def shared(monitor, opened, postgres, monkeypatch, caplog):
    """One worker has saved a copy. Gives the database."""
    monkeypatch.setattr(follower, "WORTH_A_COPY", 20)
    caplog.set_level(logging.INFO, "gatilho")
    async with opened("first", postgres) as index:
        await statuses(index)
        await logged(caplog, "Saved a shared copy")
    yield (db := Postgresql(postgres.url, "there"))
    await db.close()


async def test_a_new_worker_starts_from_the_shared_copy_and_replaces_it(
    shared, monitor, opened, postgres, prefix, caplog, monkeypatch
):
    project, events = writer.project, []
    monkeypatch.setattr(writer, "project", lambda db, step: events.extend(step.events) or project(db, step))
    monitor.send(quote(3, "29"))
    async with opened("second", postgres) as index:
        assert await statuses(index) == {"knocked_out": 50}
        assert {event["type"] for event in events} == {"knocked_out"}
        await logged(caplog, "Saved a shared copy")
    assert len(await shared.query("SELECT DISTINCT name FROM gatilho_index_copies WHERE prefix = ?", (prefix,))) == 1
    async with opened("second", postgres) as index:
        assert await statuses(index) == {"knocked_out": 50}
    assert "Fetched" not in caplog.text


@pytest.mark.parametrize(
    "damage",
    [
        "DELETE FROM gatilho_index_copies WHERE prefix = ? AND part = 1",
        "UPDATE gatilho_index_copies SET value = overlay(value PLACING 'xyz' FROM 900) WHERE prefix = ? AND part = 1",
    ],
    ids=["a part is missing", "a part is wrong"],
)
async def test_a_copy_that_is_not_whole_is_not_used(damage, shared, opened, postgres, prefix, caplog):
    await shared.change(Statement(damage, [(prefix,)]))
    async with opened("second", postgres) as index:
        assert await statuses(index) == {"active": 50}
        assert "Cannot fetch the shared copy" in caplog.text and "Fetched" not in caplog.text
        await logged(caplog, "Saved a shared copy")


@pytest.mark.parametrize("label", ["'nonsense'", "overlay(value PLACING '[1' FROM 1 FOR position(',' IN value) - 1)"])
async def test_a_copy_whose_label_is_damaged_or_of_another_release_is_replaced(
    label, shared, opened, postgres, prefix, caplog
):
    sql = f"UPDATE gatilho_index_copies SET value = {label} WHERE prefix = ? AND part = 0"
    await shared.change(Statement(sql, [(prefix,)]))
    async with opened("second", postgres) as index:
        assert await statuses(index) == {"active": 50}
        assert "Fetched" not in caplog.text
        await logged(caplog, "Saved a shared copy")


async def test_a_copy_of_another_history_is_not_used(shared, monitor, opened, postgres, redis, prefix, caplog):
    monitor.stop()
    redis.client.delete(*redis.client.keys(f"{prefix}:*"))
    monitor.start().send(*book(100, 170))
    async with opened("second", postgres) as index:
        assert await statuses(index) == {"active": 70}
        assert "Fetched" not in caplog.text
        await logged(caplog, "Saved a shared copy")
