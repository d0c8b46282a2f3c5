"""The `controls` records, and what they say for a symbol on a day."""

from datetime import date
from decimal import Decimal

from ...models.commands import Controls
from ...rules.exact import ZERO

SUSPECT_MOVE = Decimal(25)
"""In percent. It applies where no record says otherwise."""


class PriceControls:
    """A symbol's own record prevails over one for all. Then the later `start` prevails, and then the later arrival."""

    def __init__(self) -> None:
        self._by_symbol: dict[str | None, list[Controls]] = {}

    def add(self, record: Controls) -> None:
        records = self._by_symbol.setdefault(record.symbol, [])
        records.insert(0, record)
        records.sort(key=lambda each: each.start, reverse=True)

    def suspect_move(self, symbol: str, day: date) -> Decimal:
        return next((each.suspect_move for each in self._in_force(symbol, day) if each.suspect_move), SUSPECT_MOVE)

    def closes_only(self, symbol: str, day: date) -> bool:
        """Whether the symbol has no official high and low. A rate index never has."""
        said = (each.closes_only for each in self._in_force(symbol, day) if each.closes_only is not None)
        return symbol.startswith("INDEX:") or next(said, False)

    def sources(self, symbol: str, day: date) -> int:
        """How many sources must have given a figure that decides something."""
        return next((each.sources for each in self._in_force(symbol, day) if each.sources), 1)

    def vendors(self, symbol: str, day: date) -> tuple[str, ...]:
        """Those that are preferred, the best first."""
        return next((each.vendors for each in self._in_force(symbol, day) if each.vendors is not None), ())

    def tolerance(self, symbol: str, day: date) -> Decimal:
        """In percent of the figure in use."""
        return next((each.tolerance for each in self._in_force(symbol, day) if each.tolerance is not None), ZERO)

    def _in_force(self, symbol: str, day: date) -> list[Controls]:
        return [each for key in (symbol, None) for each in self._by_symbol.get(key, ()) if each.start <= day]
