"""Shows what a book would change in a running monitor, before `gatilho load` sends any of it."""

from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from typing import TYPE_CHECKING, Any, cast

from ...files.books.comparison import Comparison, Known, compare
from ...files.context import Item
from ...models.contracts.contract import Contract
from ...models.contracts.structure import Structure
from ...models.records import Incoming, Refused, build_record
from ..terminal import count, out, print_table

if TYPE_CHECKING:
    from ..http_client import Client

_LIVE = ("active", "awaiting_knock_in", "pending_valuation")
_SHOWN = 200


def compare_with_monitor(book: Mapping[str, Incoming | None], client: "Client", we: str | None) -> Comparison:
    """A contract is gone if it is live, is of the same books and party as the file, and is not in it.

    A file that has no known contract is one of new trades, so nothing is gone from it.
    """
    known = {each["id"]: _known(each) for each in client.terms(list(book))}
    books = {cast(Contract, row.record).book for row in book.values() if row}
    expected = [
        summary["id"]
        for name in ([None] if None in books else books)
        for status in (_LIVE if known else ())
        for summary in client.contracts(book=name, party=we, status=status)
        if summary["book"] in books
    ]
    return compare(book, known, sorted(expected))


def _known(answer: dict[str, Any]) -> Known:
    adjusted = {name: Decimal(value) for name, value in answer["adjusted"].items()}
    agreed = cast(Contract, build_record(answer["agreed"]))
    transferred = {role: answer[role] for role in ("holder", "writer") if answer[role] != getattr(agreed, role)}
    return Known(
        agreed, answer["status"], adjusted, answer["commands"], transferred, answer["structure"], answer["restructured"]
    )


def print_comparison(comparison: Comparison, against: str) -> None:
    rows = [
        (change.known.contract.id, "changed", name, _shown(before), _shown(after))
        for change in comparison.changed
        for name, (before, after) in change.terms.items()
    ]
    rows += [(name, "gone", "", "", "") for name in comparison.gone]
    if comparison.changed or comparison.unchanged:
        rows += [(cast(Contract, row.record).id, "new", "", "", "") for row in comparison.new]
    if rows:
        print_table(("contract", "is", "term", "was", "now"), rows[:_SHOWN])
    if len(rows) > _SHOWN:
        out.print(f"... and {count(len(rows) - _SHOWN, 'more line')}")
    out.print(
        f"Against {against}: {len(comparison.new):,} new, {len(comparison.changed):,} changed, "
        f"{len(comparison.gone):,} gone, {len(comparison.unchanged):,} unchanged."
    )
    if comparison.gone:
        out.print("Nothing is sent for a contract that is gone. If it has ended, send its unwind or its cancel.")


def only_changes(items: Iterable[Item], comparison: Comparison, by: str | None, why: str | None) -> Iterator[Item]:
    """Leave out the unchanged contracts. A changed one becomes an amendment if somebody (`by`) answers for it."""
    unchanged = {cast(Contract, row.record).id: row.record for row in comparison.unchanged}
    changed = {change.known.contract.id: change for change in comparison.changed}
    for item in _known_structures_as_legs(items, comparison):
        if not (isinstance(item, Incoming) and isinstance(item.record, Contract)):
            yield item
        elif (change := changed.get(item.record.id)) and change.row.record == item.record:
            try:
                if by is None:
                    raise Refused("has changed, and was not sent. To amend it, say --amend --by NAME")
                yield Incoming(item.origin, change.amendment(by, why))
            except Refused as refusal:
                yield item.refused(refusal)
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


def _shown(value: object) -> str:
    return "" if value is None else " ".join(map(str, cast(Any, value))) if isinstance(value, tuple) else str(value)
