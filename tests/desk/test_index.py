"""The desk's index while it is far behind, when one transaction spans several steps."""

import math
import sqlite3

import pytest
from scenes import contract
from servers import UNSAVED

from gatilho.desk.index import follower as index
from gatilho.state.connection import Store
from gatilho.state.monitor import MonitorOptions
from gatilho.state.outbox import EventLog
from gatilho.state.views.completeness import Behind, Completeness
from gatilho.streams.single_process import SingleProcessMonitor


async def test_a_step_that_fails_loses_none_of_the_steps_before_it(serve, redis, prefix, tmp_path, monkeypatch):
    monitor = serve("--redis", redis.url, UNSAVED, "--prefix", prefix).start()
    monitor.send(*(contract(id=f"C{n}") for n in range(50)))
    project, steps = index.project, []

    def failing_once(*arguments):
        project(*arguments)
        steps.append(arguments)
        if len(steps) == 4:
            raise sqlite3.OperationalError("database or disk is full")

    monkeypatch.setattr(index, "_AT_A_TIME", 10)
    monkeypatch.setattr(index, "_NEARLY_BUILT", 10)
    monkeypatch.setattr(index, "project", failing_once)
    store = Store(redis.url, prefix)
    desk = index.DeskIndex(
        store, EventLog(store, 1), Completeness(SingleProcessMonitor(store, MonitorOptions())), tmp_path / "desk.sqlite"
    )
    try:
        with pytest.raises(Behind):
            await desk.catch_up(deadline=0)
        with pytest.raises(sqlite3.OperationalError):
            await desk._follower
        with pytest.raises(Behind):
            await desk.query(lambda db: None)
        await desk.catch_up(deadline=math.inf)
        assert await desk.query(lambda db: db.execute("SELECT count(*) FROM contracts").fetchone()[0]) == 50
    finally:
        await desk.close()
        await store.close()
