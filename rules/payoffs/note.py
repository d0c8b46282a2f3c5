"""A note: its performance, its tests on an observation, and what it pays. B3 has no formula for any of these."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from ...models.contracts.note import BasketKind
from ..barriers import reaches, trigger
from ..corporate_actions import Adjustment
from ..exact import ZERO, cut_quotient, exact
from ..resolved_note import HUNDRED, NoteBarrier, ResolvedBasket, ResolvedNote, ResolvedObservation
from ..working import Amount, Calculation, PerQuantity, truncated, value_of

_RULE = "assumed"
PERFORMANCE_STEP = Decimal("1e-8")
"""Between two performances."""


class Knocks(NamedTuple):
    """What a note's barriers have done."""

    knocked_in: bool = False
    rebate: Decimal | None = None
    """None unless the knock-out has fired."""

    def after(self, barrier: NoteBarrier, *, fired: bool = True) -> "Knocks":
        if barrier.kind == "knock_in":
            return Knocks(fired, self.rebate)
        return Knocks(self.knocked_in, barrier.rebate if fired else None)


def adjusted_initial(basket: ResolvedBasket, before: Amount, adjustment: Adjustment) -> Calculation | None:
    """None if the action leaves it alone. A 4-for-1 split makes 25.01 into 6.2525, or 6.25 under `all`."""
    if basket.corporate_actions == "all":
        return adjustment.price("initial", before)
    return None if adjustment.factor == 1 else adjustment.per_option("initial", value_of(before))


@exact
def member_performance(price: Decimal, initial: Decimal, name: str = "performance") -> Calculation:
    """21.00 against an initial price of 22.50 is 93.33333333."""
    inputs = {"price": price, "initial": initial}
    return Calculation(name, cut_quotient(price * 100, initial, 8), "cut(100 * price / initial, 8)", inputs, _RULE)


@exact
def basket_performance(kind: BasketKind, members: Sequence[Amount], weights: Sequence[Decimal | None]) -> Amount:
    """Of members at 90 and 120: 90 for the worst, 120 for the best, and 97.5 with weights of 75 and 25."""
    if len(members) == 1:
        return members[0]
    inputs: dict[str, Amount] = {f"P{number}": each for number, each in enumerate(members, 1)}
    if kind != "weighted":
        pick = min if kind == "worst" else max
        formula = f"{pick.__name__}({', '.join(inputs)})"
        return Calculation("performance", pick(map(value_of, members)), formula, inputs, _RULE)
    inputs |= {f"W{number}": weight or ZERO for number, weight in enumerate(weights, 1)}
    total = sum((value_of(each) * (weight or ZERO) for each, weight in zip(members, weights, strict=True)), ZERO)
    terms = " + ".join(f"W{number} * P{number}" for number in range(1, len(members) + 1))
    return truncated("performance", total.scaleb(-2), 8, f"({terms}) / 100", _RULE, **inputs)


def fires(barrier: NoteBarrier, performance: Decimal) -> bool:
    is_at_level = performance == barrier.level
    return reaches(barrier.direction, performance, barrier.level) and not (is_at_level and barrier.misses_at_level)


@exact
def firing_price(barrier: NoteBarrier, initial: Decimal) -> Decimal:
    """A member's price fires the barrier just if it reaches this one.

    A performance is cut, so all the prices from a level up to the next performance count as being at that level.
    """
    is_above = barrier.misses_at_level == (barrier.direction == "up")
    edge = price_at(barrier.level + PERFORMANCE_STEP if is_above else barrier.level, initial)
    return edge if barrier.direction == "up" else trigger("down", edge)


@exact
def price_at(performance: Decimal, initial: Decimal) -> Decimal:
    return (performance * initial).scaleb(-2)


def is_coupon_due(observation: ResolvedObservation, performance: Decimal) -> bool:
    return observation.coupon_level is None or performance >= observation.coupon_level


def is_called(observation: ResolvedObservation, performance: Decimal) -> bool:
    return observation.call_level is not None and performance >= observation.call_level


@exact
def coupon_with_memory(coupon: Decimal, remembered: Decimal) -> Amount:
    """A coupon of 6 after two that were missed is 18."""
    inputs = {"coupon": coupon, "remembered": remembered}
    return Calculation("percent", coupon + remembered, "coupon + remembered", inputs, _RULE) if remembered else coupon


@exact
def final_percent(note: ResolvedNote, performance: Decimal, knocks: Knocks) -> Calculation:
    """With a participation of 150 and a cap of 120, 140 redeems 130. After a knock-in, 55 redeems 55."""
    gain: Amount = ZERO if knocks.rebate is None else knocks.rebate
    if knocks.rebate is None and note.participation:
        inputs = {"participation": note.participation, "performance": performance, "strike": note.strike}
        capped, spelt = performance, "performance"
        if note.cap is not None:
            capped, spelt, inputs["cap"] = min(performance, note.cap), "min(performance, cap)", note.cap
        value = (note.participation * max(ZERO, capped - note.strike)).scaleb(-2)
        gain = Calculation("gain", value, f"participation * max(0, {spelt} - strike) / 100", inputs, _RULE)
    loss: Amount = ZERO
    if knocks.knocked_in:
        fall = max(ZERO, HUNDRED - performance)
        loss = Calculation("loss", fall, "max(0, 100 - performance)", {"performance": performance}, _RULE)
    percent = max(note.protection, HUNDRED + value_of(gain) - value_of(loss))
    parts = {"protection": note.protection, "gain": gain, "loss": loss}
    return Calculation("percent", percent, "max(protection, 100 + gain - loss)", parts, _RULE)


@exact
def amount(nominal: Decimal, quantity: Decimal, percent: Amount) -> PerQuantity:
    """A coupon of 6 on 50 notes of 1,000.00 pays 3,000.00."""
    inputs = {"nominal": nominal, "quantity": quantity, "percent": percent}
    return PerQuantity.of((nominal * value_of(percent)).scaleb(-2), "nominal * quantity * percent / 100", _RULE, inputs)
