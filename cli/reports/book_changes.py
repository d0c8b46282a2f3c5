"""Shows what a book would change in a running monitor, before `gatilho load` sends any of it."""

from typing import TYPE_CHECKING, Any, cast

from ...files.books.comparison import STILL_IN_A_BOOK, Book, Comparison, Known, books_covered, compare
from ...models.records import Agreed
from ..terminal import count, out, print_table

if TYPE_CHECKING:
    from ..http_client import Client

_SHOWN = 200


def compare_with_monitor(book: Book, client: "Client", we: str | None) -> Comparison:
    known = {each["id"]: Known.of(each) for each in client.terms(list(book))}
    books = books_covered(book, known)
    expected = [
        summary["id"]
        for name in ([None] if None in books else books)
        for status in STILL_IN_A_BOOK
        for summary in client.contracts(book=name, party=we, status=status)
        if summary["book"] in books
    ]
    return compare(book, known, sorted(expected))


def print_comparison(comparison: Comparison, against: str) -> None:
    rows = [
        (change.known.contract.id, "changed", name, _shown(before), _shown(after))
        for change in comparison.changed
        for name, (before, after) in change.terms.items()
    ]
    rows += [(name, "gone", "", "", "") for name in comparison.gone]
    if comparison.changed or comparison.unchanged:
        rows += [(cast(Agreed, row.record).id, "new", "", "", "") for row in comparison.new]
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


def _shown(value: object) -> str:
    return "" if value is None else " ".join(map(str, cast(Any, value))) if isinstance(value, tuple) else str(value)
