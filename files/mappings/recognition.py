"""Works out what a desk's own columns probably hold. This only ever proposes: a mapping decides."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

from ..cells import PERCENT, is_nothing, parse_heading
from ..tables import Row, Table
from ..text import folded
from .columns import CONTRACTS, KINDS, NOTES, REMARKS, SLOTS, Column, TableKind
from .layout import is_marked_own
from .legs import numbered_legs
from .mapping_file import OPEN, PASS_OVER, WORDS_ONLY, numbered
from .words import spellings

_OF_A_TRADE = (
    "operacao nooperacao noperacao numerooperacao numerodaoperacao boleta noboleta nocontrato deal dealid tradeid"
)
_DESKS_NAMES = {
    "contracts": {
        "id": f"{_OF_A_TRADE} ticket ref referencia reference",
        "underlying": "paridade par pair ccypair ticker papel subjacente underlier",
        "right": "cp putcall optiontype",
        "side": "compravenda cv buysell bs lado side posicao ponta",
        "counterparty": "cliente contraparte counterparty client cpty",
        "trade_date": "dataoperacao dtoperacao datanegocio datainicio inicio dealdate",
        "expiry": "vcto venc datavencimento dtvencimento dtvenc maturity maturitydate expiration expirydate",
        "quantity": "qty quant quantidadeativa",
        "strike": "strikeprice valordostrike",
        "book": "mesa desk portfolio",
        "barrier_type": "barriertype barreiratipo",
        "barrier_level": "barrier barrierlevel nivelbarreira barreiranivel",
        "barrier.knock_in": "ki barreiraki",
        "barrier.knock_out": "ko barreirako",
        "barrier.monitoring": "monitoramento",
    },
    "notes": {
        "id": f"{_OF_A_TRADE} coe codigocoe codigodocoe",
        "holder": "cliente investidor client investor",
        "trade_date": "dataemissao datadeemissao emissao issuedate",
        "nominal": "pu vn facevalue denomination",
        "protection": "capitalgarantido capitalprotection protecaodecapital",
        "schedule.last": "maturity maturitydate vcto",
    },
    "unwinds": {"contract_id": _OF_A_TRADE, "quantity": "qty"},
    "corporate_actions": {},
    "marks": {},
    "instruction_results": {},
}
_NO_TERM = re.compile(r"trader|operador|sales|vendedor|mtm|pnl|p&l|resultado|delta|gamm?a|vega|theta|rho|vol|cnpj|cpf")
_NOTIONAL = re.compile(r"no[ct]ional|financeiro|valornocional")
_BUY_OR_SELL = {"compra", "venda", "c", "v"}
_TOLD_BY_VALUES = ("right", "barrier_type", "barrier.monitoring", "style")
_ROWS_LOOKED_AT = 5_000
_LEVELS = {"barrier_level", "barrier.knock_in", "barrier.knock_out"}
_ONLY_OF_NOTES = {"nominal", "protection", "participation", "memory", "schedule.coupon", "schedule.call_level"}
_ASSETS = {
    "equity": re.compile(r"[A-Z][A-Z0-9][A-Z]{2}([3-8]|11|3[1-9])"),
    "index": re.compile(r"IBOV|IBXL|IBXX|SMLL"),
    "fx": re.compile(r"[A-Z]{3}/[A-Z]{3}"),
    "rate_index": re.compile(r"INDEX:.+"),
}


class Proposal(NamedTuple):
    heading: str
    role: str
    """A field, `PASS_OVER`, `WORDS_ONLY` or `OPEN`."""
    values: list[str]
    """The column's different values."""
    unit: str | None
    hint: str = ""


@dataclass
class Recognition:
    table: Table
    kind: TableKind
    proposals: list[Proposal] = field(default_factory=list[Proposal])

    @property
    def fields(self) -> set[str]:
        in_words = (terms_in(value) for each in self.proposals if each.role == WORDS_ONLY for value in each.values)
        return {each.role for each in self.proposals}.union(*in_words)

    @property
    def has_percent_levels(self) -> bool:
        levels = [each for each in self.proposals if each.role in _LEVELS]
        in_percent = any(each.unit == PERCENT or any(value.endswith("%") for value in each.values) for each in levels)
        return in_percent and "barrier.proportional" not in self.fields

    def lacking(self) -> list[Column]:
        """The terms that its records need, and that no column gives."""
        fields, needed = self.fields, list(self.kind.required)
        if self.kind is CONTRACTS:
            if "series" in fields:
                needed = [name for name in needed if name not in ("underlying", "right", "expiry")]
            if fields & SLOTS.keys() and not any(name.endswith("monitoring") for name in fields):
                needed.append("barrier.monitoring")
            if fields & _LEVELS:
                needed += ["barrier.monitoring"] + ["barrier.direction"] * ("barrier_type" not in fields)
            needed += ["side"] * ("counterparty" in fields)
        if self.kind is NOTES:
            fields |= {"member.symbol"} if "member_1.symbol" in fields else set()
            needed += ["schedule.last"] * ("schedule.dates" not in fields)
            for kind in (kind for kind in ("knock_in", "knock_out") if f"{kind}.level" in fields):
                needed += [f"{kind}.monitoring", f"{kind}.at_level"]
        by_name = self.kind.by_name()
        return [by_name[name] for name in needed if name not in fields]


def _fields_by_name(kind: TableKind) -> dict[str, str]:
    desks = {name: field for field, names in _DESKS_NAMES[kind.name].items() for name in names.split()}
    return desks | {name: column.field for name, column in kind.by_heading().items()}


_FIELDS = {kind.name: _fields_by_name(kind) for kind in KINDS.values()}


def resembles_a_book(headings: set[str]) -> bool:
    """Whether these are plainly the headings of contracts, in anybody's words."""
    fields = {_FIELDS["contracts"].get(name) for name in headings}
    has_prices = headings & {"close", "high", "low", "fechamento", "maxima", "maximo", "ultimo", "ajuste", "last"}
    return len(fields & {*CONTRACTS.required}) >= 4 and bool(fields & {"strike", "expiry"}) and not has_prices


def resembles_notes(headings: set[str]) -> bool:
    """Whether these are plainly the headings of notes. A desk's options may have one of them, and no second."""
    fields = {_FIELDS["notes"].get(name) for name in headings}
    is_of_options = any(_FIELDS["contracts"].get(name) == "right" for name in headings)
    return len(fields & _ONLY_OF_NOTES) >= 2 and len(fields - {None}) >= 4 and not is_of_options


def likeliest_kind(table: Table) -> TableKind:
    if resembles_notes(set(table.names)):
        return NOTES
    if resembles_a_book(set(table.names)):
        return CONTRACTS

    def share_found(kind: TableKind) -> tuple[int, float]:
        found = {_FIELDS[kind.name].get(name) for name in table.names} - {None}
        return len(found), len(found & {*kind.required}) / len(kind.required)

    return max(KINDS.values(), key=share_found)


def recognise(table: Table, kind: TableKind) -> Recognition:
    rows = [row for row in islice(table.rows(), _ROWS_LOOKED_AT) if not _is_total(row)]
    legs = numbered_legs(table.headings) if kind is CONTRACTS else {}
    names = [parse_heading(legs[each][0] if each in legs else each).name for each in table.headings]
    recognition, known = Recognition(table, kind), [_FIELDS[kind.name].get(name) for name in names]
    for index, (heading, name) in enumerate(zip(numbered(table.headings), names, strict=True)):
        if is_marked_own(heading) or name in kind.passed_over.split() or heading.startswith("references."):
            continue
        values = list(dict.fromkeys(str(row.cells[index]) for row in rows if not is_nothing(row.cells[index])))
        role, hint = known[index] or OPEN, ""
        if kind is CONTRACTS and role in (OPEN, "barrier_level") and name not in REMARKS and values:
            role = _role_by_values(values) or role
        if role == OPEN:
            if name in REMARKS or _NO_TERM.fullmatch(name) or (_NOTIONAL.fullmatch(name) and "quantity" in known):
                role = PASS_OVER
            elif _NOTIONAL.fullmatch(name):
                hint = '"quantity", if it counts options or the base currency of a parity'
            elif values and {*map(folded, values)} <= _BUY_OR_SELL:
                hint = '"right" if it means call or put, "side" if it means who bought'
        recognition.proposals.append(Proposal(heading, role, values, table.unit(index), hint))
    roles = [(each.role, legs.get(each.heading, ("", 0))[1]) for each in recognition.proposals]
    for index, each in enumerate(recognition.proposals):
        if each.role not in (OPEN, PASS_OVER, WORDS_ONLY) and roles.count(roles[index]) > 1:
            recognition.proposals[index] = each._replace(role=OPEN, hint=f"another column could give {each.role} too")
    return recognition


def _is_total(row: Row) -> bool:
    return row.says_total and 2 * sum(not is_nothing(cell) for cell in row.cells) <= len(row.cells)


def _role_by_values(values: Iterable[str]) -> str | None:
    words = {folded(value) for value in values}
    for name in _TOLD_BY_VALUES:
        if words <= spellings(name).keys() - _BUY_OR_SELL:
            return name
    return WORDS_ONLY if any(len(terms_in(value)) > 1 for value in values) else None


def terms_in(value: str) -> dict[str, str]:
    """The terms of a cell such as "Call Up and Out". Empty unless all of it is understood."""
    found = re.fullmatch(r"(.*?)(call|put)(.*)", folded(value))
    rest = found[1] + found[3] if found else ""
    barrier = spellings("barrier_type").get(rest)
    if not found or (rest and not barrier):
        return {}
    return {"right": found[2]} | ({"barrier_type": barrier} if barrier else {})


def asset_by_ticker(symbol: str) -> str | None:
    return next((asset for asset, shape in _ASSETS.items() if shape.fullmatch(symbol)), None)
