"""The DI and Selic indices (3.5, Annex I)."""

from datetime import date
from decimal import Context, Decimal
from functools import lru_cache

from .exact import exact, round_half_up
from .working import Amount, Calculation, value_of

RATE_OF_INDEX = {"INDEX:DI": "RATE:DI", "INDEX:IDI": "RATE:DI", "INDEX:IDI-03": "RATE:DI", "INDEX:SELIC": "RATE:SELIC"}
INDEX_BASES = {"INDEX:SELIC": (date(2008, 1, 2), Decimal("10000.00"))}

# A root has endless digits. Fifty are more than enough to round it to eight decimals.
_ROOTS = Context(prec=50)


def compound(annual: Decimal, banking_days: int) -> Decimal:
    """(1 + annual / 100) ** (banking days / 252), to fifty digits."""
    return _ROOTS.power(_ROOTS.add(1, _ROOTS.divide(annual, 100)), _ROOTS.divide(banking_days, 252))


@lru_cache(maxsize=4096)
def daily_factor(annual: Decimal) -> Decimal:
    """Fator diário: 13.65% a year is 1.00050788 a banking day."""
    return round_half_up(compound(annual, 1), 8)


@exact
def accrue(index: Amount, annual: Decimal) -> Calculation:
    """The next banking day's index: 10,000.00 at 11.18% a year becomes 10,004.21."""
    formula = "round((1 + annual / 100) ** (1 / 252), 8)"
    factor = Calculation("factor", daily_factor(annual), formula, {"annual": annual}, "Annex I")
    grown = value_of(index) * factor.value
    inputs = {"previous": index, "factor": factor}
    return Calculation("index", round_half_up(grown, 2), "round(previous * factor, 2)", inputs, "Annex I", grown)
