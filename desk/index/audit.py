"""The audit trail in the desk's index."""

from collections.abc import Iterable
from datetime import datetime

from ...models.identity import Act
from ...models.records import BOOKINGS
from ...models.values import SAO_PAULO
from .queries import Db, Row, rows_of

_LINK_BOOKINGS = "UPDATE bookings SET act = ?1 WHERE act IS NULL AND key BETWEEN ?2 AND ?1 AND kind = ?3"
# A contract is also found by its structure, and by the act that booked it together with others.
_OF_A_SUBJECT = """key IN (
  WITH names (name) AS (SELECT ? UNION SELECT structure FROM contracts WHERE id = ?)
  SELECT key FROM acts WHERE subject IN names UNION SELECT act FROM bookings WHERE name IN names
)"""
BOOKED = "(SELECT group_concat(name, ', ') FROM bookings WHERE act = acts.key)"
_DECISIONS = """
SELECT decided.subject AS request, decided.act, decided.user, decided.at, decided.why, decided.detail
FROM acts AS decided CROSS JOIN acts AS made INDEXED BY acts_of_subject ON made.subject = decided.subject
WHERE decided.act = ? AND decided.key > ? AND made.act = 'request_made' AND made.user = ?"""


def add_bookings(db: Db, events: Iterable[tuple[int, int, Row]]) -> None:
    for partition, position, event in events:
        if (sent := event.get("sent")) and sent["route"] != "kafka" and not sent.get("service"):
            structure = event["terms"].get("structure")
            own = event["contract_id"], "note" if event["terms"].get("payoff") == "note" else "contract"
            named = (structure["id"], "structure") if structure else own
            key = _key(datetime.fromisoformat(sent["at"]), partition, position)
            db.execute("INSERT OR IGNORE INTO bookings VALUES (?, ?, ?, NULL)", (*named, key))


def add_acts(db: Db, acts: Iterable[tuple[int, int, Act]]) -> None:
    """Each comes with its partition and its position in the outbox, which order the acts of one moment."""
    for partition, position, act in acts:
        sent, key = act.sent, _key(act.sent.at, partition, position)
        who = sent.user, sent.route, sent.claimed, sent.request, sent.approved_by
        what = act.act, act.subject, act.detail, act.refusal, act.by, act.why
        db.execute(f"INSERT INTO acts VALUES ({', '.join('?' * 13)})", (key, _local(sent.at), *who, *what))
        if act.act in BOOKINGS and not act.refusal:
            db.execute(_LINK_BOOKINGS, (key, _key(sent.at, partition, 0), act.act))


def matching(span: tuple[str, str], user: str | None, act: str | None, subject: str | None) -> tuple[str, list[str]]:
    """A condition on `acts`, with its values. `user` is either of the two people."""
    given = {"? IN (user, approved_by)": user, "act = ?": act, _OF_A_SUBJECT: subject}
    chosen = {sql: value for sql, value in given.items() if value}
    values = [value for sql, value in chosen.items() for _ in range(sql.count("?"))]
    return " AND ".join(["key > ? AND key < ?", *chosen]), [span[0], f"{span[1]}~", *values]


def entries(db: Db, condition: tuple[str, list[str]], after: str, limit: int) -> list[Row]:
    sql = f"SELECT *, {BOOKED} AS booked FROM acts WHERE {condition[0]} AND key > ? ORDER BY key LIMIT ?"
    return list(rows_of(db, sql, *condition[1], after, limit))


def decisions(db: Db, sender: str, verdict: str, since: datetime) -> list[Row]:
    """On one person's requests."""
    return list(rows_of(db, _DECISIONS, f"request_{verdict}", _local(since), sender))


def _local(at: datetime) -> str:
    return at.astimezone(SAO_PAULO).isoformat(timespec="microseconds")


def _key(at: datetime, partition: int, position: int) -> str:
    return f"{_local(at)[:26]}_{partition:03}_{position:012}"
