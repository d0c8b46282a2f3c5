"""What earlier releases stored still opens, and still gives the same events.

Each folder of tests/stored was written by a release and must never be written again. It has a data folder, a backup of
it, and the events that it gave. Format 2 has the payments too.
"""

import json
import tarfile

import msgspec
import pytest
from old_journals import STORED
from scenes import contract, day_end, mark, paid, told
from servers import gatilho

from gatilho.engine import journal
from gatilho.engine.intake.router import parse_value
from gatilho.engine.journal import Incompatible, read_page
from gatilho.engine.partition import review, state_machine
from gatilho.maintenance.journal_access import RedisJournal
from gatilho.maintenance.verify import verify_monitor
from gatilho.rules.editions import EDITION
from gatilho.state.connection import Store
from gatilho.state.monitor import MonitorOptions
from gatilho.state.outbox import Cursor, EventLog
from gatilho.streams import single_process


@pytest.mark.parametrize("kept", ["data folder", "backup"])
@pytest.mark.parametrize("release", ["format-1", "format-2"])
def test_a_stored_format_opens_whole_and_goes_on(release, kept, serve, tmp_path):
    folder, stored = tmp_path / "data", STORED / release
    if kept == "backup":
        assert gatilho("restore", stored / "backup.gz", "--data-dir", folder).returncode == 0
    else:
        with tarfile.open(stored / "data.tar.gz") as archive:
            archive.extractall(folder, filter="data")
    monitor = serve("--data-dir", folder).start()
    for file in stored.glob("*.jsonl"):
        page = monitor.http.get(f"/v1/{file.stem}", params={"limit": 10_000}).content
        assert page.startswith(b'{"%s":[%s' % (file.stem.encode(), b",".join(file.read_bytes().splitlines())))
    before = len(monitor.payments())
    monitor.send(mark(31, "30"), day_end(31))
    assert paid(monitor.payments()[before:]) == ["BANK pays 7000.00"]
    assert gatilho("verify", "--data-dir", folder).returncode == 0


@pytest.mark.parametrize(
    ("page", "reason"),
    [
        ({"format": 4, "partitions": 1, "pages": {}}, "has format 4, and this release reads up to 3"),
        ({"format": 1, "partitions": 2, "entries": []}, "written for 2 partitions"),
        ({"format": 1, "partitions": 1, "entries": [{"kind": "novel"}]}, "an entry that this release cannot read"),
        ("noise", "something that Gatilho did not write"),
    ],
)
def test_a_journal_of_a_newer_format_or_another_shape_is_refused(page, reason):
    with pytest.raises(Incompatible, match=reason):
        read_page(json.dumps(page).encode(), 1)


async def test_a_new_edition_of_the_rules_corrects_live_contracts_alone_and_the_journal_still_rebuilds(
    redis, prefix, monkeypatch
):
    store = Store(redis.url, prefix)

    async def events_after(*records):
        lines = "\n".join(map(json.dumps, records)).encode()
        assert (
            await single_process.SingleProcessMonitor(store, MonitorOptions()).submit(parse_value(lines, "the test"))
            == []
        )
        return [told(json.loads(event)) for _, event in await EventLog(store, 1).read(Cursor([0], 0), 100)]

    before = await events_after(
        contract(premium="1"), contract(id="LIVE", premium="1", expiry=31), mark(17, "24"), day_end(17)
    )
    evaluate = review.evaluate

    def by_edition(terms, instructions, market, _=None):
        return evaluate(
            msgspec.structs.replace(terms, premium=terms.premium + (market.edition.number - EDITION)),
            instructions,
            market,
        )

    with monkeypatch.context() as release:
        for module in (journal, state_machine, single_process):
            release.setattr(module, "EDITION", EDITION + 1)
        release.setattr(review, "evaluate", by_edition)
        assert await events_after(day_end(18)) == [*before, "reversed settlement", "settlement premium 2000.00"]
        assert (await verify_monitor(RedisJournal(store), store, None)).breaks == []
    with pytest.raises(Incompatible, match=f"edition {EDITION + 1} of the rules is in force"):
        await events_after(day_end(19))
    await store.close()
