"""Who pays whom, how much and when."""

from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import Literal

from ...models.commands import Command, Unwind
from ...models.contracts.contract import PartyClass
from ...models.events import CostReason, Reason
from ...rules import cash, costs, listed
from ...rules.calendar import BANKING, DAY, payable_day
from ...rules.exact import ZERO
from ...rules.resolved import Listing, ResolvedContract, ResolvedOpening
from ...rules.working import Calculation
from ..market.market_state import Market
from .facts import Fact, OperatingCost, Settlement
from .instructions import Restructuring, Side


def pay_date(contract: ResolvedContract, day: date, market: Market) -> date:
    """When cash that arises on `day` moves."""
    if day == contract.expiry and not contract.note:
        return contract.pay_date
    return _days_later(contract, day, contract.settlement_lag, market)


def _days_later(contract: ResolvedContract, day: date, lag: int, market: Market) -> date:
    day = market.calendars[contract.pay_calendar].shift(day, lag)
    if market.edition.pays_on_banking_days_only:
        return payable_day(day, contract.pay_calendar, market.calendars)
    return day


Parties = tuple[str | None, str | None]
"""A holder and a writer."""


def to_holder(
    contract: ResolvedContract,
    parties: Parties,
    reason: Reason,
    amount: Calculation,
    day: date,
    market: Market,
    by: Command | None = None,
) -> list[Settlement]:
    """A settlement from the writer to the holder, or the other way for an amount below zero. Zero gives none."""
    if not amount.value:
        return []
    receiver, payer = parties if amount.value > 0 else parties[::-1]
    return [Settlement("settlement", day, reason, amount, pay_date(contract, day, market), payer, receiver, by)]


def trading_cash_flows(
    contract: ResolvedContract, unwinds: list[tuple[Unwind, Parties]], payers: Mapping[str, Side], market: Market
) -> list[Settlement | OperatingCost]:
    """The premium, and each unwind's cash between the parties of its day. A listed option's day trades are netted."""
    listing, trade_date = contract.listing, contract.trade_date
    premium = _premium(contract, contract.premium or ZERO, contract.quantity)
    flows: list[Settlement | OperatingCost] = []
    day_trades: list[Calculation] = []
    for unwind, parties in unwinds:
        if listing and unwind.date == trade_date and pay_date(contract, trade_date, market) == contract.premium_date:
            day_trades.append(_premium(contract, unwind.premium, unwind.quantity))
        else:
            flows += unwind_cash(contract, unwind, parties, payers, market)
    if day_trades:
        premium = listed.net_of_day_trades(premium, day_trades)
    if premium.value:
        parties = (contract.holder, contract.writer) if premium.value > 0 else (contract.writer, contract.holder)
        flows.insert(0, Settlement("settlement", trade_date, "premium", premium, contract.premium_date, *parties))
    if listing and (listing.holder_costs or listing.writer_costs):
        flows += _trading_costs(contract, listing, [unwind for unwind, _ in unwinds], market)
    return flows


def unwind_cash(
    contract: ResolvedContract, unwind: Unwind, parties: Parties, payers: Mapping[str, Side], market: Market
) -> list[Settlement]:
    unit, quantity = unwind.premium, unwind.quantity
    amount = _premium(contract, unit, quantity) if contract.listing else cash.unwind(unit, quantity)
    side = side_of(unwind.payer, parties) or payers.get(unwind.id, unwind.paid_by)
    return to_holder(contract, _paid_by(side, parties), "unwind", amount, unwind.date, market, unwind)


def fee_cash(
    contract: ResolvedContract, amended: Restructuring, parties: Parties, payers: Mapping[str, Side], market: Market
) -> list[Settlement]:
    day, command, _ = amended
    if not command.fee:
        return []
    side = side_of(command.payer, parties) or payers[command.id]
    return to_holder(contract, _paid_by(side, parties), "fee", cash.fee(command.fee), day, market, command)


def side_of(party: str | None, parties: Parties) -> Side | None:
    """None if it is neither. A named payer can cease to be a party, as when its name is corrected."""
    return None if party is None or party not in parties else "holder" if party == parties[0] else "writer"


def _paid_by(side: Side, parties: Parties) -> Parties:
    """The receiver and the payer."""
    return parties if side == "writer" else (parties[1], parties[0])


def was_paid_before(opening: ResolvedOpening, fact: Fact) -> bool:
    """Whether a fact is cash that the old system has paid."""
    is_cash = isinstance(fact, Settlement | OperatingCost)
    return is_cash and fact.day <= opening.day and not (fact.reason == "premium" and opening.owes_premium)


def exercise_costs(
    contract: ResolvedContract, amount: Calculation, quantity: Decimal, market: Market
) -> list[OperatingCost]:
    if contract.listing is None:
        return []
    base = amount.named("base")
    return list(_costs(contract, contract.listing, "exercise", base, quantity, contract.expiry, market))


def _premium(contract: ResolvedContract, unit: Decimal, quantity: Decimal) -> Calculation:
    if contract.listing:
        return listed.amount(unit, contract.listing.multiplier, quantity, "13")
    return cash.premium(unit, quantity)


def _trading_costs(
    contract: ResolvedContract, listing: Listing, unwinds: list[Unwind], market: Market
) -> Iterator[OperatingCost]:
    opened, unit = contract.trade_date, contract.premium or ZERO
    turned = sum((unwind.quantity for unwind in unwinds if unwind.date == opened), ZERO)
    trades: list[tuple[CostReason, date, Decimal, Decimal, Unwind | None]] = [
        ("trade", opened, unit, contract.quantity - turned, None),
        ("day_trade", opened, unit, turned, None),
        *(("day_trade" if u.date == opened else "trade", u.date, u.premium, u.quantity, u) for u in unwinds),
    ]
    for reason, day, price, quantity, unwind in trades:
        if not quantity:
            continue
        if listing.product == "IDI":
            days = sum(1 for _ in market.calendars[BANKING].days(day, contract.expiry - DAY))
            base = costs.idi_base(listing.reference_rate or ZERO, days, listing.multiplier, quantity)
        else:
            base = _premium(contract, price, quantity).named("base")
        yield from _costs(contract, listing, reason, base, quantity, day, market, unwind)


def _costs(
    contract: ResolvedContract,
    listing: Listing,
    reason: CostReason,
    base: Calculation,
    quantity: Decimal,
    day: date,
    market: Market,
    command: Command | None = None,
) -> Iterator[OperatingCost]:
    table = costs.table_on(day, listing.product, market.cost_tables)
    if table is None:
        return
    exercise = reason == "exercise"
    rate: Decimal = table.paired_exercise if exercise and listing.paired_exercise else getattr(table, reason)
    due = _days_later(contract, day, 1, market)
    parties: dict[Literal["holder", "writer"], tuple[str | None, PartyClass | None]] = {
        "holder": (contract.holder, listing.holder_costs),
        "writer": (contract.writer, listing.writer_costs),
    }
    for side, (payer, party) in parties.items():
        if party and (amount := costs.charges(table, party, base, rate, quantity, exercise=exercise)).value > 0:
            yield OperatingCost("cost_charged", day, reason, amount, due, payer, side, command)
