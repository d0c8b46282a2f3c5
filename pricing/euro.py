"""CME's euro future (Annex I of the 2015 notice), and B3's EBR, which is made from it."""

from datetime import datetime, time, timedelta
from fractions import Fraction
from zoneinfo import ZoneInfo

from ..models.session import Deal, Top
from ..rules.calendar import DAY
from ..rules.holidays import published_calendar
from . import model_prices
from .closing import Closing, Outcome, Priced, volume, weighted_average
from .maturities import Future, first_open
from .session import Lacking

_CHICAGO = ZoneInfo("America/Chicago")
_SPAN = timedelta(seconds=30)


def cme_euro(closing: Closing) -> Outcome:
    last_day, following = closing.future.expiry, closing.future.later(3)
    closes = _closes(closing)
    own, theirs = _deals(closing, closing.future, closes), _deals(closing, following, closes)
    rolling = last_day - 7 * DAY <= closing.day < last_day
    if own and not rolling:
        how = f"the volume-weighted average of the 30 seconds to {closes:%H:%M} in Chicago"
        return Priced(weighted_average(own), how, {"trades": len(own), "contracts": volume(own)})
    if theirs and (rolling or closing.day == last_day):
        average, spread = weighted_average(theirs), _spread(closing, following, closes)
        how = f"the average of {following} less the spread to it (reconstructed)"
        return Priced(average - spread, how, {"next": average, "spread": spread})
    tops = [top for top in closing.sessions.of(Top, closing.future, closing.day) if closes - _SPAN <= top.time < closes]
    if tops and closing.day < last_day:
        last = max(tops, key=lambda top: top.time)
        return Priced(Fraction(last.bid + last.ask) / 2, "the middle of the offers", {"bid": last.bid, "ask": last.ask})
    spot, points = closing.given("spot", "points")
    return Priced(spot + points, "the spot price plus the forward points", {"spot": spot, "points": points})


def euro_in_reais(closing: Closing) -> Outcome:
    sessions, day, euro = closing.sessions, closing.day, closing.future.later(0, "CME:6E")
    (expiry,) = closing.given("expiry")
    chicago = published_calendar("XNYS")
    cme = sessions.needed(euro, day if chicago.is_open(day) else chicago.shift(day, -1))
    after = first_open("DOL", expiry)
    around = [after] + ([before] if (before := after.later(-1)).expiry > day else [])
    futures = {future.expiry: sessions.needed(future, day) for future in around}
    ptax = None if len(around) == 2 else sessions.needed("PTAX:USD", day, "close")
    forward = model_prices.dollar_forward(day, expiry, futures, ptax)
    how = f"{euro} times the dollar's forward (reconstructed)"
    return Priced(model_prices.euro_in_reais(cme, forward), how, {"cme": cme, "forward": forward})


def _closes(closing: Closing) -> datetime:
    """14:00; noon on a Friday before a holiday; 9:16 on the last day."""
    day = closing.day
    short = day.weekday() == 4 and not published_calendar("XNYS").is_open(day + 3 * DAY)
    return datetime.combine(day, time(9, 16) if day == closing.future.expiry else time(12 if short else 14), _CHICAGO)


def _deals(closing: Closing, symbol: object, closes: datetime, least: int | None = None) -> list[Deal]:
    """The last 30 seconds' trades, if they are enough."""
    deals = [deal for deal in closing.sessions.deals(symbol, closing.day) if closes - _SPAN <= deal.time < closes]
    return deals if len(deals) >= (least or closing.rules.least_deals) else []


def _spread(closing: Closing, following: Future, closes: datetime) -> Fraction:
    """The next maturity less this one. On the last day, the smaller of today's and the day before's."""
    symbol = f"{closing.future}-{following.maturity}"
    deals = _deals(closing, symbol, closes, least=1)
    if not deals:
        raise Lacking(f"a trade of the spread {symbol} in the 30 seconds to {closes:%H:%M} in Chicago")
    if closing.day != closing.future.expiry:
        return weighted_average(deals)
    eve, needed = published_calendar("XNYS").shift(closing.day, -1), closing.sessions.needed
    return min(weighted_average(deals), Fraction(needed(following, eve) - needed(closing.future, eve)), key=abs)
