"""How an uploaded book differs from the contracts that the monitor has."""

from typing import cast

import msgspec

from ...engine.json_encoding import encode
from ...files.books.comparison import STILL_IN_A_BOOK, Book, Change, Comparison, Known, books_covered, compare
from ...models.records import Agreed, Refused
from ..contracts.single import agreed_terms
from ..index import queries
from ..index.queries import Db, Row
from ..reader import View
from ..visibility.in_sql import Filter


async def compare_with_desk(view: View, book: Book, we: str | None) -> Comparison:
    """`we` is the party whose book it is, if its mapping says."""
    answers = msgspec.json.decode(encode(await agreed_terms(view, book)))
    known = {each["id"]: Known.of(each) for each in answers}
    books = books_covered(book, known)

    def expected(db: Db) -> list[str]:
        rows = queries.all_contracts(db, Filter(party=we, scope=view.scope)) if books else ()
        return [row["id"] for row in rows if row["status"] in STILL_IN_A_BOOK and row["book"] in books]

    return compare(book, known, await view.ask(expected))


def shown(view: View, comparison: Comparison) -> Row:
    return {
        "new": [cast(Agreed, row.record).id for row in comparison.new],
        "changed": [_change(view, each) for each in comparison.changed],
        "gone": comparison.gone,
        "unchanged": len(comparison.unchanged),
    }


def _change(view: View, change: Change) -> Row:
    try:
        change.amendment("-", None)
        refusal = None
    except Refused as cause:
        refusal = view.voice.say(str(cause))
    terms = [{"term": name, "was": was, "now": now} for name, (was, now) in change.terms.items()]
    return {"id": change.known.contract.id, "terms": terms, "refusal": refusal}
