"""Corporate actions from the JSON of B3's listed-company pages."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any

from ...models.market import SHARE_EVENTS
from ...models.values import shown
from ...rules.calendar import SESSIONS
from ...rules.holidays import published_calendar
from ..context import Items, ReadContext, Unreadable, item
from ..number_and_date_formats import Formats
from ..text import folded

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
_BY_ISIN = {"ACNOR": "3", "ACNPR": "4", "ACNPA": "5", "ACNPB": "6", "ACNPC": "7", "ACNPD": "8"}
_BY_CLASS = {"ON": "3", "PN": "4", "PNA": "5", "PNB": "6", "PNC": "7", "PND": "8", "UNT": "11"}
_B3 = Formats("comma", "dmy")

Step = tuple[str, Decimal, Decimal | None]
"""Its kind, its value (a subscription's ratio), and a subscription's issue price."""


def is_listed_company(start: str) -> bool:
    return any(f'"{key}"' in start for key in ("lastDatePriorEx", "cashDividends", "stockDividends"))


@dataclass
class ExDate:
    origin: str
    steps: Counter[Step] = field(default_factory=Counter[Step])


class Distributions:
    """Gathers steps from any number of files into one record for each symbol and ex-date."""

    def __init__(self) -> None:
        self._by_cum_day: dict[tuple[str, date], ExDate] = {}

    def read(self, name: str, reply: Any, context: ReadContext) -> None:
        found: dict[tuple[str, date], Counter[Step]] = {}
        try:
            for symbol, cum_day, step in _steps(name, reply, context):
                found.setdefault((symbol, cum_day), Counter())[step] += 1
        except ValueError as error:
            raise Unreadable(f"{name}: {error}") from None
        # Equal rows in one file are instalments. The same row in two files is one payment.
        for key, steps in found.items():
            self._by_cum_day.setdefault(key, ExDate(f"{name}, cum {key[1]}")).steps |= steps

    def closes_wanted(self) -> set[tuple[str, date]]:
        """A subscription's right is valued from the last cum day's close."""
        return {key for key, ex in self._by_cum_day.items() if any(s[0] == "subscription" for s in ex.steps)}

    def actions(self, closes: Mapping[tuple[str, date], Decimal], context: ReadContext) -> Items:
        sessions = published_calendar(SESSIONS) if self._by_cum_day else None
        for (symbol, cum_day), ex in sorted(self._by_cum_day.items()):
            if sessions is None or cum_day < sessions.first:
                context.warn(f"{ex.origin.rpartition(', ')[0]}: actions from before 2000 are left out")
                continue
            steps: list[dict[str, Any]] = []
            shares = any(kind in SHARE_EVENTS for kind, _, _ in ex.steps)
            # The files give no order: distributions go first, then share events, as in the formula book's case (b).
            for kind, value, issue_price in sorted(ex.steps.elements(), key=lambda s: (s[0] in SHARE_EVENTS, s[:2])):
                if kind != "subscription":
                    steps.append({"kind": kind, "value": value})
                elif (close := closes.get((symbol, cum_day))) and not shares:
                    steps.append({"kind": kind, "ratio": value, "issue_price": issue_price, "cum_price": close})
                else:
                    lacks = "B3's own value, beside a share event" if shares else f"the close of {cum_day}"
                    context.warn(f"{ex.origin}: {symbol}'s subscription is LEFT OUT: valuing its right takes {lacks}")
            if steps:
                yield item(ex.origin, partial(_action, symbol, cum_day, steps), steps)


def _action(symbol: str, cum_day: date, steps: list[dict[str, Any]]) -> dict[str, Any]:
    ex_date = published_calendar(SESSIONS).shift(cum_day, 1)
    return {"type": "corporate_action", "symbol": symbol, "ex_date": ex_date, "steps": steps}


def _steps(name: str, reply: Any, context: ReadContext) -> Iterator[tuple[str, date, Step]]:
    companies: Any = [reply] if hasattr(reply, "get") else reply
    for company in companies:
        if company.get("page", {}).get("totalPages", 1) > 1:
            context.warn(f"{name}: is one page of several: give the others too")
        for row in company.get("results") or ():
            symbol = context.symbol_for(name, "ABEV3")
            if _BY_CLASS.get(row["typeStock"].strip()) != symbol[4:]:
                context.warn(f"{name}: rows for {row['typeStock']} shares are left out: they are not {symbol}'s")
            elif kind := _kind(name, row["corporateAction"], row["lastDatePriorEx"], context):
                value = _B3.number(row["valueCash"]) / (_B3.number(row.get("ratio") or "1") or 1)
                yield symbol, _B3.day(row["lastDatePriorEx"]), (kind, value.normalize(), None)
        for part, figure in (("cashDividends", "rate"), ("stockDividends", "factor"), ("subscriptions", "percentage")):
            for row in company.get(part) or ():
                if kind := _kind(name, row["label"], row["lastDatePrior"], context):
                    value, price = _B3.number(row[figure]).normalize(), None
                    if kind == "subscription":
                        value, price = value.scaleb(-2), _B3.number(row["priceUnit"]).normalize()
                    if kind == "bonus" and row.get("assetIssued") not in (None, "", row["isinCode"]):
                        context.warn(f"{name}: the bonus of {row['lastDatePrior']} in other shares is LEFT OUT")
                        continue
                    symbol = symbol_of_isin(row["isinCode"]) or context.symbol_for(name, "ABEV3")
                    yield (symbol, _B3.day(row["lastDatePrior"]), (kind, value, price))


def _kind(name: str, label: str, day: str, context: ReadContext) -> str | None:
    kind = _KINDS.get(folded(label))
    if kind is None:
        context.warn(f"{name}: {shown(label)} of {day} is LEFT OUT: the formula book has no rule for it")
    return kind


def symbol_of_isin(isin: str) -> str | None:
    """BRABEVACNOR1 is ABEV3. Units and funds' quotas end in 11."""
    found = re.fullmatch(r"BR(\w{4})(\w{5})\d", isin)
    number = found and (_BY_ISIN.get(found[2]) or ("11" if found[2].startswith(("CDAM", "CTF")) else None))
    return found[1] + number if found and number else None
