"""Joins the rows of a book that are legs of one structure."""

import re
from collections.abc import Iterator
from functools import partial
from typing import cast

from ...models.contracts.contract import Contract
from ...models.messages import Message, with_fields_named
from ...models.records import Incoming, Record, Refused, Reject, build_record
from ..context import Item


class StructureRows:
    def __init__(self, we: str | None, *, may_have_one_leg: bool = False) -> None:
        """A structure's holder is `we` if that is one of its parties, and else its first row's holder."""
        self._we, self._may_have_one_leg = we, may_have_one_leg
        self._rows: dict[str, list[Item]] = {}
        self._names: dict[str, set[str]] = {}
        self._unplaced: str | None = None

    def add(self, structure: str, name: str | None, row: Item) -> None:
        rows = self._rows.setdefault(structure, [])
        if not (isinstance(row, Incoming) and any(isinstance(r, Incoming) and r.record == row.record for r in rows)):
            rows.append(row)
        self._names.setdefault(structure, set()).update(filter(None, [name]))

    def add_unreadable(self, row: Reject) -> None:
        """For a row whose structure could not be read. It may be a leg of any of them."""
        self._unplaced = row.origin

    def records(self) -> Iterator[Item]:
        """A structure is refused whole if any of its rows is."""
        for structure, rows in self._rows.items():
            good = [row for row in rows if isinstance(row, Incoming)]
            bad = next((row.origin for row in rows if isinstance(row, Reject)), self._unplaced)
            try:
                if good:
                    yield Incoming(good[0].origin, self._record(structure, good, bad))
            except Refused as refusal:
                yield Reject.of(
                    good[0].origin, b"", Refused(Message("structure: {refusal}", refusal=refusal), structure[:64])
                )

    def _record(self, structure: str, rows: list[Incoming], bad: str | None) -> Record:
        if bad:
            raise Refused(Message("is left out whole, because of {bad}", bad=bad.rpartition(", ")[2]))
        if len(names := sorted(self._names[structure])) > 1:
            raise Refused(Message("its rows name it both {first} and {names}", first=names[0], names=names[1]))
        legs = [cast(Contract, row.record) for row in rows]
        if len(legs) < 2 and self._may_have_one_leg:
            return legs[0]
        if len(legs) < 2:
            raise Refused(Message("has only this row, and needs at least two legs"))
        holder, writer = legs[0].holder, legs[0].writer
        if holder is None or writer is None:
            raise Refused(Message("its legs need a holder and a writer"))
        holder, writer = (writer, holder) if writer == self._we else (holder, writer)
        fields = {"id": structure, "name": names[0] if names else None, "holder": holder, "writer": writer}
        try:
            return build_record({"type": "structure", **fields, "legs": legs})
        except Refused as refusal:
            by_its_id = partial(re.sub, r"legs\.(\d+)", lambda leg: legs[int(leg[1])].id)
            raise Refused(with_fields_named(str(refusal), by_its_id)) from None
