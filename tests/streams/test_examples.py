import sqlite3
import subprocess
import sys
from contextlib import closing, suppress
from pathlib import Path

from ports import until
from scenes import barrier, contract, day_end, mark, told

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_the_producer_knocks_and_the_subscribers_ledger_survives_a_kill_and_a_reversal(worker, kafka, prefix, tmp_path):
    running, ledger = worker().start(), tmp_path / "ledger.db"
    running.send(contract(premium="1", barrier=barrier("up", knock_in="24")))
    (tmp_path / "trades.csv").write_text("symbol,time,price\nPETR4,2023-01-03T10:00:00-03:00,24.01\n")
    subprocess.run(
        [sys.executable, EXAMPLES / "quote_producer.py", kafka.servers, tmp_path / "trades.csv", prefix], check=True
    )
    until(lambda: "knocked_in provisional" in map(told, running.events()), "the knock")

    def entries():
        with suppress(sqlite3.OperationalError), closing(sqlite3.connect(ledger)) as reading:
            return list(reading.execute("SELECT payer, centavos FROM payments ORDER BY rowid"))

    premium_and_exercise = [("FUND", 100_000), ("BANK", 100_000)]
    for records, expected in (
        ((mark(17, "24"), day_end(17)), premium_and_exercise),
        ((mark(17, "25", revision=1),), [*premium_and_exercise, ("FUND", 100_000), ("BANK", 200_000)]),
    ):
        running.send(*records)
        with subprocess.Popen(
            [sys.executable, EXAMPLES / "settlement_subscriber.py", kafka.servers, ledger, prefix]
        ) as subscriber:
            try:
                until(lambda: entries() == expected, lambda: f"{expected}, not {entries()}")  # noqa: B023
            finally:
                subscriber.kill()
        assert entries() == expected
