"""`gatilho settlement-price`, `gatilho model-price` and `gatilho premium`."""

from dataclasses import asdict
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from ...engine.json_encoding import encode
from ...files.context import ReadContext
from ...files.loading.session_records import read_sessions
from ...models.records import Refused
from ...models.session import Deal, Order
from ...models.values import to_number
from ...pricing import model_prices
from ...pricing.editions import load_editions
from ...pricing.maturities import Future, banking_days, first_open
from ...pricing.premiums import MODEL_OF, Model, Option
from ...pricing.session import Sessions, day_of
from ...pricing.settlement import Indication
from ...pricing.settlement import settlement_price as indicate
from ...rules.calendar import DAY
from ...rules.exact import cut
from .. import options
from ..settings import settings
from ..terminal import Usage, complain, out, print_table, printable, progress_bars


def _number(text: str) -> Decimal:
    try:
        return to_number(text)
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None


def _figure(meaning: str) -> Any:
    return typer.Option(parser=_number, metavar="NUMBER", help=meaning)


def _day(name: str, meaning: str) -> Any:
    return typer.Option(name, parser=options.parse_day, metavar="DATE", help=meaning)


def settlement_price(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Trades, orders, and the prices that they need.")
    ],
    symbol: Annotated[list[str] | None, typer.Option(help="A future. Default: each that traded or has orders.")] = None,
    day: Annotated[date | None, _day("--date", "Default: the latest with a trade or an order.")] = None,
    window: Annotated[bool | None, typer.Option(help="Whether the maturity uses the window, over the edition.")] = None,
    close: Annotated[
        datetime | None, typer.Option(formats=["%H:%M"], help="When trading ended, over the edition.")
    ] = None,
    editions: Annotated[Path | None, typer.Option(metavar="FILE.toml", help="Your own thresholds and windows.")] = None,
    as_json: options.AsJson = False,
) -> None:
    """Work out futures' settlement prices by B3's procedures, and say which gave each."""
    known, context, sessions = load_editions(editions or settings().editions), ReadContext(), Sessions()
    traded: dict[date, set[str]] = {}
    with progress_bars() as progress:
        for record in read_sessions(files, context, progress):
            sessions.add(record)
            if isinstance(record, Deal | Order):
                traded.setdefault(day_of(record), set()).add(record.symbol)
    day = day or max(traded, default=None)
    tickers = symbol or [each for each in sorted(traded.get(day or date.min, ())) if _is_future(each)]
    if day is None or not tickers:
        raise Usage("the files have no future's trade or order: say which and when, with --symbol and --date")
    indications = [indicate(each, day, sessions, known, window=window, ends=close and close.time()) for each in tickers]
    for indication in indications:
        if as_json:
            print(encode(asdict(indication) | {"published": sessions.marked(indication.symbol, day)}).decode())
        else:
            _print_indication(indication, sessions.marked(indication.symbol, day))
    for warning in dict.fromkeys([*context.warnings, *filter(None, (each.warning for each in indications))]):
        complain("warning", warning)


def model_price(
    ticker: Annotated[str, typer.Argument(help="A future of DI1, DAP, IAP, BRI, IND or EBR, such as DI1F27.")],
    day: Annotated[date, _day("--date", "The pricing date.")],
    rate: Annotated[Decimal | None, _figure("The DI rate, or DAP's own, in percent a year.")] = None,
    coupon: Annotated[Decimal | None, _figure("The IPCA coupon, or the cost of lending, in percent a year.")] = None,
    spot: Annotated[
        Decimal | None, _figure("IAP: the IPCA pro rata. BRI: the index. IND: the first maturity. EBR: CME's price.")
    ] = None,
    dollar: Annotated[
        list[str] | None, typer.Option(metavar="TICKER=PRICE", help="EBR: a DOL future's settlement price.")
    ] = None,
    ptax: Annotated[Decimal | None, _figure("EBR, before the first DOL future: the day's PTAX.")] = None,
    expiry: Annotated[date | None, _day("--expiry", "Default: by the contract's rule. EBR needs it.")] = None,
    as_json: options.AsJson = False,
) -> None:
    """Work out a future's model price."""
    future, given = Future.of(ticker.upper()), {"rate": rate, "coupon": coupon, "spot": spot}
    if future.commodity not in ("DI1", "DAP", "IAP", "BRI", "IND", "EBR"):
        raise Usage(f"{future.commodity} has no model price: DI1, DAP, IAP, BRI, IND and EBR do")

    def needed(name: str) -> Decimal:
        if (value := given[name]) is None:
            raise Usage(f"{future.commodity} needs --{name}")
        return value

    expiry = expiry or future.expiry
    days, more = (
        banking_days(first_open("IND", day + DAY).expiry if future.commodity == "IND" else day, expiry, day),
        {},
    )
    if future.commodity in ("DI1", "DAP"):
        own = coupon if future.commodity == "DAP" and coupon is not None else needed("rate")
        price, formula = model_prices.unit_price(own, days), "round(100000 / (1 + rate) ^ (days / 252), 2)"
    elif future.commodity == "EBR":
        pairs = (each.partition("=") for each in dollar or ())
        futures = {Future.of(name.upper()).expiry: _number(value) for name, _, value in pairs}
        more = {"forward": model_prices.dollar_forward(day, expiry, futures, ptax)}
        price, formula = model_prices.euro_in_reais(needed("spot"), more["forward"]), "round(spot * forward, 3)"
    else:
        places = 3 if future.commodity == "IAP" else 0
        start = needed("spot") if places else cut(needed("spot"), 0)
        price = model_prices.carried(start, needed("rate"), needed("coupon"), days, places)
        formula = f"round(spot * ((1 + rate) / (1 + coupon)) ^ (days / 252), {places})"
    inputs = {name: value for name, value in given.items() if value is not None} | more
    result = {"price": price, "symbol": str(future), "date": day, "expiry": expiry, "banking_days": days}
    _print(result | inputs | {"formula": formula, "reconstructed": True}, as_json)


def premium(
    right: Annotated[Literal["call", "put"], typer.Option()],
    price: Annotated[float, typer.Option(help="The forward. For di-future, the delivered future's rate.")],
    strike: Annotated[float, typer.Option()],
    days: Annotated[int, typer.Option(help="Banking days to the option's expiry.")],
    model: Annotated[Model | None, typer.Option()] = None,
    product: Annotated[str | None, typer.Option(help="Such as BGI or DOL, for the model that B3 names.")] = None,
    volatility: Annotated[float | None, typer.Option(help="Percent a year.")] = None,
    known: Annotated[
        float | None, typer.Option("--premium", help="Give this instead, for the implied volatility.")
    ] = None,
    rate: Annotated[float | None, typer.Option(help="Percent a year, compounded yearly.")] = None,
    spot: Annotated[bool, typer.Option("--spot", help="The price is today's, and is carried at the rate.")] = False,
    foreign_rate: Annotated[float | None, typer.Option(help="Garman-Kohlhagen on a spot price.")] = None,
    future_days: Annotated[int | None, typer.Option(help="di-future: banking days to the future's expiry.")] = None,
    as_json: options.AsJson = False,
) -> None:
    """Work out an option's reference premium, or its implied volatility."""
    model = model or MODEL_OF.get((product or "").upper())
    if model is None:
        raise Usage(f"give --model, or --product as one of {', '.join(MODEL_OF)}")
    if rate is None and model != "modified-black":
        raise Usage("give --rate")
    option = Option(model, right, price, strike, days, rate or 0, spot, foreign_rate, future_days)
    if volatility is not None and known is None:
        known = option.premium(volatility)
    elif known is not None and volatility is None:
        volatility = option.implied_volatility(known)
    else:
        raise Usage("give either --volatility or --premium")
    _print({"premium": known, "volatility": volatility, "model": model}, as_json)


def _is_future(symbol: str) -> bool:
    try:
        return len(Future.of(symbol).commodity) == 3
    except Refused:
        return False


def _print(result: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print(encode(result).decode())
    else:
        print_table(("figure", "value"), result.items())


def _print_indication(found: Indication, published: Decimal | None) -> None:
    price = "no price" if found.price is None else found.price
    against = "" if published is None else f"  (B3 published {published})"
    out.print(printable(f"{found.symbol}  {found.date}  {price}{against}"), style="bold")
    out.print(printable(f"    {found.procedure}, edition of {found.edition or 'no date'}: {found.how}"))
    if found.inputs:
        out.print("    " + ", ".join(f"{name} {value}" for name, value in found.inputs.items()))
    for step, reason in found.passed_over.items():
        out.print(printable(f"    not {step}: {reason}"))
