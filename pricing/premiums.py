"""Reference premiums (prêmios de referência). Floats are fine here: no contract's cash depends on them.

Every model is Black's formula on some forward, times a factor. Rates and volatilities are percent a year,
rates compound yearly, and a year is 252 banking days.
"""

import math
from dataclasses import dataclass
from typing import Literal

from ..models.contracts.contract import Right
from ..models.records import Refused

Model = Literal["black", "black-scholes", "garman-kohlhagen", "modified-black", "di-future"]

MODEL_OF: dict[str, Model] = {
    "DOL": "garman-kohlhagen",
    "DLA": "modified-black",
    **dict.fromkeys(("OZ1", "IDI", "ITC"), "black-scholes"),
    **dict.fromkeys(("D11", "D12", "D13", "D14"), "di-future"),
    **dict.fromkeys(("IND", "ACF", "BGI", "ICF", "KFE", "CCM", "SFI", "ETH"), "black"),
}
"""As B3 names them. It uses these for American options too."""
_WIDEST_DEVIATION = 40.0
"""Beyond it, a premium is at its upper bound to every digit of a double."""


@dataclass(frozen=True)
class Option:
    """`price` is the forward, unless `spot` says that it is today's price.

    For `di-future`, `price` is the rate of the future that the option delivers, `future_days` its days to
    expiry, `strike` a rate, and `rate` that of the future which expires with the option.
    """

    model: Model
    right: Right
    price: float
    strike: float
    days: int
    rate: float = 0
    spot: bool = False
    foreign_rate: float | None = None
    future_days: int | None = None

    def premium(self, volatility: float) -> float:
        if not 0 <= volatility < 10_000:
            raise Refused(f"a volatility of {volatility}% is out of range")
        forward, strike, factor = self._as_black()
        if not (volatility and self.days):
            return factor * max(0, self._sign * (forward - strike))
        return factor * _black(forward, strike, volatility / 100 * math.sqrt(self.days / 252), self._sign)

    def implied_volatility(self, premium: float) -> float:
        forward, strike, factor = self._as_black()
        least, most = self.premium(0), factor * (forward if self.right == "call" else strike)
        if not (self.days and least <= premium < most):
            raise Refused(
                f"no volatility gives {premium:g}: with days left, a premium lies from {least:g} to below {most:g}"
            )
        if premium / factor <= max(0, self._sign * (forward - strike)):
            return 0
        # The premium rises with the volatility, so halving the interval finds it to a double's last digits.
        low, high = 0.0, _WIDEST_DEVIATION
        while low < (middle := (low + high) / 2) < high:
            low, high = (
                (middle, high) if factor * _black(forward, strike, middle, self._sign) < premium else (low, middle)
            )
        return 100 * middle / math.sqrt(self.days / 252)

    @property
    def _sign(self) -> int:
        return 1 if self.right == "call" else -1

    def _as_black(self) -> tuple[float, float, float]:
        """The forward, the strike and the factor."""
        rates = (self.rate, self.foreign_rate or 0)
        if not (0 < self.price < math.inf and 0 < self.strike < math.inf and 0 <= self.days < 25_000):
            raise Refused("the price and the strike must be above zero, and the days from 0 to 25,000")
        if not all(-50 < rate < 1_000 for rate in rates):
            raise Refused("a rate is out of range")
        discount, abroad = (_discount(rate, self.days) for rate in rates)
        if self.model == "di-future":
            return self._on_di_future(discount)
        forward = self.price * abroad / discount if self.spot or self.foreign_rate is not None else self.price
        # A margined option's premium is never paid up front, so it is not discounted.
        return forward, self.strike, 1 if self.model == "modified-black" else discount

    def _on_di_future(self, discount: float) -> tuple[float, float, float]:
        """Black on the simple forward rate between the two expiries, in points of unit price."""
        if (
            self.future_days is None
            or not self.days < self.future_days < 25_000
            or max(self.price, self.strike) > 1_000
        ):
            raise Refused("an option on a DI future needs the future's days to expiry, beyond the option's own")
        long = _discount(self.price, self.future_days)
        forward, strike = discount / long - 1, 1 / _discount(self.strike, self.future_days - self.days) - 1
        if forward <= 0:
            raise Refused("the forward rate between the two expiries is not above zero")
        return forward, strike, 100_000 * long / (1 + strike)


def _discount(rate: float, days: int) -> float:
    return (1 + rate / 100) ** (-days / 252)


def _black(forward: float, strike: float, deviation: float, sign: int) -> float:
    """Undiscounted. `deviation` is the volatility times the root of the years, and `sign` is 1 for a call."""
    d1 = math.log(forward / strike) / deviation + deviation / 2
    # Unlike 1 + erf, erfc keeps its digits far out of the money.
    of_forward, of_strike = (math.erfc(-sign * d / math.sqrt(2)) / 2 for d in (d1, d1 - deviation))
    return max(0, sign * (forward * of_forward - strike * of_strike))
