"""B3's daily XML reports: of prices (BVBG.086 and .187) and of indices (BVBG.087)."""

from collections import Counter
from collections.abc import Iterator
from datetime import date
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from ...models.messages import Message
from ...models.values import to_day
from ..archives import InputFile
from ..context import Items, ReadContext, Unreadable, item
from .listings import is_forward

_FIGURES = {"MaxPric": "high", "MinPric": "low", "LastPric": "close", "ClsgPric": "close", "AdjstdQt": "settlement"}
_ENTRIES = ("PricRpt", "IndxInf")
_FINAL_SETTLEMENT = ("F", "U")
"""Final, and updated after it was final."""

Entry = dict[str, str]


def is_report(start: str) -> bool:
    return start.lstrip().startswith("<") and any(sign in start for sign in ("bvmf", "<PricRpt", "<IndxRpt"))


def read(file: InputFile, context: ReadContext) -> Items:
    """The marks of the report's session.

    Futures that trade after hours have a second entry, dated the next session, with this session's settlement
    price. Those are left out: the next session's own report has its figures.
    """
    wanted: dict[tuple[str, date], list[Entry]] = {}
    days: Counter[date] = Counter()
    report_id = ""
    for entry in entries(file):
        report_id, symbol = entry.get("BizGrpIdr", ""), entry.get("TckrSymb", "")
        if not entry.keys() & _FIGURES or is_forward(symbol):
            continue
        try:
            days[day := to_day(entry.get("Dt"))] += 1
        except ValueError:
            yield item(f"{file.name}, {symbol[:40]}", _mark(entry).copy, entry)  # The model says what is wrong.
            continue
        if context.wanted(symbol):
            kept = {tag: entry[tag] for tag in (*_FIGURES, "TckrSymb", "Dt", "AdjstdQtStin") if tag in entry}
            if kept not in (same := wanted.setdefault((symbol, day), [])):
                same.append(kept)
    session = _session(report_id, days)
    if past := [day for day in days if day <= session]:
        context.saw(max(past))
    for (symbol, day), (entry, *others) in wanted.items():
        if day > session:
            context.warn(
                Message(
                    "{file}: its entries dated {day} are left out: they are after-hours trades of {session}",
                    file=file.name,
                    day=day,
                    session=session,
                )
            )
        elif others:
            context.warn(
                Message(
                    "{file}: {symbol} is LEFT OUT: it has {count} different entries",
                    file=file.name,
                    symbol=symbol[:40],
                    count=len(others) + 1,
                )
            )
        else:
            if entry.get("AdjstdQtStin", "F") not in _FINAL_SETTLEMENT and entry.pop("AdjstdQt", None):
                context.warn(Message("{file}: settlement prices that are not yet final are LEFT OUT", file=file.name))
            if entry.keys() & _FIGURES:
                yield item(f"{file.name}, {symbol[:40]}", _mark(entry).copy, entry)


def _session(report_id: str, days: Counter[date]) -> date:
    """The session that a report is of: the day of most of its entries, and not after the day in its id."""
    commonest = min(days, key=lambda day: (-days[day], day), default=date.max)
    try:
        return min(commonest, date.fromisoformat(report_id[8:16])) if report_id.startswith("BV") else commonest
    except ValueError:
        return commonest


def _mark(entry: Entry) -> dict[str, str | None]:
    figures = {name: entry[tag] for tag, name in _FIGURES.items() if tag in entry}
    return {"type": "mark", "symbol": entry.get("TckrSymb", ""), "date": entry.get("Dt"), **figures}


def entries(file: InputFile) -> Iterator[Entry]:
    """Each instrument's or index's values by tag, with the report's id. What has been read is dropped."""
    open_elements: list[Element] = []
    outside: Entry = {}
    values: Entry | None = None
    found = False
    with file.open() as stream:
        try:
            for happening, element in iterparse(stream, events=("start", "end")):
                tag = element.tag.rpartition("}")[2]
                if happening == "start":
                    open_elements.append(element)
                    values = {} if tag in _ENTRIES else values
                    continue
                open_elements.pop()
                if tag in _ENTRIES and values is not None:
                    found = True
                    yield outside | values
                    values = None
                elif text := (element.text or "").strip():
                    if values is not None:
                        values.setdefault(tag, text)
                    elif tag in ("BizGrpIdr", "Dt"):  # An index report has one date for all its indices.
                        outside[tag] = text
                if open_elements:
                    open_elements[-1].remove(element)
        except (ParseError, DefusedXmlException, LookupError, ValueError) as error:
            raise Unreadable(
                Message("{file}: the XML is damaged or cut short: {error}", file=file.name, error=error)
            ) from None
    if not found:
        raise Unreadable(
            Message(
                "{file}: is an XML file of B3's with no prices (PricRpt) or indices (IndxInf) in it", file=file.name
            )
        )
