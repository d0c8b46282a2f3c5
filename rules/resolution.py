"""From agreed terms to a resolved contract, against the calendars that are passed in."""

from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from msgspec.structs import replace

from ..models import limits
from ..models.contracts.contract import Contract, Costs, Right
from ..models.contracts.schedules import Average, Strip
from ..models.messages import Message
from ..models.records import Agreed, Refused
from . import listed
from .barrier_resolution import resolve_barriers
from .calendar import BANKING, SESSIONS, Calendar, Calendars, payable_day
from .editions import CURRENT, Edition
from .holidays import calendar_name, published_calendar
from .note_resolution import calendar_of_member, resolve_note
from .opening_resolution import resolve_opening
from .parities import ptax_symbol
from .rates import RATE_OF_INDEX
from .resolved import FixingSchedule, Listing, PriceSource, ResolvedContract, ResolvedStrip
from .series import decode_series

_LISTED_UNDERLYINGS: dict[str, listed.Product] = {
    "DOL": "DOL",
    "PTAX:USD": "DOL",
    "USD/BRL": "DOL",
    "IDI": "IDI",
    "INDEX:IDI": "IDI",
    "INDEX:IDI-03": "IDI",
}


class Resolution(NamedTuple):
    """A contract that was resolved under this release's edition, and the calendars that it was resolved against."""

    resolved: ResolvedContract
    calendars: Calendars

    def holds_in(self, calendars: Calendars, edition: Edition) -> bool:
        is_current = edition.number == CURRENT.number
        return is_current and all(calendars.get(name) == used for name, used in self.calendars.items())


def calendar_of(contract: Contract) -> str:
    if contract.calendar:
        return calendar_name(contract.calendar)
    return BANKING if contract.asset in ("fx", "rate_index") else SESSIONS


def calendars_of(contract: Agreed) -> list[str]:
    """The names of all that `resolve` reads."""
    own = map(calendar_of_member, contract.underlyings) if contract.type == "note" else [calendar_of(contract)]
    return list(dict.fromkeys((SESSIONS, BANKING, *own)))


def resolve_as_published(contract: Agreed) -> ResolvedContract:
    """For where no monitor is at hand, so that no declared holiday is known."""
    return resolve(contract, {name: published_calendar(name) for name in calendars_of(contract)})


def resolve(
    contract: Agreed, calendars: Calendars, *, roll: bool = False, edition: Edition = CURRENT
) -> ResolvedContract:
    """Work out a contract's dates, or refuse them.

    With `roll`, for a contract that is already registered, a date that has since become a holiday moves to
    the next open day.
    """
    if contract.type == "note":
        return resolve_note(contract, calendars, roll=roll)
    is_listed = contract.asset == "listed"
    own = _listed(contract, calendars, roll) if is_listed else _flexible(contract, calendars, roll, edition)
    paying = calendars[own.get("pay_calendar", BANKING)]
    pay_date = paying.shift(own["expiry"], contract.settlement_lag)
    premium_date = contract.premium_date or paying.shift(contract.trade_date, 1)
    if edition.pays_on_banking_days_only:
        pay_date, premium_date = (payable_day(day, paying.name, calendars) for day in (pay_date, premium_date))
    resolved = ResolvedContract(
        asset=contract.asset,
        strike=contract.strike,
        quantity=contract.quantity,
        trade_date=contract.trade_date,
        pay_date=pay_date,
        premium_date=premium_date,
        settlement_lag=contract.settlement_lag,
        holder=contract.holder,
        writer=contract.writer,
        book=contract.book,
        premium=contract.premium,
        product=contract.product,
        references=contract.references or None,
        **own,
    )
    if contract.opening is None:
        return resolved
    return replace(resolved, opening=resolve_opening(contract, resolved, calendars[resolved.calendar], roll=roll))


def _flexible(contract: Contract, calendars: Calendars, roll: bool, edition: Edition) -> dict[str, Any]:
    assert contract.underlying and contract.expiry, "a valid contract without a series has both"
    calendar = calendars[calendar_of(contract)]
    calendar.is_open(contract.trade_date)  # Refuses a trade from before the calendar begins.
    lag = _default_lag(contract) if contract.quote_lag is None else contract.quote_lag
    expiry = _open_day("expiry", contract.expiry, calendar, roll)
    last_price_day = calendar.shift(expiry, -lag)
    percent_of = contract.percent_of and _open_day("percent_of", contract.percent_of, calendar, roll)
    if percent_of and percent_of > last_price_day and not roll:
        raise Refused(
            Message(
                "percent_of: {percent_of} is after the last price day, {last_price_day}",
                percent_of=percent_of,
                last_price_day=last_price_day,
            )
        )
    average, strip = contract.average, contract.strip
    holidays = calendar if edition.holidays_move_every_date else None
    source, ptax = source_of(contract, contract.underlying)
    return {
        "underlying": contract.underlying,
        "right": contract.right,
        "source": source,
        "expiry": expiry,
        "last_price_day": last_price_day,
        "calendar": calendar.name,
        "quote_lag": lag,
        "american": contract.style == "american",
        "limit": contract.limit,
        "rebate": contract.rebate,
        "rebate_at_hit": contract.rebate_at == "hit",
        "barriers": resolve_barriers(contract, percent_of or contract.trade_date, last_price_day, holidays, roll=roll),
        "average": average and _schedule(_averaging_dates(average, calendar, roll), calendar, lag, average.weights),
        "percent_of": percent_of,
        "payoff": contract.payoff,
        "payout": contract.payout,
        "pays_at_strike": contract.at_strike == "pays",
        "strip": strip and _strip(strip, calendar, lag, roll),
        "ignores_actions": contract.corporate_actions == "ignore",
        "takes_last_price": contract.missing_price == "last",
        "adjust_fixings": contract.adjust_fixings,
        "parity_source": contract.source if contract.asset == "fx" else None,
        "ptax": ptax,
        "quanto_rate": contract.quanto_rate,
        "in_reais": contract.conversion == "in_reais",
    }


def _default_lag(contract: Contract) -> int:
    if contract.asset == "equity":
        return 1 if contract.average else 0
    return 1 if contract.asset in ("index", "foreign_index", "fx") else 0


def _open_day(field: str, day: date, calendar: Calendar, roll: bool) -> date:
    following = calendar.following(day)
    if following != day and not roll:
        kind = (
            Message("a banking day")
            if calendar.name == BANKING
            else Message("a session of {calendar}", calendar=calendar.name)
        )
        raise Refused(
            Message(
                "{field}: {day} is not {kind}; the next one is {following}",
                field=field,
                day=day,
                kind=kind,
                following=following,
            )
        )
    return following


def _averaging_dates(average: Average, calendar: Calendar, roll: bool) -> tuple[date, ...]:
    """A declared holiday moves a listed date. It leaves a window with one day fewer, but never with none."""
    if not (average.start and average.end):
        return tuple(_open_day("average.dates", day, calendar, roll) for day in average.dates)
    dates = tuple(calendar.days(average.start, average.end))
    if not (roll or 0 < len(dates) <= limits.AVERAGING_DATES):
        raise Refused(
            Message(
                "average: {start} to {end} has {count:,} open days, and must have 1 to {limit:,}",
                start=average.start,
                end=average.end,
                count=len(dates),
                limit=limits.AVERAGING_DATES,
            )
        )
    return dates or (calendar.following(average.end),)


def _strip(strip: Strip, calendar: Calendar, lag: int, roll: bool) -> ResolvedStrip:
    dates = tuple(_open_day("strip.dates", day, calendar, roll) for day in strip.dates)
    return ResolvedStrip(_schedule(dates, calendar, lag, None), strip.leverage, strip.target, strip.at_target)


def _schedule(
    dates: tuple[date, ...], calendar: Calendar, lag: int, weights: tuple[Decimal, ...] | None
) -> FixingSchedule:
    return FixingSchedule(dates, tuple(calendar.shift(day, -lag) for day in dates), weights)


def source_of(contract: Contract, underlying: str) -> tuple[PriceSource, str | None]:
    """Where the price comes from, and the PTAX that turns the gain into reais."""
    if contract.asset == "fx":
        base, quoted = (ptax_symbol(currency, contract.bulletin) for currency in underlying.split("/"))
        if contract.source == "ptax":
            return PriceSource("parity", base, quoted), quoted
        dollar = ptax_symbol("USD", contract.bulletin) if contract.source == "ptax_feeder" else None
        return PriceSource("participant", underlying), dollar
    if contract.asset == "commodity":
        ptax = ptax_symbol(contract.currency, contract.bulletin)
        if contract.conversion == "in_reais":
            return PriceSource(contract.price_kind, underlying, None if contract.currency == "BRL" else ptax), None
        return PriceSource(contract.price_kind, underlying), ptax if contract.conversion == "at_expiry" else None
    if contract.asset == "rate_index":
        return PriceSource("rate_index", underlying, RATE_OF_INDEX.get(underlying)), None
    return PriceSource("plain" if contract.asset == "equity" else "points", underlying), None


def _listed(contract: Contract, calendars: Calendars, roll: bool) -> dict[str, Any]:
    sessions = calendars[SESSIONS]
    product, right, month = _listed_series(contract)
    expiry, last_trading_day = listed.expiry(month, sessions), listed.last_trading_day(month, sessions)
    if contract.expiry not in (None, expiry) and not roll:
        raise Refused(Message("expiry: this option expires on its month's first session, {expiry}", expiry=expiry))
    if contract.trade_date > last_trading_day and not roll:
        raise Refused(
            Message(
                "trade_date: {trade_date} is after the last trading day, {last_trading_day}",
                trade_date=contract.trade_date,
                last_trading_day=last_trading_day,
            )
        )
    costs = contract.costs or Costs.model_validate({})
    if contract.costs and product == "IDI" and costs.reference_rate is None:
        raise Refused(Message("costs.reference_rate: is required, as an IDI option's fee is charged on it"))
    symbol = "INDEX:IDI-03" if contract.underlying == "INDEX:IDI-03" else listed.SYMBOLS[product]
    return {
        "underlying": symbol,
        "right": right,
        "source": PriceSource("plain", symbol) if product == "DOL" else PriceSource("rate_index", symbol, "RATE:DI"),
        "expiry": expiry,
        "last_price_day": listed.ptax_day(month, calendars[BANKING]) if product == "DOL" else expiry,
        "pay_calendar": SESSIONS,
        "listing": Listing(
            product,
            contract.multiplier or listed.MULTIPLIERS[product],
            last_trading_day,
            costs.holder,
            costs.writer,
            costs.reference_rate,
            costs.paired_exercise,
        ),
    }


def _listed_series(contract: Contract) -> tuple[listed.Product, Right, date]:
    named = _LISTED_UNDERLYINGS.get(contract.underlying or "")
    if contract.underlying and not named:
        raise Refused(
            Message(
                "underlying: a listed option's is one of {choices}",
                choices=", ".join(_LISTED_UNDERLYINGS),
            )
        )
    if contract.series is None:
        assert named and contract.right and contract.expiry, "a valid contract without a series has these"
        return named, contract.right, contract.expiry
    series = decode_series(contract.series, contract.trade_date)
    product = _LISTED_UNDERLYINGS.get(series.commodity)
    if product is None or series.style == "american" or series.market == "future":
        raise Refused(
            Message("series: {series} is not a European option on the spot DOL or IDI", series=contract.series)
        )
    for field, given, coded in (
        ("underlying", named, product),
        ("right", contract.right, series.right),
        ("strike", contract.strike, series.strike),
    ):
        if given is not None and coded is not None and given != coded:
            raise Refused(
                Message(
                    "{field}: series {series} says {coded}, not {given}",
                    field=field,
                    series=contract.series,
                    coded=coded,
                    given=given,
                )
            )
    return product, series.right, series.expiry_month
