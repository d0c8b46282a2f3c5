"""Médias asiáticas (2.4, 3.6, 4.6, 4.8)."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from .exact import ZERO, cut, cut_quotient, exact
from .working import Amount, Calculation, value_of

_RULE = "2.4, 3.6, 4.6"


class Sums(NamedTuple):
    """Of the fixings so far, so that the next average need not add them all up again."""

    fixings: int = 0
    prices: Decimal = ZERO
    parcels: Decimal = ZERO
    weights: Decimal = ZERO

    @exact
    def plus(self, prices: Sequence[Decimal], weights: Sequence[Decimal] | None) -> "Sums":
        parcels = (cut(price * weight, 2) for price, weight in zip(prices, weights, strict=True)) if weights else ()
        total = sum(prices, self.prices)
        return Sums(self.fixings + len(prices), total, sum(parcels, self.parcels), sum(weights or (), self.weights))

    def average(self, places: int) -> Decimal:
        if self.weights:
            return cut_quotient(self.parcels, self.weights, places)
        return cut_quotient(self.prices, self.fixings, places)


def average(prices: Sequence[Decimal], weights: Sequence[Decimal] | None, places: int = 8) -> Decimal:
    """Simples: 10, 11 and 11 give 10.66666666. Ponderada: each price times its weight is cut to 2 first."""
    return Sums().plus(prices, weights).average(places)


def average_with_working(prices: Sequence[Amount], weights: Sequence[Decimal] | None, places: int = 8) -> Calculation:
    numbers = range(1, len(prices) + 1)
    inputs: dict[str, Amount] = {f"P{k}": price for k, price in zip(numbers, prices, strict=True)}
    if weights is None:
        formula = f"cut(({' + '.join(inputs)}) / {len(prices)}, {places})"
    else:
        inputs |= {f"w{k}": weight for k, weight in zip(numbers, weights, strict=True)}
        parcels = " + ".join(f"cut(P{k} * w{k}, 2)" for k in numbers)
        formula = f"cut(({parcels}) / ({' + '.join(f'w{k}' for k in numbers)}), {places})"
    return Calculation("average", average([value_of(p) for p in prices], weights, places), formula, inputs, _RULE)


@exact
def scale_weights(weights: tuple[Decimal, ...], before: Decimal, after: Decimal, places: int) -> tuple[Decimal, ...]:
    """Quantidade remanescente: unwinding 40% of a contract leaves 60% of every weight."""
    scaled = tuple(cut_quotient(weight * after, before, places) for weight in weights)
    return scaled if any(scaled) else weights


def scaling_with_working(
    weights: Sequence[Decimal], scaled: Sequence[Decimal], before: Decimal, after: Decimal, places: int
) -> list[Calculation]:
    """How `scale_weights` gave each new weight. Empty if it left them alone."""
    formula = f"cut(weight * remaining / before, {places})"
    return [
        Calculation(f"w{k}", new, formula, {"weight": old, "remaining": after, "before": before}, "assumed")
        for k, (old, new) in enumerate(zip(weights, scaled, strict=True), 1)
        if scaled != weights
    ]
