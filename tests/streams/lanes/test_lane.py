"""When a lane counts as stuck, and when its backlog counts as held. The clock is the test's own."""

import asyncio
from types import SimpleNamespace

import pytest

from gatilho.engine.partition.storage import StateLost
from gatilho.streams.lanes import backlog, lane


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=1_000, monotonic=lambda: clock.now)
    for module in (lane, backlog):
        monkeypatch.setattr(module, "time", clock)
    monkeypatch.setattr(lane, "_RETRY_SECONDS", 0)
    return clock


async def stuck_during(clock, *steps):
    """The longest that a lane looks stuck while it opens. Each step takes a minute."""
    remaining, seen = list(steps), []

    class Opening(lane.Lane):
        async def open(self):
            while remaining:
                step, clock.now = remaining.pop(0), clock.now + 60
                if step != "stand still":
                    await self.pause()
                if step == "commit":
                    self.committed()
                seen.append(self.stuck_seconds)
                if step == "fail":
                    raise StateLost
            self.finish()
            return {}

        async def take(self, *_): ...

        on_idle = close = take

    await Opening("test", [], SimpleNamespace(confirm=lambda _: asyncio.sleep(0))).run()
    return max(seen)


@pytest.mark.parametrize(
    ("steps", "seconds"),
    [
        (["fail", *["load"] * 10], 0),
        (["fail", "commit"] * 5, 0),
        (["fail", "load"] * 3, 240),
        (["stand still"] * 3, 180),
    ],
    ids=["a long rebuild", "faults with progress between", "one fault again and again", "no progress"],
)
async def test_a_lane_is_stuck_only_while_it_gets_nothing_done(clock, steps, seconds):
    assert await stuck_during(clock, *steps) == seconds


def test_a_backlog_has_the_age_of_its_oldest_work_and_is_held_only_if_none_gets_done(clock):
    waiting, seen = backlog.Backlog(), []
    for end, done in ((10, 0), (20, 5), (20, 10), (20, 10), (20, 20)):
        waiting.note_ends({"topic": end})
        clock.now += 40
        waiting.note_done({"topic": done} if done else {})
        seen.append((waiting.waiting_seconds, waiting.is_held))
    assert seen == [(40, True), (80, False), (80, False), (120, True), (0, False)]
