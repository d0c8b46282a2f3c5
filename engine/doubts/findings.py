"""Findings, each about one symbol on one day, and the doubts that group them."""

from collections.abc import Sequence
from datetime import date
from hashlib import blake2b

import msgspec

from ...models import event_structs as structs
from ...models.events import DoubtedFigure, DoubtReason, PriceRecord
from ...models.messages import Message, code
from ...models.values import shortest

_DAYS_NAMED = 3
_REMEDIES: dict[DoubtReason, str] = {
    "stale_price": code("Send the price of {symbol} for {days}. If there was none, accept it."),
    "derived_price": code("Send B3's own {symbol} for {days}, or accept the accrued value."),
    "unobserved": code("Send the marks of {symbol} for {days}. If it did not trade, accept it."),
    "no_range": code(
        "Send the official high and low of {symbol} for {days}, or accept it. If it never has them, "
        "send controls with closes_only."
    ),
    "suspect_price": code(
        "Correct the price of {symbol} for {days}, or send the corporate action that explains it. "
        "If the price is right, accept it."
    ),
    "missing_action": code(
        "Send the corporate action of {symbol} that took effect by {days}. If there was none, accept it."
    ),
    "sources_disagree": code(
        "If the figure of {symbol} in use for {days} is right, accept it. If not, "
        "send the right one as an official mark."
    ),
    "one_source": code("Send a second source's marks of {symbol} for {days}, or accept it."),
    "unhandled_action": code(
        "Revise the corporate action of {symbol} of {days} into the steps that B3 has announced. "
        "If the terms are right as they are, accept it."
    ),
    "odd_terms": code("Amend the contract, or revoke the unwind. If the terms are right, accept the contract."),
    "after_a_knock": code("If the unwind was agreed before the knock, accept the contract. If not, revoke the unwind."),
    "old_cash": code("If another system has paid it, amend the contract with an opening. If not, accept the contract."),
}
OF_THE_CONTRACT: tuple[DoubtReason, ...] = ("odd_terms", "after_a_knock", "old_cash")
"""The reasons that are about one contract's own terms and commands. An `accept` of a symbol does not cover them."""


class Finding(msgspec.Struct, frozen=True, gc=False):
    reason: DoubtReason
    symbol: str
    day: date
    detail: str
    figures: tuple[DoubtedFigure, ...] = ()
    command_id: str | None = None
    """Of `old_cash`, the obligation's name."""

    @property
    def key(self) -> str:
        """Equal for findings about the same figures. An acceptance of a contract stores these."""
        values = [f"{each.figure} {each.date} {shortest(each.value)}" for each in self.figures]
        values += [each.vendor for each in self.figures if each.vendor and not each.used]
        key = f"{self.reason} {self.symbol} {self.day} {' '.join(values)}"
        return f"{key} {self.command_id}" if self.command_id else key


class Doubt(msgspec.Struct, frozen=True, gc=False):
    """All the findings with one reason about one symbol, in date order."""

    reason: DoubtReason
    symbol: str
    findings: list[Finding]
    digest: str
    """Equal for doubts about the same figures."""

    @property
    def days(self) -> list[date]:
        return list({finding.day: None for finding in self.findings})

    @property
    def figures(self) -> list[DoubtedFigure]:
        return [figure for finding in self.findings for figure in finding.figures]

    @property
    def detail(self) -> str:
        first, others = self.findings[0], len(self.findings) - 1
        return Message(
            "{symbol}, {day}: {detail}{more}",
            symbol=self.symbol,
            day=first.day,
            detail=first.detail,
            more=Message(" (and {others:,} more)", others=others) if others else "",
        )

    @property
    def remedy(self) -> str:
        days = self.days
        named = (
            ", ".join(map(str, days))
            if len(days) <= _DAYS_NAMED
            else Message("{count:,} days from {first} to {last}", count=len(days), first=days[0], last=days[-1])
        )
        return Message(_REMEDIES[self.reason], symbol=self.symbol, days=named)


def may_hold(doubt: str, settlement: str) -> bool:
    """Whether a doubt of this reason can hold a new settlement of that one. No price decides a premium or an unwind."""
    if settlement in ("premium", "fee"):
        return doubt in ("odd_terms", "old_cash")
    return settlement != "unwind" or doubt in OF_THE_CONTRACT


def group(findings: Sequence[Finding]) -> list[Doubt]:
    if len(findings) == 1:  # A burst has thousands of these.
        return [_doubt({findings[0].key: findings[0]})]
    groups: dict[tuple[DoubtReason, str], dict[str, Finding]] = {}
    for key, finding in sorted({finding.key: finding for finding in findings}.items()):
        groups.setdefault((finding.reason, finding.symbol), {})[key] = finding
    return [_doubt(by_key) for by_key in groups.values()]


def _doubt(by_key: dict[str, Finding]) -> Doubt:
    findings, digest = list(by_key.values()), blake2b("\n".join(by_key).encode(), digest_size=12).hexdigest()
    return Doubt(findings[0].reason, findings[0].symbol, findings, digest)


def figure_of(record: PriceRecord) -> DoubtedFigure:
    name = record.figure or {"command": "ruled price", "derived": "accrued value"}.get(record.kind, record.kind)
    return structs.DoubtedFigure(
        symbol=record.symbol, date=record.date, figure=name, value=record.value, vendor=record.vendor
    )
