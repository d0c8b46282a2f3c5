"""Numbers and dates in B3's fixed-width files.

B3's layouts count columns from 1, so its columns 3 to 10 are the slice [2:10].
"""

import re
from datetime import date
from decimal import Decimal

from ...models.messages import Message


def fixed_point(digits: str, places: int) -> Decimal:
    if not re.fullmatch(r"[+-]?\d+", digits, re.A):
        raise ValueError(Message("{digits!r} is not a price", digits=digits))
    return Decimal(f"{digits}e-{places}")


def compact_date(digits: str) -> date:
    try:
        return date.fromisoformat(digits)
    except ValueError:
        raise ValueError(Message("{digits!r} is not a date", digits=digits)) from None
