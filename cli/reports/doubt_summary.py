"""The part of a replay's summary that says what is doubted, how much money waits on it, and what would settle it."""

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
        for name, ledger in ledgers.items():
            for doubt in (self._emitted[name, event.seq] for event in ledger.standing if event.key.is_doubt):
                causes.setdefault((doubt.reason, doubt.detail, doubt.remedy), []).append(name)

        def held(names: Iterable[str]) -> Decimal:
            return total_of(ledgers[name].waiting for name in names)

        if not (causes or held(ledgers)):
            return
        doubted = count(sum(ledger.doubted for ledger in ledgers.values()), "contract")
        out.print(f"\nDoubts stand on {doubted}, and BRL {held(ledgers):,.2f} is held back.", style="bold yellow")
        ranked = sorted(causes.items(), key=lambda cause: held(cause[1]), reverse=True)
        for (reason, detail, remedy), names in ranked[:_CAUSES_SHOWN]:
            others = f" and {len(names) - _CONTRACTS_NAMED:,} more" * (len(names) > _CONTRACTS_NAMED)
            out.print(printable(f"  {', '.join(names[:_CONTRACTS_NAMED])}{others} (BRL {held(names):,.2f}), {reason}"))
            out.print(printable(f"    {detail}. {remedy}"))
        if len(ranked) > _CAUSES_SHOWN:
            out.print(f"  {count(len(ranked) - _CAUSES_SHOWN, 'more cause')}: see the doubted events in --events.")
