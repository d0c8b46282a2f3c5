"""Código de liquidação das opções: B3's seven-character series codes, and today's tickers."""

import re
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Literal

from ..models.contracts.contract import Right
from ..models.messages import Message
from ..models.records import Refused
from ..models.values import shown

Style = Literal["american", "european"]
Market = Literal["spot", "future"]

MONTH_CODES = "FGHJKMNQUVXZ"
_YEARS = "0123456789BCDFGHJKLMNPQRSTVWXY"
_NUMBERS = _YEARS + "Z"
_KINDS: dict[tuple[Market, Right, Style], str] = {
    ("spot", "call", "american"): "0123",
    ("spot", "put", "american"): "4567",
    ("spot", "call", "european"): "89BC",
    ("spot", "put", "european"): "DFGH",
    ("future", "call", "american"): "IJKL",
    ("future", "put", "american"): "MNPQ",
    ("future", "call", "european"): "RSTV",
    ("future", "put", "european"): "WXYZ",
}
COMMODITIES = {
    "BGI": Message("live cattle futures"),
    "CCM": Message("corn futures, cash-settled"),
    "ICF": Message("arabica coffee futures"),
    "DOL": Message("the commercial dollar"),
    "ISP": "S&P 500 futures",
    "VTC": Message("dollar volatility"),
    "VID": "IDI volatility",
    **{f"D1{kind}": Message("one-day DI futures, type {kind}", kind=kind) for kind in range(1, 5)},
    **{f"VF{kind}": Message("interest rate volatility, type {kind}", kind=kind) for kind in range(1, 5)},
    # Not in B3's list, but in its files.
    "IDI": "the IDI index",
    "IND": "Ibovespa futures",
    "ETH": Message("hydrous ethanol futures"),
    "SFI": Message("soybean futures, cash-settled"),
    "ACF": Message("crystal sugar futures"),
    "OZ1": "gold",
    "KFE": Message("arabica coffee futures, type 6/7"),
}
_EXPIRE_A_MONTH_EARLY = ("ICF", "KFE", "SFI")

_CODE = re.compile(rf"(\w{{3}})([{MONTH_CODES}])([{_YEARS}])([{''.join(_KINDS.values())}])([{_NUMBERS}])", re.A)
_TICKER = re.compile(rf"(\w{{3}})([{MONTH_CODES}])(\d\d)([CP])(\d{{6}})", re.A)


@dataclass(frozen=True)
class Series:
    """An option series. DOLFHBB is the 73rd European call on the spot dollar for January 2015.

    A seven-character code gives `style`, `market` and `number` (1 to 124). A ticker gives the six digits of
    `strike` instead, whose scale is the product's: for DOL and IDI, whole units.
    """

    commodity: str
    year: int
    month: int
    right: Right
    style: Style | None = None
    market: Market | None = None
    number: int | None = None
    strike: Decimal | None = None

    @property
    def expiry_month(self) -> date:
        """The first day of the month in which the option expires."""
        months = self.year * 12 + self.month - 1 - (self.commodity in _EXPIRE_A_MONTH_EARLY)
        return date(months // 12, months % 12 + 1, 1)


def decode_series(code: str, reference: date) -> Series:
    """Read a code or a ticker. A code's year repeats every 30: take the one nearest to `reference`."""
    if (found := _CODE.fullmatch(code)) and found[1] in COMMODITIES:
        commodity, month, year, kind, number = found.groups()
        (market, right, style), letters = next(item for item in _KINDS.items() if kind in item[1])
        ordinal = letters.index(kind) * len(_NUMBERS) + _NUMBERS.index(number) + 1
        nearest = _nearest_year(_YEARS.index(year), len(_YEARS), reference)
        return Series(commodity, nearest, MONTH_CODES.index(month) + 1, right, style, market, ordinal)
    if (found := _TICKER.fullmatch(code)) and found[1] in COMMODITIES:
        commodity, month, year, kind, strike = found.groups()
        nearest = _nearest_year(int(year), 100, reference)
        right = "call" if kind == "C" else "put"
        return Series(commodity, nearest, MONTH_CODES.index(month) + 1, right, strike=Decimal(strike))
    if code[:3] not in COMMODITIES:
        raise Refused(
            Message(
                "series: {code} starts with none of {commodities}",
                code=shown(code),
                commodities=", ".join(sorted(COMMODITIES)),
            )
        )
    raise Refused(
        Message("series: {code} is neither a code such as DOLFHBB nor a ticker such as DOLH25C005450", code=shown(code))
    )


def encode_series(series: Series) -> str:
    """The seven-character code of a series that has a number, else the ticker of one that has a strike."""
    if series.commodity not in COMMODITIES or not 1 <= series.month <= 12:
        raise Refused(
            Message("series: no code for {commodity} in month {month}", commodity=series.commodity, month=series.month)
        )
    stem = series.commodity + MONTH_CODES[series.month - 1]
    if series.market and series.style and series.number and 1 <= series.number <= 4 * len(_NUMBERS):
        kind, number = divmod(series.number - 1, len(_NUMBERS))
        letters = _KINDS[series.market, series.right, series.style]
        return stem + _YEARS[(series.year - 2000) % len(_YEARS)] + letters[kind] + _NUMBERS[number]
    if series.strike is not None and series.strike == int(series.strike) and 0 <= series.strike < 10**6:
        return f"{stem}{series.year % 100:02}{series.right[0].upper()}{int(series.strike):06}"
    raise Refused(
        Message("series: needs a market, a style and a number from 1 to 124, or a strike of up to six digits")
    )


def _nearest_year(since_2000: int, cycle: int, reference: date) -> int:
    earliest = reference.year - cycle // 2 + 1
    return earliest + (2000 + since_2000 - earliest) % cycle
