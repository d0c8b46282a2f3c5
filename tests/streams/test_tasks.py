import asyncio
from contextlib import suppress

import pytest

from gatilho.streams import tasks


async def test_a_task_that_loses_its_cancellation_is_stopped_all_the_same(monkeypatch):
    monkeypatch.setattr(tasks, "_CLEAN_UP_SECONDS", 0.01)

    async def careless():
        with suppress(asyncio.CancelledError):
            await asyncio.Event().wait()
        await asyncio.Event().wait()

    async def fails():
        raise ValueError("the cause")

    with pytest.raises(ValueError, match="the cause"):
        await asyncio.wait_for(tasks.run_together(careless(), asyncio.sleep(0), fails()), 60)
    assert asyncio.all_tasks() == {asyncio.current_task()}
