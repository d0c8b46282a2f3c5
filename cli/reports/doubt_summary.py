"""The part of a replay's summary that says what is doubted, how much money waits on it, and what would settle it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from decimal import Decimal

from ...engine.ledger.ledger import Ledger
from ...models.events import Doubted, parse_event
from ...rules.exact import total_of
from ..terminal import count, out, printable

_CAUSES_SHOWN = 10
_CONTRACTS_NAMED = 3


class DoubtSummary:
    def __init__(self) -> None:
        self._emitted: dict[tuple[str, int], Doubted] = {}

    def note(self, events: Iterable[bytes]) -> None:
        for raw in events:
            if b'"type":"doubted"' in raw and isinstance(event := parse_event(raw), Doubted):
                self._emitted[event.contract_id, event.seq] = event

    def print(self, ledgers: Mapping[str, Ledger]) -> None:
        """Contracts that have the same cause are listed together, and the causes that hold most cash come first."""
        causes: dict[tuple[str, str, str], list[str]] = {}
        cause_of: dict[tuple[str, str, str], tuple[str, str, str]] = {}
        """By a doubt's contract, reason and symbol, which is how a held sum names it."""
        for name, ledger in ledgers.items():
            for doubt in (self._emitted[name, event.seq] for event in ledger.standing if event.key.is_doubt):
                cause = cause_of[name, doubt.reason, doubt.symbol] = doubt.reason, doubt.detail, doubt.remedy
                causes.setdefault(cause, []).append(name)
        held: dict[tuple[str, str, str] | None, list[Decimal]] = defaultdict(list)
        for each in (each for name, ledger in ledgers.items() for each in ledger.held_sums(name)):
            for cause in {cause_of.get((one.contract_id, one.reason, one.symbol)) for one in each.waits_for}:
                held[cause].append(each.amount)
        in_all = total_of(ledger.waiting for ledger in ledgers.values())
        if not (causes or in_all):
            return
        doubted = count(sum(ledger.doubted for ledger in ledgers.values()), "contract")
        out.print(f"\nDoubts stand on {doubted}, and BRL {in_all:,.2f} is held back.", style="bold yellow")
        ranked = sorted(causes, key=lambda cause: total_of(held[cause]), reverse=True)
        for cause in ranked[:_CAUSES_SHOWN]:
            (reason, detail, remedy), names, amount = cause, causes[cause], total_of(held[cause])
            others = f" and {len(names) - _CONTRACTS_NAMED:,} more" * (len(names) > _CONTRACTS_NAMED)
            out.print(printable(f"  {', '.join(names[:_CONTRACTS_NAMED])}{others} (BRL {amount:,.2f}), {reason}"))
            out.print(printable(f"    {detail}. {remedy}"))
        if len(ranked) > _CAUSES_SHOWN:
            out.print(f"  {count(len(ranked) - _CAUSES_SHOWN, 'more cause')}: see the doubted events in --events.")
        if held[None]:
            out.print(f"  BRL {total_of(held[None]):,.2f} waits for a price or a day's end, which is no doubt.")
