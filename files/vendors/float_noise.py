"""Recovers a price from the binary fraction that a vendor stored in its place."""

import struct
from decimal import Context, Decimal

_FEWEST_NOISY_DECIMALS = 6
_MOST_DECIMALS = 6
_DOUBLE = Context(prec=15)
_WIDE = Context(prec=80)
COARSER_THAN_CENTAVOS = 2**17
"""From here up, single precision has steps of more than 0.01."""


def without_noise(price: Decimal) -> Decimal:
    """25.639999 and 25.639999389648438 are both 25.64, kept in single precision and printed with too many digits.

    A shorter number is taken only if its single-precision form prints as exactly this one.
    """
    _, digits, exponent = price.as_tuple()
    printed = -int(exponent)
    is_rounded = printed >= _FEWEST_NOISY_DECIMALS
    # With fewer decimals, only a large price can be noisy, and only if printed in full: 104991.53125.
    if not (is_rounded or (printed > 3 and len(digits) > 8)) or abs(price) >= 10**15:
        return price
    # A double has 15 true digits, so the last of 17 can differ from the exact value's.
    tolerance = max(Decimal(5).scaleb(-printed - 1), abs(price).scaleb(-15)) if is_rounded else 0
    for places in range(min(printed - 2, _MOST_DECIMALS) + 1):
        shorter = price.quantize(Decimal(1).scaleb(-places), context=_WIDE)
        if shorter == price:
            return price
        (single,) = struct.unpack("f", struct.pack("f", shorter))
        if abs(_WIDE.subtract(Decimal(single), price)) <= tolerance:
            return shorter
    return price if (double := _DOUBLE.plus(price)) == price else double.normalize()
