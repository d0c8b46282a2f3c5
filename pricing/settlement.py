"""A maturity's settlement price: the first of its edition's steps that applies."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time
from decimal import Decimal
from fractions import Fraction
from typing import Any

from ..models.records import Refused
from ..rules.exact import exact, round_fraction
from . import euro, foreign_exchanges, indices, inflation, own_market, sugar
from .closing import Closing, Outcome, Priced
from .editions import Edition, Product, StepName, edition_on
from .maturities import Future
from .session import Lacking, Sessions

_STEPS: dict[StepName, Callable[[Closing], Outcome]] = {
    "window": own_market.window,
    "average_of_trades": own_market.average_of_trades,
    "call_price": own_market.call_price,
    "valid_spread": own_market.valid_spread,
    "weigh_offers": own_market.weigh_offers,
    "unchanged": own_market.unchanged,
    "ice_coffee": foreign_exchanges.ice_coffee,
    "cme_soybean": foreign_exchanges.cme_soybean,
    "cme_crude": foreign_exchanges.cme_crude,
    "cme_at_expiry": foreign_exchanges.cme_at_expiry,
    "sugar_spread_today": sugar.sugar_spread_today,
    "sugar_spread_yesterday": sugar.sugar_spread_yesterday,
    "expiry_average": indices.expiry_average,
    "first_maturity": indices.first_maturity,
    "roll": indices.roll,
    "carry_from_first": indices.carry_from_first,
    "carry_from_spot": indices.carry_from_spot,
    "cme_euro": euro.cme_euro,
    "euro_in_reais": euro.euro_in_reais,
    "ipca": inflation.ipca,
    "ipca_coupon": inflation.ipca_coupon,
}

MarkKey = tuple[str, date]


@dataclass(frozen=True)
class Indication:
    """What B3's settlement price should be. Where B3 would use its judgement, `price` is None."""

    symbol: str
    date: date
    price: Decimal | None = None
    procedure: str = "none"
    """A step's name, or `arbitration`, `pricing_manual`, `lacking` or `none`."""
    how: str = ""
    edition: str | None = None
    inputs: dict[str, Any] = field(default_factory=dict[str, Any])
    passed_over: dict[str, str] = field(default_factory=dict[str, str])
    """The earlier steps, and why each did not apply."""
    warning: str | None = None
    lacks_mark: MarkKey | None = None


@exact
def settlement_price(
    ticker: str,
    day: date,
    sessions: Sessions,
    editions: list[Edition],
    *,
    window: bool | None = None,
    ends: time | None = None,
    now: datetime | None = None,
) -> Indication:
    """`window` and `ends` say, over the edition, whether the maturity uses the window and when trading ended.

    With `now`, a result from before the close says so.
    """
    future, edition, blank = Future.of(ticker), edition_on(day, editions), Indication(ticker, day)
    if edition is None:
        return replace(blank, how=f"no edition is as old as {day}")
    blank = replace(blank, edition=edition.name)
    if edition.last_day and day > edition.last_day:
        blank = replace(
            blank, warning=f"the edition of {edition.name} lapsed on {edition.last_day}: B3's rules may differ"
        )
    if future.commodity in edition.pricing_manual:
        return replace(blank, procedure="pricing_manual", how="B3 defers to its pricing manual")
    if future.commodity in edition.arbitrated:
        return replace(blank, procedure="arbitration", how="B3 arbitrates, by its own models")
    rules = edition.rules_of(future.commodity)
    if rules is None:
        return replace(blank, how=f"the edition says nothing of {future.commodity}")
    closing = Closing(future, day, _ending_at(ends, rules), sessions, window)
    found = _first_that_applies(closing, blank)
    if now and now < closing.at(closing.rules.call_ends or closing.rules.trading_ends):
        return replace(found, how=f"if the session ended now: {found.how}")
    return found


def _first_that_applies(closing: Closing, blank: Indication) -> Indication:
    passed_over = blank.passed_over
    for name in closing.rules.steps:
        try:
            outcome = _STEPS[name](closing)
        except (Lacking, Refused) as lack:
            how = f"{name} needs {lack}" if isinstance(lack, Lacking) else f"{name}: {lack}"
            return replace(blank, procedure="lacking", how=how, lacks_mark=getattr(lack, "mark", None))
        if isinstance(outcome, str):
            passed_over[name] = outcome
            continue
        price, how, inputs = _within_offers(closing, outcome)
        shown = {k: round_fraction(v, 8) if isinstance(v, Fraction) else v for k, v in inputs.items() if v is not None}
        if price is None:
            return replace(blank, procedure="arbitration", how=how, inputs=shown)
        return replace(
            blank, price=round_fraction(Fraction(price), closing.rules.places), procedure=name, how=how, inputs=shown
        )
    return replace(blank, procedure="arbitration", how="no step applies, so B3 arbitrates")


def _within_offers(closing: Closing, priced: Priced) -> Priced:
    """Sugar's and ethanol's price "deverá respeitar as ofertas válidas": never below a bid, or above an ask."""
    if priced.price is None or not closing.rules.respects_offers:
        return priced
    (bid, ask), price = closing.best_offers, Fraction(priced.price)
    bound = (
        bid if bid is not None and price < Fraction(bid) else ask if ask is not None and price > Fraction(ask) else None
    )
    if bound is None:
        return priced
    return Priced(bound, f"{priced.how}, held to the valid offer", priced.inputs | {"unbounded": price})


def _ending_at(ends: time | None, rules: Product) -> Product:
    """The call keeps its length."""
    if ends is None:
        return rules
    day = date(2000, 1, 1)
    moved = datetime.combine(day, ends) - datetime.combine(day, rules.trading_ends)
    call_ends = rules.call_ends and (datetime.combine(day, rules.call_ends) + moved).time()
    return rules.model_copy(update={"trading_ends": ends, "call_ends": call_ends})
