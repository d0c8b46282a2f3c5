"""Writes the first draft of a mapping file. Whatever moves money and cannot be seen in the table is left open."""

import json
from collections.abc import Iterator, Sequence

from ..cells import SCALED
from ..text import folded
from .columns import CONTRACTS, Column
from .mapping_file import OPEN, PASS_OVER, WORDS_ONLY, key_of
from .recognition import Proposal, Recognition, terms_in
from .words import WORDS, spellings

_INTRODUCTION = f"""\
# How Gatilho reads this desk's tables. Replace each "{OPEN}", check the rest, and give this file as --mapping.
# A column's role is a field, "{PASS_OVER}", or "{WORDS_ONLY}". The manual's page on mappings lists the fields.
"""
_MOST_WORDS = 40
_FROM_TICKER = "PETR4 is an equity, IBOV an index, USD/BRL fx. Name any other ticker in [table.assets]"
_ONE_FOR_ALL_ROWS = ("right", "side", "barrier.direction", "barrier.monitoring")


def draft(tables: Sequence[Recognition], other_sheets: Sequence[str]) -> str:
    lines = [_INTRODUCTION]
    if any(each.fields & {"side", "counterparty"} for each in tables):
        lines.append(_line("we", OPEN, "our own name, as the holder or the writer of these contracts"))
    if other_sheets:
        lines.append(f"# pass_over_sheets = [{', '.join(map(_quoted, other_sheets))}]  # if they hold nothing to load")
    for each in tables:
        lines += _table(each, is_alone=len(tables) == 1)
    return "\n".join(lines) + "\n"


def _table(found: Recognition, *, is_alone: bool) -> Iterator[str]:
    by_name = found.kind.by_name()
    yield "\n[[table]]"
    yield _line("holds", found.kind.name, "contracts, unwinds, corporate_actions or marks")
    if found.table.grid.sheet and not is_alone:
        yield _line("sheet", found.table.grid.sheet)
    if found.has_percent_levels:
        yield _line("percent_of", OPEN, '"strike", if a barrier of 105% is 105% of the strike')
    yield "\n[table.columns]"
    for each in found.proposals:
        column = by_name.get(each.role)
        hint = each.hint or f"it has {_examples(each)}" if each.role == OPEN else column.help if column else ""
        yield _line(_quoted(each.heading), column.heading if column else each.role, hint)
    if scaled := [each for each in found.proposals if each.unit == SCALED and _may_be_numbers(each, by_name)]:
        yield "\n[table.scale]"
        yield from (_line(_quoted(each.heading), OPEN, "what to multiply by: 1000 for thousands") for each in scaled)
    for each in found.proposals:
        if words := list(_words(each))[:_MOST_WORDS]:
            yield from (f"\n[table.words.{_quoted(each.heading)}]", *words)
    if defaults := list(_defaults(found)):
        yield from ("\n[table.defaults]", *defaults)


def _may_be_numbers(proposal: Proposal, by_name: dict[str, Column]) -> bool:
    column = by_name.get(proposal.role)
    return column.kind in ("number", "level") if column else proposal.role == OPEN


def _words(proposal: Proposal) -> Iterator[str]:
    for value in {key_of(value): value for value in proposal.values}.values():
        if proposal.role == WORDS_ONLY:
            terms = ", ".join(f"{name} = {_quoted(word)}" for name, word in terms_in(value).items())
            yield f"{_quoted(value)} = {{ {terms} }}" if terms else _line(_quoted(value), OPEN, "its terms, in { }")
        elif proposal.role == "side":
            yield _line(_quoted(value), OPEN, '"we_buy" if we then hold the option, "we_sell" if we write it')
        elif proposal.role in WORDS and folded(value) not in spellings(proposal.role):
            yield _line(_quoted(value), OPEN, ", ".join(WORDS[proposal.role]))


def _defaults(found: Recognition) -> Iterator[str]:
    for column in found.lacking():
        if column.field == "asset":
            yield _line("asset", "from_ticker", _FROM_TICKER)
        elif column.field in _ONE_FOR_ALL_ROWS:
            yield _line(column.heading, OPEN, f"{' or '.join(WORDS[column.field])}, for every row that needs it")
        else:
            yield f"# No column was recognised as {column.heading}. Name one above, or give one value for all here."
    if found.kind is CONTRACTS and "rebate" in found.fields and "rebate_at" not in found.fields:
        yield '# A rebate is paid at expiry, unless you add: rebate_at = "hit"'


def _examples(proposal: Proposal) -> str:
    return ", ".join(_quoted(value[:24]) for value in proposal.values[:3]) or "nothing in it"


def _line(key: str, value: str, comment: str = "") -> str:
    return f"{key} = {_quoted(value)}" + (f"  # {comment}" if comment else "")


def _quoted(text: str) -> str:
    """JSON's strings are TOML's, but for one control character."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
