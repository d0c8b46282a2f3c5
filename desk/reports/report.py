"""What every report is made of."""

from collections.abc import Sequence
from typing import NamedTuple

from ...models.messages import Message
from ...models.values import SAO_PAULO
from ..index.queries import Row
from ..lists import ContractFilter
from ..reader import View

Facts = list[tuple[str, str]]


class Part(NamedTuple):
    name: str
    title: str
    columns: Sequence[str]
    rows: list[Row]


class Report(NamedTuple):
    name: str
    title: str
    facts: Facts
    parts: list[Part]


def heading_facts(view: View, wanted: ContractFilter) -> Facts:
    """What it was limited to, and when it was made."""
    named = {
        Message("Party"): wanted.party,
        Message("Book"): wanted.book,
        Message("Underlying"): wanted.underlying,
        Message("Product"): wanted.product,
        Message("Limited to"): view.scope and ", ".join((*view.scope.books, *view.scope.parties)),
    }
    now = view.desk.now().astimezone(SAO_PAULO)
    made = Message("{day} {time:%H:%M:%S} (São Paulo)", day=now.date(), time=now)
    return [*((label, value) for label, value in named.items() if value), (Message("Made"), made)]
