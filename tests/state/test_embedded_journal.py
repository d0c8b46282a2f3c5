"""Without Kafka: the journal's old pages on disk, and what a power cut leaves of the embedded server's file."""

import pytest
from ports import until
from redis import Redis
from scenes import bar, contract, day_end, paid
from servers import UNSAVED, gatilho
from topics import exit_of

JOURNAL = "gatilho:{intake}:journal"


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "data"


def embedded(folder):
    return Redis.from_url((folder / "address").read_text())


@pytest.fixture
def moved(serve, folder):
    """A monitor that has paid, and has moved the pages of two days to files."""
    monitor = serve("--data-dir", folder).start()
    for day in (16, 17):
        for record in (contract(id=f"C{day}"), bar(day, "24"), day_end(day)):
            monitor.send(record)
        until(lambda: embedded(folder).xlen(JOURNAL) == 1, "the pages to leave Redis")
    return monitor


def test_old_pages_leave_redis_and_a_rebuild_a_backup_and_verify_read_them(moved, serve, folder, tmp_path):
    before, store = (moved.events(), moved.payments()), embedded(folder)
    store.delete(*store.keys("gatilho:{0}:*"))
    until(lambda: (moved.events(), moved.payments()) == before, "the rebuild")
    assert gatilho("backup", tmp_path / "backup.gz", "--data-dir", folder).returncode == 0
    assert (moved.stop(), gatilho("verify", "--data-dir", folder).returncode) == (0, 0)
    assert gatilho("restore", tmp_path / "backup.gz", "--data-dir", tmp_path / "copy").returncode == 0
    for each in (folder, tmp_path / "copy"):
        monitor = serve("--data-dir", each).start()
        assert (monitor.events(), monitor.payments()) == before
        monitor.send(contract(id="NEW"))
        assert paid(monitor.payments()) == ["BANK pays 1000.00"] * 3


@pytest.mark.parametrize("harm", ["lost", "damaged"])
def test_a_file_that_is_lost_or_damaged_is_named_and_never_passed_over(moved, folder, tmp_path, harm):
    assert moved.stop() == 0
    file = min((folder / "gatilho.journal").glob("*.gz"))
    file.unlink() if harm == "lost" else file.write_bytes(file.read_bytes()[:-9])
    cause = "lacks page 1" if harm == "lost" else f"{file} is damaged"
    for command in (["verify"], ["backup", tmp_path / "backup.gz"], *([["doctor"]] if harm == "lost" else [])):
        result = gatilho(*command, "--data-dir", folder)
        assert result.returncode and cause in result.stdout + result.stderr


def test_pages_stay_in_redis_while_they_cannot_be_written_and_an_alert_says_so(serve, redis, prefix, tmp_path):
    (tmp_path / f"{prefix}.journal/unfinished").mkdir(parents=True)  # A folder, where each file is first written.
    monitor = serve("--redis", redis.url, "--prefix", prefix, UNSAVED, env={"GATILHO_JOURNAL_DIR": tmp_path}).start()
    for record in (contract(), bar(17, "24"), day_end(17)):
        monitor.send(record)
    until(lambda: "journal_failed" in monitor.http.get("/desk/attention").text, "the alert")
    assert redis.client.xlen(f"{prefix}:{{intake}}:journal") >= 3


def append_only_file(folder):
    return max(folder.glob("appendonlydir/*.incr.aof"))


@pytest.mark.parametrize("unfinished", [b"", b"*1\r\n$5\r\nMULTI\r\n*3\r\n$3\r\nSET\r\n$9\r\nhal"])
def test_zeros_after_the_last_acknowledged_write_are_dropped(moved, serve, folder, unfinished):
    before = moved.events(), moved.payments()
    assert moved.stop() == 0
    with append_only_file(folder).open("ab") as file:
        file.write(unfinished + bytes(4_096))
    assert "ends in zeros" in gatilho("doctor", "--data-dir", folder).stdout
    monitor = serve("--data-dir", folder).start()
    assert (monitor.events(), monitor.payments()) == before
    assert "Dropping 4096 bytes of zeros" in monitor.log


@pytest.mark.parametrize(("kept", "advice"), [(0, "to go on without them"), (100, "truncate -s")])
def test_zeros_over_an_acknowledged_write_stop_it_with_what_to_do(serve, folder, kept, advice):
    monitor = serve("--data-dir", folder).start()
    monitor.send(contract())
    start = append_only_file(folder).stat().st_size
    monitor.send(contract(id="LOST"))
    assert monitor.stop() == 0
    content = append_only_file(folder).read_bytes()
    append_only_file(folder).write_bytes(
        content[:start] + bytes(len(content) - start - kept) + content[len(content) - kept :]
    )
    for _ in range(2):  # Starting again must not make the loss silent.
        status, line = exit_of(serve("--data-dir", folder).launch())
        assert (status, advice in line) == (3, True)
    assert advice in gatilho("doctor", "--data-dir", folder).stdout
    (folder / "gatilho.journal/acknowledged").unlink()
    with append_only_file(folder).open("r+b") as file:
        file.truncate(start)
    assert [event["contract_id"] for event in serve("--data-dir", folder).start().events()] == ["C"]
