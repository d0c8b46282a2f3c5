"""Paridade à vista, PV, and the quoted currency in reais, C (2.3)."""

from decimal import Decimal
from typing import Literal

from ..models.contracts.contract import Bulletin
from .exact import ONE, cut_quotient, exact
from .working import Calculation, truncated

CurrencyType = Literal["A", "B"]

# Type B in the central bank's closing file. It spells the IMF's unit SDR, and ISO spells it XDR.
_TYPE_B = frozenset("AUD BWP CLF EUR FJD FKP GBP GIP NZD PGK SBD SDR SHP TOP WST XDR".split())  # noqa: SIM905

PTAX_OF_THE_REAL = "PTAX:BRL"


def currency_type(currency: str) -> CurrencyType:
    """Type A is quoted in units a dollar, like the yen. Type B in dollars a unit, like the euro."""
    return "B" if currency in _TYPE_B else "A"


def ptax_symbol(currency: str, bulletin: Bulletin = "closing") -> str:
    """`PTAX:USD` for the closing bulletin, `PTAX:USD@opening` for another."""
    return f"PTAX:{currency}" if bulletin == "closing" or currency == "BRL" else f"PTAX:{currency}@{bulletin}"


def ptax_parity(base: Decimal, quoted: Decimal) -> Calculation:
    """SISBACEN: the euro at 4.1987 and the dollar at 3.6921 give EUR/USD 1.13721188."""
    inputs = {"base": base, "quoted": quoted}
    return Calculation("parity", cut_quotient(base, quoted, 8), "cut(base / quoted, 8)", inputs, "2.3")


@exact
def cross_parity(base: Decimal, quoted: Decimal, types: tuple[CurrencyType, CurrencyType]) -> Calculation:
    """FEEDER, from each currency's parity against the dollar: EUR 1.10 (B) and JPY 110 (A) give 121."""
    match types:
        case "A", "A":
            value, formula = cut_quotient(quoted, base, 8), "quoted / base"
        case "A", "B":
            value, formula = cut_quotient(ONE, base * quoted, 8), "1 / (base * quoted)"
        case "B", "A":
            value, formula = cut_quotient(base * quoted, 1, 8), "base * quoted"
        case _:
            value, formula = cut_quotient(base, quoted, 8), "base / quoted"
    return Calculation("parity", value, f"cut({formula}, 8)", {"base": base, "quoted": quoted}, "2.3")


@exact
def cross_rate(quoted: Decimal, kind: CurrencyType, dollar: Decimal) -> Calculation:
    """Cross rate: with the dollar at 5.50 reais, a yen at 110 is 0.05 reais and a euro at 1.10 is 6.05."""
    if kind == "B":
        return truncated("rate", quoted * dollar, 8, "quoted * dollar", "2.3", quoted=quoted, dollar=dollar)
    inputs = {"dollar": dollar, "quoted": quoted}
    return Calculation("rate", cut_quotient(dollar, quoted, 8), "cut(dollar / quoted, 8)", inputs, "2.3")
