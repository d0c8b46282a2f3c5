"""What a person can do about notices that are set aside: see them, send them again, or discard them."""

from collections.abc import Collection
from datetime import UTC, datetime
from typing import Literal

from ...engine.journal import ActEntry, JournalEntry
from ...models.identity import Act
from ...models.messages import Message
from ...state.views.set_aside import SetAside, new_revision, read_set_aside
from ..reader import NotFound, View

Decision = Literal["resend", "discard"]

_NAMED = 10


async def refused_notices(view: View, destination: str | None) -> list[SetAside]:
    """Oldest first. With no destination, those of them all."""
    names = [_known(view, destination)] if destination else view.desk.destinations
    found = [
        SetAside.model_validate(each.model_dump()) for name in names for each in await read_set_aside(view.store, name)
    ]
    return sorted(found, key=place_of)


def place_of(notice: SetAside) -> str:
    """For a cursor."""
    return f"{notice.first_tried:%Y%m%d%H%M%S%f}.{notice.id}.{notice.destination}"


async def decide(view: View, decision: Decision, destination: str, ids: Collection[str] | None, why: str | None) -> int:
    """With no ids, it is for all of the destination's. Returns how many there were."""
    stored, now = await read_set_aside(view.store, _known(view, destination)), datetime.now(UTC)
    if not (chosen := [each for each in stored if ids is None or each.id in ids]):
        return 0
    entries: list[JournalEntry] = [
        each.model_copy(update={"next_try": now}).saved() if decision == "resend" else each.removed() for each in chosen
    ]
    detail = f"{len(chosen):,}: {'; '.join(each.title for each in chosen[:_NAMED])}"
    act = Act(
        view.caller.stamp("http"),
        "notices_resent" if decision == "resend" else "notices_discarded",
        destination,
        detail,
        why=why,
    )
    await view.desk.monitor.write({0: [*entries, new_revision(destination), ActEntry(act)]}, wait=True)
    return len(chosen)


def _known(view: View, destination: str) -> str:
    if destination not in view.desk.destinations:
        raise NotFound(Message("there is no destination {name!r}", name=destination))
    return destination
