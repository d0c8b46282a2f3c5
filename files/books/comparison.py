"""Compares a book with the contracts already known: which rows are new, which have changed, and which are gone."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from hashlib import blake2b
from typing import Any, NamedTuple, Self, cast

from ...models.contracts.structure import Structure
from ...models.messages import Message
from ...models.records import Agreed, Incoming, Record, Refused, build_record, field_of, fingerprint
from ...rules.barrier_resolution import level_names
from ..context import Item

STILL_IN_A_BOOK = ("active", "awaiting_knock_in", "pending_valuation")
Book = Mapping[str, Incoming | None]
"""A file's contracts by id, with None for a row that was refused."""
_LABELS = ("book", "product", "references.")
_FIXED = ("type", "asset", "underlying", "series")


class Known(NamedTuple):
    """A contract as it was agreed, with its amendments."""

    contract: Agreed
    status: str = "active"
    adjusted: Mapping[str, Decimal] = {}
    """The terms that corporate actions, unwinds and early exercises have changed since, as they are now."""
    commands: int = 0
    transferred: Mapping[str, str | None] = {}
    """Its `holder` and its `writer` now, where a transfer has changed them."""
    structure: str | None = None
    restructured: bool = False

    @classmethod
    def of(cls, answer: Mapping[str, Any]) -> Self:
        """From one contract of `GET /v1/terms`."""
        adjusted = {name: Decimal(value) for name, value in answer["adjusted"].items()}
        agreed = cast(Agreed, build_record(answer["agreed"]))
        transferred = {role: answer[role] for role in ("holder", "writer") if answer[role] != getattr(agreed, role)}
        rest = answer["commands"], transferred, answer["structure"], answer["restructured"]
        return cls(agreed, answer["status"], adjusted, *rest)


class Change(NamedTuple):
    row: Incoming
    known: Known
    terms: dict[str, tuple[Any, Any]]
    """Each term that differs, such as `barrier.knock_out`, with its known value and the row's."""

    def amendment(self, by: str, why: str | None) -> Record:
        """The command that gives the known contract the row's terms. Refused where that could be wrong."""
        if fixed := [name for name in self.terms if name in _FIXED or name.endswith(".symbol")]:
            raise Refused(
                Message("its {name} cannot be amended: cancel it, and book it again under a new id", name=fixed[0])
            )
        if self.known.restructured and not all(name.startswith(_LABELS) for name in self.terms):
            raise Refused(
                Message(
                    "it has been amended from a date, and this would set the terms of the trade date: send a record"
                )
            )
        # `barriers` is replaced whole, so any change of it would also set the row's levels.
        touched = {name.partition(".")[0] if name.startswith("barriers.") else name for name in self.terms}
        at_risk = {
            *_adjustable(self.known),
            *(("strike", "quantity", "barriers") if self.known.contract.type == "contract" else ()),
        }
        resets_initials = all(any(name.startswith("underlyings.") for name in some) for some in (touched, at_risk))
        if self.known.adjusted and (touched & at_risk or resets_initials):
            raise Refused(
                Message(
                    "an unwind or a corporate action has changed it, and an amendment sets the terms of the trade "
                    "date: send that as a record"
                )
            )
        if self.known.transferred and self.terms.keys() & {"holder", "writer"}:
            raise Refused(
                Message("it has been transferred, and an amendment sets the parties of the trade date: send a transfer")
            )
        known, changed = self.known.contract.model_dump(), {name.partition(".")[0] for name in self.terms}
        _, row = _in_one_form(self.known.contract, cast(Agreed, self.row.record))
        changes: dict[str, Any] = {"barrier": None} if "barriers" in changed and known.get("barrier") else {}
        for name in sorted(changed):
            value = getattr(row, name)
            if (
                isinstance(known[name], dict) and value is not None
            ):  # The row may have this part's other terms adjusted.
                differing = {term.partition(".")[2] for term in self.terms if term.startswith(f"{name}.")}
                value = known[name] | value.model_dump(include=differing)
            changes[name] = value
        # Sent again before the monitor has taken it, it has the same id. A later change has another.
        mark = f"{fingerprint(self.known.contract)} {self.known.commands} {fingerprint(self.row.record)}"
        name = f"amend-{blake2b(mark.encode(), digest_size=8).hexdigest()}"
        fields = {"id": name, "contract_id": self.known.contract.id, "changes": changes, "by": by, "why": why}
        return build_record({"type": "amend", **fields})


@dataclass
class Comparison:
    new: list[Incoming] = field(default_factory=list[Incoming])
    changed: list[Change] = field(default_factory=list[Change])
    unchanged: list[Incoming] = field(default_factory=list[Incoming])
    structures: dict[str, str | None] = field(default_factory=dict[str, str | None])
    """For each known contract, the structure that it is a leg of."""
    gone: list[str] = field(default_factory=list[str])


def books_covered(book: Book, known: Mapping[str, Known]) -> set[str | None]:
    """A live contract of these books, and of the file's own party, is gone if the file lacks it.

    A file that has no known contract is one of new trades, so nothing is gone from it.
    """
    return {cast(Agreed, row.record).book for row in book.values() if row} if known else set()


def compare(book: Book, known: Mapping[str, Known], expected: list[str]) -> Comparison:
    """`expected` are the ids that the book should still have."""
    comparison = Comparison(gone=[name for name in expected if name not in book])
    comparison.structures = {name: each.structure for name, each in known.items()}
    for name, row in book.items():
        if row is None:
            continue
        if name not in known:
            comparison.new.append(row)
        elif terms := _differences(known[name], cast(Agreed, row.record)):
            comparison.changed.append(Change(row, known[name], terms))
        else:
            comparison.unchanged.append(row)
    return comparison


def only_changes(
    items: Iterable[Item], comparison: Comparison, by: str | None, why: str | None, *, refuses: bool = True
) -> Iterator[Item]:
    """Leave out the unchanged contracts. A changed one becomes an amendment if somebody (`by`) answers for it.

    One that cannot is refused or, without `refuses`, left out. That is for a caller who has shown it already.
    """
    unchanged = {cast(Agreed, row.record).id: row.record for row in comparison.unchanged}
    changed = {change.known.contract.id: change for change in comparison.changed}
    for item in _known_structures_as_legs(items, comparison):
        if not (isinstance(item, Incoming) and isinstance(item.record, Agreed)):
            yield item
        elif (change := changed.get(item.record.id)) and change.row.record == item.record:
            try:
                if by is None:
                    raise Refused(Message("has changed, and was not sent. To amend it, say --amend --by NAME"))
                yield Incoming(item.origin, change.amendment(by, why))
            except Refused as refusal:
                yield from [item.refused(refusal)] * refuses
        elif unchanged.get(item.record.id) != item.record:
            yield item


def _known_structures_as_legs(items: Iterable[Item], comparison: Comparison) -> Iterator[Item]:
    """Any other structure is sent whole. The monitor refuses it if some of its legs are registered."""
    for item in items:
        record = item.record if isinstance(item, Incoming) else None
        if isinstance(record, Structure) and all(comparison.structures.get(leg.id) == record.id for leg in record.legs):
            yield from (Incoming(item.origin, leg) for leg in record.legs)
        else:
            yield item


def _differences(known: Known, contract: Agreed) -> dict[str, tuple[Any, Any]]:
    """A desk may keep either a term as it was agreed, or as it is now. Neither is a change."""
    if known.contract == contract:
        return {}
    # Only the first day's file needs to say how a contract was opened.
    contract = contract.model_copy(update={"opening": contract.opening or known.contract.opening})
    agreed, contract = _in_one_form(known.contract, contract)
    known, before, after = known._replace(contract=agreed), _flat(agreed), _flat(contract)
    adjusted = {**dict(zip(_adjustable(known), known.adjusted.values(), strict=True)), **known.transferred}
    return {
        name: (before.get(name), after.get(name))
        for name in before | after
        if after.get(name) not in (before.get(name), adjusted.get(name, before.get(name)))
    }


def _in_one_form(agreed: Agreed, row: Agreed) -> tuple[Agreed, Agreed]:
    """`barrier` is a short way of writing `barriers`. If the two use different ways, both get the long one."""
    if (
        agreed.type == "note"
        or row.type == "note"
        or not ((agreed.barrier and row.barriers) or (agreed.barriers and row.barrier))
    ):
        return agreed, row
    first, second = (each.model_copy(update={"barrier": None, "barriers": each.all_barriers}) for each in (agreed, row))
    return first, second


def _adjustable(known: Known) -> list[str]:
    group = "barrier" if field_of(known.contract, "barrier") else "barriers"
    return [f"{group}.{name}" if name.startswith("knock_") else name for name in known.adjusted]


def _flat(contract: Agreed) -> dict[str, Any]:
    terms: dict[str, Any] = {}
    for name, value in contract.model_dump(
        exclude_none=True, exclude={"barriers", "underlyings", "observations"}
    ).items():
        parts = cast(dict[str, Any], value) if isinstance(value, dict) else None
        terms |= {name: value} if parts is None else {f"{name}.{part}": each for part, each in parts.items()}
    if contract.type == "note":
        listed = {f"underlyings.{each.symbol}": each for each in contract.underlyings}
        for name, part in (listed | {f"observations.{each.date}": each for each in contract.observations}).items():
            terms |= {f"{name}.{field}": value for field, value in part.model_dump(exclude_none=True).items()}
        return terms
    names = level_names([(each.kind, each.direction) for each in contract.barriers])
    for name, barrier in zip(names, contract.barriers, strict=True):
        parts = barrier.model_dump(exclude_none=True, exclude={"kind", "level"})
        terms |= {f"barriers.{name}": barrier.level} | {f"barriers.{name}.{part}": each for part, each in parts.items()}
    return terms
