import asyncio
import json
from datetime import datetime

from scenes import bar, barrier, contract, paid, quote
from servers import gatilho

from gatilho.feeds import tape_replay
from gatilho.models.records import build_record


async def test_a_tape_keeps_its_pace_and_a_night_is_cut_short(monkeypatch):
    clock, sent, sleep = [0.0], [], asyncio.sleep

    class Link:
        async def send(self, records):
            sent.extend((round(clock[0], 3), json.loads(line)["price"]) for _, line in records)

    async def pass_time(seconds):
        clock[0] += seconds
        await sleep(0)

    monkeypatch.setattr(tape_replay, "time", type("Clock", (), {"monotonic": lambda: clock[0]}))
    monkeypatch.setattr(tape_replay.asyncio, "sleep", pass_time)
    tape = [quote(3, "1"), quote(3, "2", "10:00:10"), quote(3, "3", "10:00:10"), quote(4, "4")]
    await tape_replay.TapeReplay(Link(), "replay", tape_replay.Pace(10, 5))._play(map(build_record, tape))
    assert sent == [(0, "1"), (1, "2"), (1, "3"), (6, "4")]


def test_a_recorded_day_is_played_on_another_and_ended(serve, tmp_path):
    monitor = serve("--data-dir", tmp_path / "data").start()
    monitor.send(contract(barrier=barrier("up", knock_out="25"), rebate="0.10", rebate_at="hit"))
    tape = [bar("2018-01-10", "24", high="25"), quote("2018-01-10", "25", "11:00:00"), quote("2018-01-10", "24")]
    (tmp_path / "tape").write_text("\n".join(map(json.dumps, tape)))
    result = gatilho(
        "feed", "replay", tmp_path / "tape", "--speed", "max", "--on", "2023-01-03", "--end-days", "--url", monitor.url
    )
    assert (result.stdout, result.stderr) == ("Played 3 records; 0 rejected.\n", "")
    # São Paulo kept summer time in 2018, so that trade was made at noon.
    assert datetime.fromisoformat(monitor.events()[1]["time"]).isoformat() == "2023-01-03T12:00:00-03:00"
    assert paid(monitor.payments()) == ["BANK pays 100.00"]
    (feed,) = monitor.http.get("/v1/feeds").json()["feeds"]
    assert (feed["name"], feed["state"]) == ("replay", "complete")
    assert monitor.http.delete("/v1/feeds/replay").status_code == 204
    assert monitor.http.get("/v1/feeds").json() == {"feeds": []}
