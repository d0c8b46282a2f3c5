"""Decimal arithmetic that drops a digit only where B3's formula book says so."""

from collections.abc import Callable, Iterable
from decimal import (
    ROUND_DOWN,
    ROUND_HALF_UP,
    Context,
    Decimal,
    DivisionByZero,
    Inexact,
    InvalidOperation,
    Overflow,
    getcontext,
    setcontext,
)
from fractions import Fraction
from functools import wraps
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
R = TypeVar("R")

# Wide enough for any product of inputs within the limits. A result that does not fit raises.
_DIGITS = 2_000
_EXACT = Context(prec=_DIGITS, traps=[Inexact, InvalidOperation, DivisionByZero, Overflow])
_LOSSY = Context(prec=_DIGITS, traps=[InvalidOperation, DivisionByZero, Overflow])
_UNIT = [Decimal(f"1e-{places}") for places in range(19)]

ZERO, ONE = Decimal(0), Decimal(1)


def exact(formula: Callable[P, R]) -> Callable[P, R]:
    """Run a formula where `+`, `-` and `*` are exact, whatever the caller's decimal context."""

    @wraps(formula)
    def exactly(*args: P.args, **kwargs: P.kwargs) -> R:
        outer = getcontext()
        if outer is _EXACT:
            return formula(*args, **kwargs)
        setcontext(_EXACT)
        try:
            return formula(*args, **kwargs)
        finally:
            setcontext(outer)

    return exactly


@exact
def total_of(amounts: Iterable[Decimal]) -> Decimal:
    return sum(amounts, ZERO)


def cut(number: Decimal, places: int) -> Decimal:
    """Sem arredondamento: toward zero, so 1.239 is 1.23 and -1.239 is -1.23."""
    result = number.quantize(_UNIT[places], ROUND_DOWN, _LOSSY)
    return result or result.copy_abs()


def round_half_up(number: Decimal, places: int) -> Decimal:
    """Com arredondamento: 1.235 is 1.24."""
    result = number.quantize(_UNIT[places], ROUND_HALF_UP, _LOSSY)
    return result or result.copy_abs()


@exact
def cut_quotient(dividend: Decimal, divisor: Decimal | int, places: int) -> Decimal:
    """A division cut in one step: 2 / 3 to 8 places is 0.66666666."""
    return cut((dividend.scaleb(places) // divisor).scaleb(-places), places)


def round_fraction(number: Fraction, places: int) -> Decimal:
    """Round a fraction half up. Cutting it to one more digit first does not change the result."""
    return round_half_up(cut_quotient(Decimal(number.numerator), number.denominator, places + 1), places)
