"""Listed options on the dollar and on the IDI, by circular 022/2003-DG. Numbers are its items."""

from datetime import date
from decimal import Decimal
from typing import Literal

from .calendar import Calendar
from .exact import exact
from .working import Amount, Calculation, truncated, value_of

Product = Literal["DOL", "IDI"]

SYMBOLS: dict[Product, str] = {"DOL": "PTAX:USD", "IDI": "INDEX:IDI"}
MULTIPLIERS: dict[Product, Decimal] = {"DOL": Decimal(50), "IDI": Decimal(1)}


def expiry(month: date, sessions: Calendar) -> date:
    """Data de vencimento (11): the month's first session."""
    return sessions.following(month.replace(day=1))


def last_trading_day(month: date, sessions: Calendar) -> date:
    """Último dia de negociação (10): the last session of the month before."""
    return sessions.shift(month.replace(day=1), -1)


def ptax_day(month: date, banking: Calendar) -> date:
    """The last banking day of the month before, session or not (15): 31 December for January."""
    return banking.shift(month.replace(day=1), -1)


@exact
def per_thousand_dollars(ptax: Amount) -> Calculation:
    """A DOL strike is in reais for 1,000 dollars (7): a PTAX of 5.3759 compares as 5,375.90."""
    return Calculation("price", value_of(ptax) * 1000, "ptax * 1000", {"ptax": ptax}, "circular, 15")


@exact
def amount(points: Amount, multiplier: Decimal, quantity: Decimal, rule: str) -> Calculation:
    """VLP (13) or VL (15) times the quantity: 23.177 on 198 DOL options is 229,452.30."""
    total = value_of(points) * multiplier * quantity
    formula = "points * M * quantity"
    return truncated("amount", total, 2, formula, f"circular, {rule}", points=points, M=multiplier, quantity=quantity)


@exact
def net_of_day_trades(premium: Calculation, day_trades: list[Calculation]) -> Calculation:
    """Day trade (12): premiums paid and got back on one day move as one sum, negative if the holder gains."""
    inputs: dict[str, Amount] = {"paid": premium.named("paid")}
    inputs |= {f"back{k}": back.named(f"back{k}") for k, back in enumerate(day_trades, 1)}
    net = premium.value - sum(back.value for back in day_trades)
    return Calculation("net", net, " - ".join(inputs), inputs, "circular, 12")
