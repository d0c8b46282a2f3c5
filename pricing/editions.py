"""Each edition's thresholds and windows, as dated data."""

import tomllib
from datetime import date, time
from decimal import Decimal
from pathlib import Path
from typing import Literal

from ..models.records import Refused, describe
from ..models.strict import Strict
from ..rules.series import MONTH_CODES

StepName = Literal[
    "window",
    "average_of_trades",
    "call_price",
    "valid_spread",
    "weigh_offers",
    "unchanged",
    "ice_coffee",
    "sugar_spread_today",
    "sugar_spread_yesterday",
    "cme_soybean",
    "cme_crude",
    "cme_at_expiry",
    "cme_euro",
    "expiry_average",
    "first_maturity",
    "roll",
    "carry_from_first",
    "carry_from_spot",
    "euro_in_reais",
    "ipca",
    "ipca_coupon",
]


class PositionLimit(Strict):
    """L(t), for maturities in `months` that are at least `days_from` banking days away."""

    contracts: int
    months: str = MONTH_CODES
    days_from: int = 0


class Product(Strict):
    steps: tuple[StepName, ...]
    places: int = 2
    trading_ends: time = time(18)
    call_ends: time | None = None
    window_minutes: int = 10
    window_maturities: tuple[str, ...] = ()
    position_limits: tuple[PositionLimit, ...] = ()
    direct_trades: bool = False
    least_traded: int = 1
    least_deals: int = 1
    least_offer: int = 5
    exposure_seconds: int = 30
    widest_spread_percent: Decimal | None = None
    widest_spread: Decimal | None = None
    respects_offers: bool = False
    factor: Decimal = Decimal(1)
    index: str = ""
    cash_market_ends: time = time(16, 55)


class Edition(Strict):
    name: str
    start: date
    last_day: date | None = None
    pricing_manual: tuple[str, ...] = ()
    arbitrated: tuple[str, ...] = ()
    product: dict[str, Product] = {}  # noqa: RUF012 - pydantic copies it

    def rules_of(self, commodity: str) -> Product | None:
        return next((product for names, product in self.product.items() if commodity in names.split()), None)


class _File(Strict):
    edition: list[Edition]


def load_editions(own: Path | None = None) -> list[Edition]:
    """Ours and the user's, by start. The user's replaces one of ours that starts on the same day."""
    editions: dict[date, Edition] = {}
    for path in filter(None, (Path(__file__).with_name("editions.toml"), own)):
        try:
            found = _File.model_validate(tomllib.loads(path.read_text("utf-8-sig"), parse_float=Decimal))
        except ValueError as error:
            raise Refused(f"{path}: {describe(error)}") from None
        editions |= {edition.start: edition for edition in found.edition}
    return [editions[start] for start in sorted(editions)]


def edition_on(day: date, editions: list[Edition]) -> Edition | None:
    return next((edition for edition in reversed(editions) if edition.start <= day), None)
