"""Corporate actions from the JSON of B3's listed-company pages."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

from ...models.market import NEVER_IN_INSTALMENTS, SHARE_EVENTS
from ...models.messages import Message, at
from ...models.values import one_line, plain
from ...rules.calendar import SESSIONS
from ...rules.exact import ZERO
from ...rules.holidays import published_calendar
from ..context import Items, ReadContext, Unreadable, item
from ..number_and_date_formats import Formats
from ..text import folded
from .listings import Listings, is_receipt_or_right

PARTS = {"cashDividends": "rate", "stockDividends": "factor", "subscriptions": "percentage"}
"""The lists of a company's page, each with the field that has its rows' figure."""
_KINDS = {
    "dividendo": "dividend",
    "jrscapproprio": "interest",
    "rendimento": "income",
    "restcapdin": "other",
    "bonificacao": "bonus",
    "desdobramento": "split",
    "grupamento": "reverse_split",
    "subscricao": "subscription",
}
_B3 = Formats("comma", "dmy")


class Step(NamedTuple):
    kind: str
    value: Decimal = ZERO
    """Of a subscription, its ratio."""
    issue_price: Decimal = ZERO
    description: str = ""


def is_listed_company(start: str) -> bool:
    return any(f'"{key}"' in start for key in ("lastDatePriorEx", "cashDividends", "stockDividends"))


@dataclass
class ExDate:
    origin: str
    steps: Counter[Step] = field(default_factory=Counter[Step])


class Distributions:
    """Gathers steps from any number of files into one record for each symbol and ex-date.

    No row of a share is left out. One that the formula book has no rule for becomes an `unhandled` step.
    """

    def __init__(self, listings: Listings) -> None:
        self._listings = listings
        self._by_cum_day: dict[tuple[str, date], ExDate] = {}

    def read(self, name: str, reply: Any, context: ReadContext) -> None:
        found: dict[tuple[str, date], Counter[Step]] = {}
        try:
            for symbol, cum_day, step in self._steps(name, reply, context):
                steps = found.setdefault((symbol, cum_day), Counter())
                if not (steps[step] and step.kind in NEVER_IN_INSTALMENTS):
                    steps[step] += 1
                elif step.kind != "unhandled":
                    context.warn(
                        Message(
                            "{name}: {symbol}'s {kind} of {cum_day} is listed twice, and is applied once",
                            name=name,
                            symbol=symbol,
                            kind=step.kind,
                            cum_day=cum_day,
                        )
                    )
        except ValueError as error:
            raise Unreadable(at(name, error)) from None
        # Equal rows of cash in one file are instalments. The same row in two files is one payment.
        for key, steps in found.items():
            self._by_cum_day.setdefault(key, ExDate(Message("{name}, cum {key}", name=name, key=key[1]))).steps |= steps

    def closes_wanted(self) -> set[tuple[str, date]]:
        """A subscription's right is valued from the last cum day's close."""
        return {key for key, ex in self._by_cum_day.items() if any(s.kind == "subscription" for s in ex.steps)}

    def actions(self, closes: Mapping[tuple[str, date], Decimal], context: ReadContext) -> Items:
        sessions = published_calendar(SESSIONS) if self._by_cum_day else None
        for (symbol, cum_day), ex in sorted(self._by_cum_day.items()):
            if sessions is None or cum_day < sessions.first:
                context.warn(
                    Message("{origin}: actions from before 2000 are left out", origin=ex.origin.rpartition(", ")[0])
                )
                continue
            shares, close = any(step.kind in SHARE_EVENTS for step in ex.steps), closes.get((symbol, cum_day))
            # The files give no order: distributions go first, then share events, as in the formula book's case (b).
            ordered = sorted(ex.steps.elements(), key=lambda step: (step.kind in SHARE_EVENTS, step))
            steps = [_fields(step, close, cum_day, beside_a_share_event=shares) for step in ordered]
            for step in steps:
                if step["kind"] == "unhandled":
                    context.warn(
                        Message(
                            "{origin}: {symbol} is NOT ADJUSTED, and is in doubt, for: {description}",
                            origin=ex.origin,
                            symbol=symbol,
                            description=step["description"],
                        )
                    )
            yield item(ex.origin, partial(_action, symbol, cum_day, steps), steps)

    def _steps(self, name: str, reply: Any, context: ReadContext) -> Iterator[tuple[str, date, Step]]:
        companies: Any = [reply] if hasattr(reply, "get") else reply
        for company in companies:
            if company.get("page", {}).get("totalPages", 1) > 1:
                context.warn(Message("{name}: is one page of several: give the others too", name=name))
            for row in company.get("results") or ():
                symbol = context.symbol_for(name, "ABEV3")
                if row["typeStock"].strip() == self._listings.class_of(symbol):
                    yield symbol, _B3.day(row["lastDatePriorEx"]), _step_of_the_paged_list(row)
                else:
                    context.warn(
                        Message(
                            "{name}: rows for {share_class} shares are left out: they are not {symbol}'s",
                            name=name,
                            share_class=row["typeStock"],
                            symbol=symbol,
                        )
                    )
            rows = [(row, figure) for part, figure in PARTS.items() for row in company.get(part) or ()]
            tickers = self._tickers(name, {row["isinCode"] for row, _ in rows}, context)
            for row, figure in rows:
                for symbol in tickers[row["isinCode"]]:
                    yield symbol, _B3.day(row["lastDatePrior"]), _step_of_a_page(row, figure)

    def _tickers(self, name: str, isins: set[str], context: ReadContext) -> dict[str, list[str]]:
        """By ISIN. A page repeats each distribution for the subscription receipts, which are no share's concern."""
        listings, given = self._listings, context.symbol_given_for(name) or context.options.symbols.get("")
        tickers = {isin: listings.tickers_of(isin) for isin in isins}
        unknown = sorted(isin for isin in isins if not tickers[isin] and not is_receipt_or_right(isin))
        if given and len(unknown) == 1 and not listings.class_of(given := context.symbol_for(name, "ABEV3")):
            context.warn(
                Message(
                    "{name}: the rows of {unknown} are taken to be {given}'s",
                    name=name,
                    unknown=unknown[0],
                    given=given,
                )
            )
            return tickers | {unknown[0]: [given]}
        for isin in unknown:
            context.warn(unmatched(name, isin))
        issuers = {isin[2:6] for isin in isins}
        for symbol in sorted({*(context.underlyings or ()), *filter(None, [given])}):
            if symbol[:4] in issuers and symbol[4:].isdecimal() and not listings.class_of(symbol):
                context.warn(no_isin(name, symbol))
        return tickers


def unmatched(name: str, isin: str) -> str:
    return Message(
        "{name}: the rows of {isin} are LEFT OUT: no COTAHIST at hand gives a ticker for that ISIN",
        name=name,
        isin=isin[:20],
    )


def no_isin(name: str, symbol: str) -> str:
    return Message("{name}: no row is taken for {symbol}: no COTAHIST at hand gives its ISIN", name=name, symbol=symbol)


def _step_of_the_paged_list(row: Any) -> Step:
    if (kind := _KINDS.get(folded(row["corporateAction"]))) is None:
        return _unhandled(row["corporateAction"], row.get("valueCash"))
    return Step(kind, (_B3.number(row["valueCash"]) / (_B3.number(row.get("ratio") or "1") or 1)).normalize())


def _step_of_a_page(row: Any, figure: str) -> Step:
    kind, issued = _KINDS.get(folded(row["label"])), row.get("assetIssued") or row["isinCode"]
    in_other_shares = issued != row["isinCode"] and not (kind == "subscription" and is_receipt_or_right(issued))
    if kind is None or (in_other_shares and kind in ("bonus", "subscription")):
        return _unhandled(row["label"], row.get(figure), issued if in_other_shares else None)
    value = _B3.number(row[figure]).normalize()
    return (
        Step(kind, value.scaleb(-2), _B3.number(row["priceUnit"]).normalize())
        if kind == "subscription"
        else Step(kind, value)
    )


def _unhandled(*cells: object) -> Step:
    """Described in B3's own words: its label, its figure, and the ISIN of what it gives."""
    return Step("unhandled", description=one_line(" ".join(str(cell)[:60] for cell in cells if cell)) or "?")


def _fields(step: Step, close: Decimal | None, cum_day: date, *, beside_a_share_event: bool) -> dict[str, Any]:
    if step.kind == "unhandled":
        return {"kind": step.kind, "description": step.description}
    if step.kind != "subscription":
        return {"kind": step.kind, "value": step.value}
    if close and not beside_a_share_event:
        return {"kind": step.kind, "ratio": step.value, "issue_price": step.issue_price, "cum_price": close}
    lacks = (
        Message("B3's own value, beside a share event")
        if beside_a_share_event
        else Message("the close of {cum_day}", cum_day=cum_day)
    )
    description = Message(
        "a subscription at {issue_price}, whose right cannot be valued without {lacks}",
        issue_price=plain(step.issue_price),
        lacks=lacks,
    )
    return {"kind": "unhandled", "description": description}


def _action(symbol: str, cum_day: date, steps: list[dict[str, Any]]) -> dict[str, Any]:
    ex_date = published_calendar(SESSIONS).shift(cum_day, 1)
    return {"type": "corporate_action", "symbol": symbol, "ex_date": ex_date, "steps": steps}
