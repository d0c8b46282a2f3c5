"""Events and payments in the order of their emission, as a caller may see them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import msgspec

from ...engine.json_encoding import encode
from ...engine.partition.storage import OutboxKind
from ...models.identity import Scope
from ...rules.resolved import ResolvedContract
from ...state.outbox import Cursor, NotThereYet
from ..latest_events import Found
from ..reader import View
from ..visibility.event_owners import Item
from ..visibility.filter import Visibility
from .reading import locate_all


@dataclass(frozen=True)
class Wanted:
    """Each field that is given must match. A book or a party selects what a user limited to it would see."""

    types: Sequence[str] = ()
    contract_id: str | None = None
    underlying: str | None = None
    book: str | None = None
    party: str | None = None
    start: date | None = None
    end: date | None = None
    product: str | None = None
    reference: str | None = None

    def admits(self, event: Item) -> bool:
        if self.types and event["type"] not in self.types:
            return False
        in_span = not (self.start or self.end) or str(self.start or "") <= event["date"] <= str(self.end or date.max)
        return in_span and self.contract_id in (None, event["contract_id"])

    def admits_contract(self, contract: ResolvedContract) -> bool:
        is_referred = self.reference is None or self.reference in (contract.references or {}).values()
        return (
            is_referred
            and self.underlying in (None, *contract.underlyings)
            and self.product in (None, contract.product)
        )


EVERYTHING = Wanted()


def is_unfiltered(view: View, wanted: Wanted) -> bool:
    return wanted == EVERYTHING and view.visibility.sees_everything


async def read(view: View, cursor: Cursor, limit: int, kind: OutboxKind = "event") -> Found:
    """Unfiltered: pass it to `chosen`. A cursor that the whole journal does not reach raises `NotThereYet`."""
    desk = view.desk
    try:
        return await desk.events.read(cursor, limit, kind)
    except NotThereYet:
        await desk.completeness.check(await desk.completeness.note_journal())
        return await desk.events.read(cursor, limit, kind)


async def chosen(view: View, wanted: Wanted, found: Found, kind: OutboxKind = "event") -> Found:
    if is_unfiltered(view, wanted):
        return found
    decoded: list[tuple[str, bytes, Item]] = [(cursor, raw, msgspec.json.decode(raw)) for cursor, raw in found]
    decoded = [each for each in decoded if wanted.admits(each[2])]
    asked = Visibility(Scope.of(filter(None, [wanted.book]), filter(None, [wanted.party])))
    if (
        asked.sees_everything
        and view.visibility.sees_everything
        and not (wanted.underlying or wanted.product or wanted.reference)
    ):
        return [(cursor, raw) for cursor, raw, _ in decoded]
    items = [item for _, _, item in decoded]
    contracts = await locate_all(view.store, view.partitions, (item["contract_id"] for item in items))
    own, matching = [
        each.payments(items, contracts) if kind == "payment" else await each.events(view.store, items, contracts)
        for each in (view.visibility, asked)
    ]
    return [
        (cursor, raw if shown == item else encode(shown))
        for (cursor, raw, item), shown, match in zip(decoded, own, matching, strict=True)
        if shown and match and wanted.admits_contract(contracts[item["contract_id"]].stored.resolved)
    ]
