"""Runs and instructions in the desk's index, and the payments that are in none."""

from collections.abc import Iterator
from datetime import date

from .queries import Db, Row, rows_of
from .rows import LISTED, listed

_FREE = """
INSERT OR IGNORE INTO unsent
SELECT id, iif(EXISTS (SELECT 1 FROM members WHERE members.id = payments.id), 'failed', 'due'), due_date, amount
FROM payments WHERE {} AND NOT EXISTS (
  SELECT 1 FROM members CROSS JOIN instructions ON instruction = instructions.id
  WHERE members.id = payments.id AND state != 'failed'
)"""
_ITS_PAYMENTS = "id IN (SELECT id FROM members WHERE instruction = ?)"
_ADD_INSTRUCTION = """INSERT INTO instructions VALUES (
  :id, :run, :due_date, :payer, :receiver, :amount, :currency, :payments, :contract_id, :state, NULL, NULL, NULL, NULL
)"""
_ADD_MEMBER = (
    "INSERT INTO members VALUES (:instruction, :id, :contract_id, :due_date, :payer, :receiver, :amount, :currency)"
)
_ADD_RUN = """INSERT INTO runs
SELECT :id, :number, :due_by, :since, :at, :by, :approved_by, :why, count(*), sum(payments), sum_exactly(amount)
FROM instructions WHERE run = :id"""
_SET_RESULT = """UPDATE instructions
SET state = :state, reference = :reference, date = :date, why = :why, revision = :revision WHERE id = :instruction"""
_SINCE = "ifnull((SELECT since FROM runs WHERE number = 1), '')"
WITH_STATES = ", ".join(
    f"(SELECT count(*) FROM instructions WHERE run = runs.id AND state = '{state}') AS {state}"
    for state in ("sent", "settled", "failed")
)


def add_payments(db: Db, ids: list[str]) -> None:
    """The partitions are read side by side, so a payment may come after the run that has it."""
    db.execute(_FREE.format(f"id IN {LISTED}"), listed(ids))


def add_item(db: Db, item: Row) -> None:
    match item["type"]:
        case "instruction":
            db.execute(_ADD_INSTRUCTION, item)
        case "members":
            db.executemany(_ADD_MEMBER, (each | {"instruction": item["instruction"]} for each in item["payments"]))
            db.executemany("DELETE FROM unsent WHERE id = :id", item["payments"])
        case "run":
            sent: Row = item["sent"] or {}
            who = {"at": sent.get("at"), "by": sent.get("user") or item["by"], "approved_by": sent.get("approved_by")}
            db.execute(_ADD_RUN, item | who)
        case _:
            db.execute(_SET_RESULT, item)
            db.execute(f"DELETE FROM unsent WHERE {_ITS_PAYMENTS}", (item["instruction"],))
            db.execute(_FREE.format(_ITS_PAYMENTS), (item["instruction"],))
    if "version" in item:
        db.execute("UPDATE treasury SET version = ?", (item["version"],))


def version(db: Db) -> int:
    return db.execute("SELECT version FROM treasury").fetchone()[0]


def free_payments(db: Db, since: date | None, due_by: date) -> Iterator[Row]:
    """By due date and id. `was` is 'failed' for one that an instruction has had."""
    columns = "id, contract_id, payments.due_date, payer, receiver, payments.amount, currency, state AS was"
    where = f"unsent.due_date BETWEEN max(?, {_SINCE}) AND ?"
    return rows_of(
        db,
        f"SELECT {columns} FROM unsent CROSS JOIN payments USING (id) WHERE {where} ORDER BY 3, 1",
        str(since or ""),
        str(due_by),
    )


def runs(db: Db, before: int | None, limit: int) -> list[Row]:
    """Newest first, each with how many of its instructions are in each state."""
    sql = f"SELECT *, {WITH_STATES} FROM runs WHERE number < ifnull(?, number + 1) ORDER BY number DESC LIMIT ?"
    return list(rows_of(db, sql, before, limit))


def run(db: Db, name: str) -> Row | None:
    return next(rows_of(db, f"SELECT *, {WITH_STATES} FROM runs WHERE id = ?", name), None)


def instructions(db: Db, of_run: str | None, state: str | None, after: str, limit: int) -> list[Row]:
    """In the order in which they were made, from after the one with that id."""
    given = {name: value for name, value in (("run", of_run), ("state", state)) if value}
    where = "".join(f"{name} = ? AND " for name in given)
    start = "ifnull((SELECT rowid FROM instructions WHERE id = ?), 0)"
    sql = f"SELECT * FROM instructions WHERE {where}rowid > {start} ORDER BY rowid LIMIT ?"
    return list(rows_of(db, sql, *given.values(), after, limit))


def members(db: Db, of_run: str) -> list[Row]:
    source = "instructions CROSS JOIN members ON instruction = instructions.id"
    return list(
        rows_of(db, f"SELECT members.* FROM {source} WHERE run = ? ORDER BY instructions.rowid, members.id", of_run)
    )


def totals(db: Db, today: date, start: date, end: date) -> dict[str, Row]:
    """`due` and `failed` count payments, and `sent` and `settled` instructions. `overdue` is a part of the first three.

    `settled` is of the days from `start` to `end`, and `due` of all days up to `end`. The others are of any day.
    """
    unsent = f"SELECT state, due_date, amount, count FROM unsent_totals WHERE due_date >= {_SINCE}"
    sent = "SELECT state, due_date, amount, 1 AS count FROM instructions WHERE state = 'sent'"
    settled = "SELECT amount, 1 AS count FROM instructions WHERE state = 'settled' AND due_date BETWEEN :start AND :end"
    sources = {
        "due": f"{unsent} AND state = 'due' AND due_date <= :end",
        "sent": sent,
        "settled": settled,
        "failed": f"{unsent} AND state = 'failed'",
        "overdue": f"SELECT * FROM ({unsent} UNION ALL {sent}) WHERE due_date < :today",
    }
    days = {"today": str(today), "start": str(start), "end": str(end)}
    sums = "ifnull(sum_exactly(amount), '0.00') AS amount, ifnull(sum(count), 0) AS count"
    return {name: dict(db.execute(f"SELECT {sums} FROM ({sql})", days).fetchone()) for name, sql in sources.items()}
