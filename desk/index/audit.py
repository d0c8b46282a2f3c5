"""The audit trail in the desk's index."""

import sqlite3
from collections.abc import Iterable
from typing import Any

import msgspec

from ...models.identity import Act
from ...models.values import SAO_PAULO

_ACT = msgspec.json.Decoder(Act)


def add_acts(db: sqlite3.Connection, acts: Iterable[tuple[int, int, bytes]]) -> None:
    """Each comes with its partition and its position in the outbox, which order the acts of one moment."""
    for partition, position, raw in acts:
        act = _ACT.decode(raw)
        sent, at = act.sent, act.sent.at.astimezone(SAO_PAULO).isoformat(timespec="microseconds")
        who = sent.user, sent.route, sent.claimed, sent.request, sent.approved_by
        what = act.act, act.subject, act.detail, act.refusal, act.by, act.why
        key = f"{at[:26]}_{partition:03}_{position:012}"
        db.execute(f"INSERT INTO acts VALUES ({', '.join('?' * 13)})", (key, at, *who, *what))


def entries(
    db: sqlite3.Connection,
    span: tuple[str, str],
    user: str | None,
    act: str | None,
    subject: str | None,
    after: str,
    limit: int,
) -> list[dict[str, Any]]:
    rows = db.execute(
        "SELECT * FROM acts WHERE key > :after AND key < :end AND (:user IS NULL OR :user IN (user, approved_by)) "
        "AND (:act IS NULL OR act = :act) AND (:subject IS NULL OR subject = :subject) ORDER BY key LIMIT :limit",
        {
            "after": max(after, span[0]),
            "end": f"{span[1]}~",
            "user": user,
            "act": act,
            "subject": subject,
            "limit": limit,
        },
    )
    return [dict(row) | {"claimed": bool(row["claimed"])} for row in rows]
