"""Custos operacionais of listed options (circular 022/2003-DG, item 19)."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from fractions import Fraction

from ..models.commands import CostTable
from ..models.contracts.contract import PartyClass
from .exact import ZERO, cut_quotient, exact
from .listed import Product
from .rates import compound
from .working import Amount, Calculation, truncated, value_of

_RULE = "circular, 19"
_RATES = ("trade", "day_trade", "exercise", "paired_exercise", "clearing", "exchange")

# In force from its own date until circular 055/2024-PRE revoked it. It leaves the least fee and the
# registration fee to other notices, so they are absent here.
CIRCULAR_OF_2003 = tuple(
    CostTable.model_validate(
        {"id": f"022/2003-DG {product}", "product": product, "start": "2003-03-05", "end": "2024-04-15"}
        | {"discounted": "75", **dict(zip(_RATES, rates, strict=True))}
    )
    for product, rates in {
        "IDI": ("2.25", "1.10", "1.10", "0.55", "1.1", "0.9"),
        "DOL": ("0.4", "0.2", "0.2", "0.1", "0.2", "6.32"),
    }.items()
)


def table_on(day: date, product: Product, users_tables: Iterable[CostTable]) -> CostTable | None:
    """The table in force. A user's prevails over the circular's, and a later one over an earlier."""
    for table in reversed([*CIRCULAR_OF_2003, *users_tables]):
        if table.product == product and table.start <= day <= (table.end or day):
            return table
    return None


@exact
def idi_base(annual: Decimal, banking_days: int, multiplier: Decimal, quantity: Decimal) -> Calculation:
    """Base de cálculo of an IDI trade: at 10% for 252 days, one option's is 9,090.90."""
    base = (100_000 - 100_000 / Fraction(compound(annual, banking_days))) * Fraction(multiplier * quantity)
    return Calculation(
        "base",
        cut_quotient(Decimal(base.numerator), base.denominator, 2),
        "cut((100000 - 100000 / (1 + i / 100) ** (n / 252)) * M * quantity, 2)",
        {"i": annual, "n": Decimal(banking_days), "M": multiplier, "quantity": quantity},
        _RULE,
    )


@exact
def charges(
    table: CostTable, party: PartyClass, base: Amount, rate: Decimal, quantity: Decimal, *, exercise: bool
) -> Calculation:
    """All that one party owes. A DOL trade of 10,000.00 costs 40.00 and 6.32% of that, 42.52."""
    least = (table.minimum or ZERO) * quantity
    fee = max((value_of(base) * rate).scaleb(-2), least)
    basic = truncated("basic", fee, 2, "max(base * rate / 100, least)", _RULE, base=base, rate=rate, least=least)
    fees = [
        _share("brokerage", basic, table.discounted if party == "member" else Decimal(100)),
        _share("exchange", basic, table.exchange, None if party == "standard" else table.discounted),
    ]
    if table.registration:
        share = Decimal(100) if party == "standard" else table.discounted
        fees.append(_share("registration", table.registration * quantity, share))
    if exercise:
        fees.append(_share("clearing", base, table.clearing))
    inputs = {fee.name: fee for fee in fees}
    return Calculation("amount", sum((fee.value for fee in fees), ZERO), " + ".join(inputs), inputs, _RULE)


def _share(name: str, whole: Amount, percent: Decimal, discounted: Decimal | None = None) -> Calculation:
    percent = percent if discounted is None else (percent * discounted).scaleb(-2)
    share = (value_of(whole) * percent).scaleb(-2)
    return truncated(name, share, 2, "whole * percent / 100", _RULE, whole=whole, percent=percent)
