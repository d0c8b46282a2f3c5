"""What a flexible option pays: premium, unwind, rebate and exercise."""

from decimal import Decimal

from ..models.contracts.contract import Right
from .exact import exact
from .working import Amount, Calculation, PerQuantity, truncated, value_of


@exact
def premium(unit: Decimal, quantity: Decimal) -> Calculation:
    """Prêmio no registro (2.1, 3.1, 4.1): 1.25 on 10,000 options pays 12,500.00."""
    return _per_unit("premium", unit, quantity, "2.1, 3.1, 4.1")


@exact
def unwind(unit: Decimal, quantity: Decimal) -> Calculation:
    """Prêmio na antecipação (2.2, 3.2, 4.2): 0.85 on 4,000 options pays 3,400.00."""
    return _per_unit("premium", unit, quantity, "2.2, 3.2, 4.2")


@exact
def rebate(unit: Decimal, quantity: Decimal) -> Calculation:
    """Valor financeiro do rebate (3.3, 4.3): 0.12345678 on 1,000 options pays 123.45."""
    return _per_unit("rebate", unit, quantity, "3.3, 4.3")


@exact
def gain(right: Right, price: Amount, strike: Decimal, limit: Decimal | None) -> Calculation:
    """How far an option is in the money, up to its limitador (2.4, 3.6, 4.5).

    A call struck at 23 with a limit of 30 gains 7 at any price from 30 up.
    """
    settled, spelt, inputs = value_of(price), "price", {"price": price, "strike": strike}
    if limit is not None:
        bound = min if right == "call" else max
        settled, spelt, inputs["limit"] = bound(settled, limit), f"{bound.__name__}(price, limit)", limit
    rule = "2.3, 3.4, 4.4" if limit is None else "2.4, 3.6, 4.5"
    if right == "call":
        return Calculation("gain", settled - strike, f"{spelt} - strike", inputs, rule)
    return Calculation("gain", strike - settled, f"strike - {spelt}", inputs, rule)


def unit_in_points(gain: Calculation) -> Calculation:
    """Ações e índices (3.4, 3.5): a gain of 1.239 is worth 1.23 an option."""
    return truncated("unit", gain.value, 2, "gain", "3.4, 3.5", gain=gain)


@exact
def converted_unit(gain: Calculation, rate: Amount) -> Calculation:
    """Paridades, mercadorias, quanto (2.3, 4.4, 4.7): a gain of 0.02 at 5.3759 is worth 0.107518 an option."""
    return truncated("unit", gain.value * value_of(rate), 8, "gain * rate", "2.3, 4.4, 4.7", gain=gain, rate=rate)


@exact
def exercise(unit: Calculation, quantity: Decimal) -> Calculation:
    """Valor do exercício: 0.107518 on 1,000 options pays 107.51. An option in reais (4.8) gives its gain uncut."""
    return _per_unit(unit.name, unit, quantity, unit.rule if unit.name == "unit" else "4.8")


@exact
def payout(unit: Decimal, quantity: Decimal) -> Calculation:
    """A digital's or a touch's fixed amount: 1.50 on 10,000 options pays 15,000.00."""
    return _per_unit("payout", unit, quantity, "assumed")


@exact
def in_reais(price: Amount, ptax: Decimal) -> Calculation:
    """Preço da mercadoria em reais (4.8): 150.25 dollars at 3.1234 is 469.2908."""
    return truncated("price", value_of(price) * ptax, 4, "foreign * ptax", "4.8", foreign=price, ptax=ptax)


def _per_unit(name: str, unit: Amount, quantity: Decimal, rule: str) -> Calculation:
    return PerQuantity.of(value_of(unit), f"{name} * quantity", rule, {name: unit, "quantity": quantity})


def fee(agreed: Decimal) -> Calculation:
    """Of an amendment. It is agreed in reais, for the whole deal."""
    return truncated("amount", agreed, 2, "fee", "assumed", fee=agreed)
