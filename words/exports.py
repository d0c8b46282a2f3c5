"""The names and headings of the exports. `gatilho reconcile` reads them back. Dates stay ISO, which is unambiguous."""

from typing import Any

from .catalogue import entries
from .voice import Voice

NUMBER_COLUMNS = (
    *("amount", "strike", "quantity", "level", "price", "notional", "stake", "rebate_amount", "distance", "days_left"),
    *("by_tomorrow", "by_end", "confirmed", "refund", "waiting", "owed_back", "estimated", "pays", "receives", "net"),
    *("held", "unmoved", "moved", "change", "last", "sent", "settled", "failed", "nominal"),
)
WORD_COLUMNS = (
    "reason",
    "kind",
    "status",
    "state",
    "right",
    "payoff",
    "direction",
    "source",
    "figure",
    "type",
    "barrier",
    "monitoring",
)


def heading(voice: Voice, name: str) -> str:
    """In English, a column has its field's own name. So has an export."""
    return entries(voice.language, "export").get(name, name)


def worded_row(voice: Voice, row: dict[str, Any]) -> dict[str, Any]:
    if voice.language == "en":
        return row
    flags = {name: heading(voice, str(value).lower()) for name, value in row.items() if isinstance(value, bool)}
    words = {name: voice.word(row[name]) for name in WORD_COLUMNS if row.get(name)}
    refusal = row.get("refusal")
    return row | flags | words | {"refusal": refusal and voice.stored(refusal)}


def is_date_column(name: str) -> bool:
    return name.endswith("date") or name in ("expiry", "percent_of", "day", "due_by")
