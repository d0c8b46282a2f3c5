"""The breaks between a statement and our own statuses and amounts."""

from collections.abc import Iterator, Sequence
from datetime import date
from functools import cache

from pydantic import BaseModel, Field

from ...models.messages import Message
from ...models.strict import Strict
from ...models.values import Day, Exact, Name
from ...rules.exact import total_of
from ..text import folded
from .cash_breaks import HOLDER, WRITER, Line, cash_breaks, likeliest_side, match_sums
from .ours import Break, Ours, Sum
from .reading import Statement, StatementRow

_LIVE = ("active", "awaiting_knock_in", "pending_valuation")
_Ids = tuple[str, ...]


class Compared(Strict):
    """The part of our book that a statement is about."""

    party: Name | None = None
    book: Name | None = None
    start: Day | None = Field(default=None, description="With a period, our cash in it that has no row is a break")
    end: Day | None = None
    side: Name | None = Field(default=None, description="The party that receives the positive amounts")
    whole_book: bool = Field(default=False, description="A contract that the statement lacks is a break")

    def has(self, day: date | None) -> bool:
        return day is None or (self.start or date.min) <= day <= (self.end or date.max)


class Reconciliation(BaseModel):
    is_clear: bool = Field(description="False with a break, or if what was compared is too little to tell")
    compared: int = Field(description="Contracts")
    statuses: int
    amounts: int
    breaks: list[Break]
    not_named: int = Field(description="Our contracts that the statement lacks, where that is no break")
    held: dict[str, Exact] = Field(description="The cash that we still hold back, by contract compared")
    not_compared: list[str] = Field(description="Headings")
    warnings: list[str]


def reconciled(statement: Statement, ours: Ours, wanted: Compared, warnings: Sequence[str]) -> Reconciliation:
    return _Comparison(statement, ours, wanted).result(list(warnings))


class _Comparison:
    def __init__(self, statement: Statement, ours: Ours, wanted: Compared) -> None:
        self._statement, self._contracts, self._wanted = statement, ours.contracts, wanted
        self._cash_of, self._has_period = cache(ours.cash_of), bool(wanted.start or wanted.end)
        self._by_other_name: dict[str, list[str]] = {}
        for name, contract in ours.contracts.items():
            for other in dict.fromkeys(contract.other_names):
                self._by_other_name.setdefault(other, []).append(name)
        self._breaks, self._lines = list[Break](), dict[_Ids, dict[object, Line]]()
        self._named, self._unknown, self._statuses, self._left_out = set[str](), set[str](), 0, 0
        self._lacks_payments = False

    def result(self, warnings: list[str]) -> Reconciliation:
        for row in self._statement.rows:
            self._take(row)
        lines = [line for some in self._lines.values() for line in some.values()]
        unmatched = list(self._match_sums())
        side = self._side([line for line in lines if not line.names_parties], warnings)
        self._breaks += [each for line in lines for each in cash_breaks(line, side)] + unmatched
        absent = [name for name in sorted(self._contracts.keys() - self._named) if self._is_expected(name)]
        if self._wanted.whole_book:
            self._breaks += [self._absent(name) for name in absent]
        if self._left_out:
            warnings.append(Message("rows outside the party, the book or the period: {count:,}", count=self._left_out))
        if self._lacks_payments:
            warnings.append(Message("due dates were not compared, since events do not have them"))
        too_little = list(self._too_little(len(lines)))
        return Reconciliation(
            is_clear=not (self._breaks or too_little),
            compared=len(self._named | self._unknown),
            statuses=self._statuses,
            amounts=len(lines),
            breaks=self._breaks,
            not_named=0 if self._wanted.whole_book else len(absent),
            held={name: held for name in sorted(self._named) if (held := self._cash_of(name).held)},
            not_compared=list(dict.fromkeys(self._statement.not_read)),
            warnings=[],
        ).model_copy(update={"warnings": warnings + too_little})

    def _too_little(self, amounts: int) -> Iterator[str]:
        if headings := self._statement.may_hide_amounts:
            yield Message(
                "no amount was compared, and there are figures under {headings}: "
                "head the amounts `amount`, or start a heading with # to have it passed over",
                headings=", ".join(headings),
            )
        elif not (amounts or self._statuses):
            yield Message("no status and no amount was compared")

    def _take(self, row: StatementRow) -> None:
        name, found = next(((name, ids) for name in row.names if (ids := self._ids_of(name))), (row.names[0], ()))
        party, ids = self._wanted.party, tuple(filter(self._is_within, found))
        is_of_others = (
            party and row.payer and row.receiver and folded(party) not in map(folded, (row.payer, row.receiver))
        )
        in_the_book = [each for each in found if self._wanted.book in (None, self._contracts[each].book)]
        if is_of_others or not self._wanted.has(row.due_date or row.pay_date) or (found and not in_the_book):
            self._left_out += 1
        elif not found:
            self._unknown.add(name)
            self._add_break(name, "contract", "absent", row.status or "present", row.origin)
        elif not ids:
            self._unknown.add(name)
            contract = self._contracts[found[0]]
            self._add_break(name, "party", f"{contract.holder or '-'}, {contract.writer or '-'}", party, row.origin)
        else:
            self._named.update(ids)
            self._compare_status(name, ids, row)
            if row.amount is not None:
                self._line_of(name, ids, row).rows.append(row)

    def _ids_of(self, name: str) -> _Ids:
        return (name,) if name in self._contracts else tuple(self._by_other_name.get(name, ()))

    def _is_within(self, name: str) -> bool:
        """A party that has passed a contract on still has the cash of its own time."""
        contract, party = self._contracts[name], self._wanted.party
        is_its = party in (None, contract.holder, contract.writer) or self._sums((name,), by_due_date=False)
        return self._wanted.book in (None, contract.book) and bool(is_its)

    def _is_expected(self, name: str) -> bool:
        if not self._is_within(name):
            return False
        is_listed = self._statuses and self._contracts[name].status in _LIVE
        return not self._has_period or bool(is_listed or self._sums((name,), by_due_date=False))

    def _compare_status(self, name: str, ids: _Ids, row: StatementRow) -> None:
        """A structure is live while any leg is. Once none is, the status of any leg will do."""
        statuses = sorted({self._contracts[each].status for each in ids})
        self._statuses += bool(row.status)
        if row.status and row.status not in ([each for each in statuses if each in _LIVE] or statuses):
            self._add_break(name, "status", ", ".join(statuses), row.status, row.origin)

    def _line_of(self, name: str, ids: _Ids, row: StatementRow) -> Line:
        by_due_date = bool(row.due_date) and self._cash_of(ids[0]).payments is not None
        self._lacks_payments |= bool(row.due_date) and not by_due_date
        day, first = row.due_date if by_due_date else row.pay_date or row.due_date, self._contracts[ids[0]]
        line = Line(name, {HOLDER: first.holder, WRITER: first.writer}, row.reason, day, by_due_date)
        return self._lines.setdefault(ids, {}).setdefault((row.reason, day, by_due_date), line)

    def _sums(self, ids: _Ids, *, by_due_date: bool) -> list[Sum]:
        found = (self._cash_of(name).payments or () if by_due_date else self._cash_of(name).settlements for name in ids)
        sums = (each for some in found for each in some if self._wanted.has(each.day))
        return [each for each in sums if self._wanted.party in (None, each.payer, each.receiver)]

    def _match_sums(self) -> Iterator[Break]:
        """With a period, our cash in it that no row is for is a break."""
        if self._has_period and self._lines:
            with_rows = {name for ids in self._lines for name in ids}
            self._lines |= {(name,): {} for name in sorted(self._named - with_rows)}
        for ids, by_key in self._lines.items():
            for by_due_date in sorted({line.by_due_date for line in by_key.values()} or {False}):
                lines = [line for line in by_key.values() if line.by_due_date == by_due_date]
                left = match_sums(lines, self._sums(ids, by_due_date=by_due_date))
                for day, reason in dict.fromkeys((each.day, each.reason) for each in left if self._has_period):
                    amount = total_of(each.amount for each in left if (each.day, each.reason) == (day, reason))
                    yield Break(
                        contract=lines[0].name if lines else ids[0],
                        what="cash",
                        reason=reason,
                        ours=f"{amount:.2f} {day}",
                        theirs="absent",
                        origin=self._statement.name,
                    )

    def _side(self, lines: Sequence[Line], warnings: list[str]) -> str | None:
        """`lines` are those that name no parties. A statement with no negative amount may simply have no signs."""
        if self._wanted.side or not lines:
            return self._wanted.side
        if not any((row.amount or 0) < 0 for line in lines for row in line.rows):
            warnings.append(Message("who pays was not compared: give a payer, or the side that the amounts are from"))
            return None
        side = self._wanted.party or likeliest_side(lines)
        named = {HOLDER: Message("the holder"), WRITER: Message("the writer")}.get(side, side)
        warnings.append(
            Message("a positive amount was taken as paid to {side}: if it is not, give the side", side=named)
        )
        return side

    def _absent(self, name: str) -> Break:
        status, origin = self._contracts[name].status, self._statement.name
        return Break(contract=name, what="contract", ours=status, theirs="absent", origin=origin)

    def _add_break(self, name: str, what: str, ours: object, theirs: object, origin: str) -> None:
        self._breaks.append(Break(contract=name, what=what, ours=str(ours), theirs=str(theirs), origin=origin))
