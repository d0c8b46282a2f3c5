"""Compares a statement's amounts with ours, one day's or a contract's total at a time."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from ...rules.exact import exact, total_of
from ..text import folded
from .ours import Break, Sum
from .reading import StatementRow

HOLDER, WRITER = "<holder>", "<writer>"
_FINAL = ("exercise", "rebate", "fixing", "coupon", "redemption")


@dataclass
class Line:
    """The rows that speak of the same cash, and our sums that they stand for."""

    name: str
    parties: dict[str, str | None]
    """The contract's, under `HOLDER` and `WRITER`."""
    reason: str | None
    day: date | None
    by_due_date: bool
    rows: list[StatementRow] = field(default_factory=list[StatementRow])
    sums: list[Sum] = field(default_factory=list[Sum])

    @property
    def names_parties(self) -> bool:
        return all(row.payer or row.receiver for row in self.rows)

    def covers(self, reason: str) -> bool:
        """With no reason, a day's line is for all that day's cash, and any other for what the option paid out."""
        if self.reason == "total" or (self.reason is None and self.day):
            return True
        return reason == self.reason if self.reason else reason in _FINAL

    def broken(self, what: str, ours: object, theirs: object) -> Break:
        return Break(
            contract=self.name,
            what=what,
            reason=self.reason,
            ours=str(ours),
            theirs=str(theirs),
            origin=self.rows[0].origin,
        )


def match_sums(lines: Sequence[Line], sums: Sequence[Sum]) -> list[Sum]:
    """Give each of one contract's lines its sums. Returns those that no line is for."""
    left = list(sums)
    for line in sorted(lines, key=lambda each: each.reason is None):
        among = left if line.reason is None and line.day else sums
        line.sums = [each for each in among if line.covers(each.reason) and line.day in (None, each.day)]
        left = [each for each in left if each not in line.sums]
    for line in lines:
        # We may have the same cash on another day: preferably that of the same amount, and else the nearest.
        if (day := line.day) and not line.sums and (theirs := abs(_signed_total(line.rows))):
            others = [each for each in left if line.covers(each.reason)]
            if near := min(((each.amount != theirs, abs(each.day - day), each.day) for each in others), default=None):
                line.sums = [each for each in others if each.day == near[-1]]
                left = [each for each in left if each not in line.sums]
    return left


def likeliest_side(lines: Sequence[Line]) -> str:
    """Whose side a statement's signs are from: the one party, or the one role, that fits the most lines."""
    votes = Counter[str]()
    for line in lines:
        theirs = _signed_total(line.rows)
        sides = {*filter(None, _parties_of(line.sums)), HOLDER, WRITER}
        votes.update(side for side in sides if _net(line.sums, line.parties.get(side, side)) * theirs > 0)
    return min(votes, key=lambda side: (-votes[side], side in (HOLDER, WRITER), side), default=HOLDER)


@exact
def cash_breaks(line: Line, side: str | None) -> list[Break]:
    """`side` is the party that a positive amount is paid to. With none, an amount without parties has no direction."""
    breaks: list[Break] = []
    if line.day and line.sums and line.sums[0].day != line.day:
        breaks.append(line.broken("due_date" if line.by_due_date else "pay_date", line.sums[0].day, line.day))
    first = line.sums[0].receiver if line.sums else None
    if line.names_parties and any(_parties_of(line.sums)):
        if strangers := list(_strangers(line)):
            return breaks + strangers
        ours, theirs = _net(line.sums, first), total_of(_to_party(row, line.sums[0]) for row in line.rows)
    elif line.names_parties and not line.sums:
        start = line.rows[0]
        ours, theirs = Decimal(0), total_of(_to_party(row, start) for row in line.rows)
    elif side and (party := line.parties.get(side, side)) in set(_parties_of(line.sums)) - {None}:
        ours, theirs, first = _net(line.sums, party), _signed_total(line.rows), party
    elif sorted(abs(row.amount or 0) for row in line.rows) == sorted(each.amount for each in line.sums):
        return breaks
    else:
        ours, theirs = abs(_net(line.sums, first)), abs(_signed_total(line.rows))
    if abs(ours) != abs(theirs):
        breaks.append(line.broken("amount", f"{abs(ours):.2f}", abs(theirs)))
    if ours * theirs < 0:
        other = next((each for each in _parties_of(line.sums) if each != first), None)
        breaks.append(line.broken("payer", *((other, first) if ours > 0 else (first, other))))
    return breaks


def _parties_of(sums: Iterable[Sum]) -> list[str | None]:
    return [party for each in sums for party in (each.payer, each.receiver)]


def _strangers(line: Line) -> Iterator[Break]:
    known = {folded(party or "") for party in _parties_of(line.sums)}
    for role in ("payer", "receiver"):
        for name in dict.fromkeys(row.payer if role == "payer" else row.receiver for row in line.rows):
            if name and folded(name) not in known:
                yield line.broken(role, getattr(line.sums[0], role) or "", name)


@exact
def _net(sums: Iterable[Sum], party: str | None) -> Decimal:
    return total_of(-each.amount if each.payer == party != each.receiver else each.amount for each in sums)


@exact
def _signed_total(rows: Iterable[StatementRow]) -> Decimal:
    return total_of(-amount if row.is_pay_back else amount for row in rows if (amount := row.amount))


@exact
def _to_party(row: StatementRow, first: Sum | StatementRow) -> Decimal:
    """Positive if the row goes the same way as `first`. Where a row names its parties, they give its direction."""
    payer, receiver = (folded(name or "") for name in (first.payer, first.receiver))
    is_back = folded(row.payer or "") == receiver != "" or folded(row.receiver or "") == payer != ""
    return abs(row.amount or Decimal(0)) * (-1 if is_back and payer != receiver else 1)
