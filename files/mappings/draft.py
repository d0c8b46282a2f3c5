"""Drafts a mapping file. Whatever moves money and cannot be seen in the table is left open, as a question."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from ..cells import SCALED
from ..context import ticker
from ..text import folded
from .columns import CONTRACTS, KINDS, Column
from .mapping_file import OPEN, PASS_OVER, TAKE, WORDS_ONLY, key_of
from .recognition import Proposal, Recognition, asset_by_ticker, recognise, terms_in
from .words import WORDS, spellings

_INTRODUCTION = f"""\
# How Gatilho reads this desk's tables. Replace each "{OPEN}", check the rest, and give this file as --mapping.
# A column's role is a field, "{PASS_OVER}", or "{WORDS_ONLY}". The manual's page on mappings lists the fields.
"""
_MOST_WORDS = 40
_FROM_TICKER = "PETR4 is an equity, IBOV an index, USD/BRL fx. Name any other ticker in [table.assets]"
_ONE_FOR_ALL_ROWS = (
    "right",
    "side",
    "barrier.direction",
    "barrier.monitoring",
    *(f"knock_{kind}.{term}" for kind in ("in", "out") for term in ("monitoring", "at_level")),
)
_PRODUCTS = [f"{right} {barrier}" for right in WORDS["right"] for barrier in WORDS["barrier_type"]]


class Question(NamedTuple):
    """One line of a draft, for a form to ask."""

    key: str
    section: str
    """Such as "columns", "words" or "defaults". Empty for a setting of a table or of the file."""
    name: str
    column: str | None
    """The heading whose word it asks about."""
    answer: str
    """What was proposed or answered. `OPEN` if neither."""
    choices: Sequence[str]
    """With none, it is answered in free text."""
    examples: Sequence[str]


def draft(tables: Sequence[Recognition], other_sheets: Sequence[str]) -> str:
    return Draft(tables, other_sheets, {}).text


class Draft:
    """`answers` go by the questions' keys. An answer about a column can raise further questions, or remove some."""

    def __init__(self, tables: Sequence[Recognition], other_sheets: Sequence[str], answers: Mapping[str, str]) -> None:
        self._answers, self._sheet = answers, ""
        self.questions: list[Question] = []
        self.portuguese: dict[str, dict[str, str]] = {}
        """By sheet, as in the questions' keys: B3's term for each role that its columns may have."""
        tables = [self._with_answers(each, has_others=len(tables) > 1) for each in tables]
        lines = [_INTRODUCTION]
        if any(each.fields & {"side", "counterparty"} for each in tables):
            lines.append(self._ask("", "we", comment="our own name, as the holder or the writer of these contracts"))
        if other_sheets:
            lines.append(
                f"# pass_over_sheets = [{', '.join(map(_quoted, other_sheets))}]  # if they hold nothing to load"
            )
        for each in tables:
            self._sheet = each.table.grid.sheet or "" if len(tables) > 1 else ""
            lines += self._table(each)
        self.text = "\n".join(lines) + "\n"

    @property
    def is_complete(self) -> bool:
        return all(question.answer != OPEN for question in self.questions)

    def _table(self, found: Recognition) -> Iterator[str]:
        by_name = found.kind.by_name()
        self.portuguese[self._sheet] = {column.heading: column.portuguese for column in found.kind.columns}
        yield "\n[[table]]"
        yield self._ask("", "holds", found.kind.name, list(KINDS), ", ".join(KINDS))
        if self._sheet:
            yield _line("sheet", _quoted(self._sheet))
        if found.has_percent_levels:
            yield self._ask("", "percent_of", OPEN, ["strike"], '"strike", if a barrier of 105% is 105% of the strike')
        yield "\n[table.columns]"
        roles = [PASS_OVER, WORDS_ONLY, *(column.heading for column in found.kind.columns)]
        for each in found.proposals:
            column = by_name.get(each.role)
            hint = each.hint or f"it has {_examples(each)}" if each.role == OPEN else column.help if column else ""
            yield self._ask("columns", each.heading, column.heading if column else each.role, roles, hint, each.values)
        if scaled := [each for each in found.proposals if each.unit == SCALED and _may_be_numbers(each, by_name)]:
            yield "\n[table.scale]"
            yield from (
                self._ask("scale", each.heading, comment="what to multiply by: 1000 for thousands") for each in scaled
            )
        for each in found.proposals:
            if words := list(self._words(each)):
                yield from (f"\n[table.words.{_quoted(each.heading)}]", *words)
        if defaults := list(self._defaults(found)):
            yield from ("\n[table.defaults]", *defaults)
        tickers = [value for each in found.proposals if each.role == "underlying" for value in each.values]
        unknown = (
            [each for each in map(ticker, tickers) if not asset_by_ticker(each)] if "asset" not in found.fields else []
        )
        if unknown:
            yield "\n[table.assets]"
            yield from (
                self._ask("assets", each, OPEN, list(WORDS["asset"]), ", ".join(WORDS["asset"]))
                for each in list(dict.fromkeys(unknown))[:_MOST_WORDS]
            )

    def _words(self, proposal: Proposal) -> Iterator[str]:
        role, values = proposal.role, {key_of(value): value for value in proposal.values}.values()
        if role in WORDS and role != "side":
            values = [value for value in values if folded(value) not in spellings(role)]
        for value in list(values)[:_MOST_WORDS]:
            if role == WORDS_ONLY:
                yield self._terms(proposal.heading, value)
            elif role == "side":
                help_ = '"we_buy" if we then hold the option, "we_sell" if we write it'
                yield self._ask("words", value, OPEN, ["we_buy", "we_sell"], help_, column=proposal.heading)
            elif role in WORDS:
                yield self._ask(
                    "words", value, OPEN, list(WORDS[role]), ", ".join(WORDS[role]), column=proposal.heading
                )

    def _terms(self, heading: str, value: str) -> str:
        if not (terms := terms_in(value)):
            line = self._ask("words", value, OPEN, [TAKE, PASS_OVER, *_PRODUCTS], "its terms, in { }", column=heading)
            if not (terms := terms_in(self.questions[-1].answer)):
                return line
        return _line(_quoted(value), f"{{ {', '.join(f'{name} = {_quoted(word)}' for name, word in terms.items())} }}")

    def _defaults(self, found: Recognition) -> Iterator[str]:
        for column in dict.fromkeys(found.lacking()):
            if column.field == "asset":
                yield _line("asset", _quoted("from_ticker"), _FROM_TICKER)
            elif column.field in _ONE_FOR_ALL_ROWS:
                words = list(WORDS[column.field])
                yield self._ask(
                    "defaults", column.heading, OPEN, words, f"{' or '.join(words)}, for every row that needs it"
                )
            else:
                yield f"# No column was recognised as {column.heading}. Name one above, or give one value for all here."
        if found.kind is CONTRACTS and "rebate" in found.fields and "rebate_at" not in found.fields:
            line = self._ask("defaults", "rebate_at", "expiry", list(WORDS["rebate_at"]))
            is_usual = self.questions[-1].answer == "expiry"
            yield '# A rebate is paid at expiry, unless you add: rebate_at = "hit"' if is_usual else line

    def _with_answers(self, found: Recognition, *, has_others: bool) -> Recognition:
        """What a table holds and what each column is decide which other questions there are."""
        sheet = found.table.grid.sheet or "" if has_others else ""
        if kind := KINDS.get(self._answers.get(_key(sheet, "", None, "holds"), "")):
            found = recognise(found.table, kind)
        by_name, proposals = found.kind.by_name(), list[Proposal]()
        for each in found.proposals:
            given = self._answers.get(_key(sheet, "columns", None, each.heading), "")
            role = (
                by_name[given].field if given in by_name else given if given in (PASS_OVER, WORDS_ONLY) else each.role
            )
            proposals.append(each._replace(role=role))
        return replace(found, proposals=proposals)

    def _ask(
        self,
        section: str,
        name: str,
        proposed: str = OPEN,
        choices: Sequence[str] = (),
        comment: str = "",
        examples: Sequence[str] = (),
        column: str | None = None,
    ) -> str:
        key = _key(self._sheet, section, column, name)
        given = self._answers.get(key, "").strip()
        answer = given if given and (given in choices or not choices) else proposed
        self.questions.append(
            Question(
                key,
                section,
                name,
                column,
                answer,
                choices,
                [each.removesuffix(" 00:00:00")[:24] for each in examples[:3]],
            )
        )
        return _line(name if section in ("", "defaults") else _quoted(name), _quoted(answer), comment)


def _key(sheet: str, section: str, column: str | None, name: str) -> str:
    return "|".join((sheet, section, column or "", name))


def _may_be_numbers(proposal: Proposal, by_name: dict[str, Column]) -> bool:
    column = by_name.get(proposal.role)
    return column.kind in ("number", "level") if column else proposal.role == OPEN


def _examples(proposal: Proposal) -> str:
    return ", ".join(_quoted(value[:24]) for value in proposal.values[:3]) or "nothing in it"


def _line(key: str, value: str, comment: str = "") -> str:
    return f"{key} = {value}" + (f"  # {comment}" if comment else "")


def _quoted(text: str) -> str:
    """JSON's strings are TOML's, but for one control character."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
