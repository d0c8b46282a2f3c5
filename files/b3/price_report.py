"""B3's price report (BVBG.086 and BVBG.187), streamed."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from ...models.values import to_day
from ..archives import InputFile
from ..context import Items, ReadContext, Unreadable, item

_FIGURES = {"MaxPric": "high", "MinPric": "low", "LastPric": "close", "AdjstdQt": "settlement"}


def is_price_report(start: str) -> bool:
    return start.lstrip().startswith("<") and ("bvmf" in start or "<PricRpt" in start)


def read(file: InputFile, context: ReadContext) -> Items:
    for report in reports(file):
        symbol = report.get("TckrSymb", "")
        figures = {name: report[tag] for tag, name in _FIGURES.items() if tag in report}
        if figures:
            mark = {"type": "mark", "symbol": symbol, "date": report.get("Dt"), **figures}
            try:
                if not context.wanted(symbol):
                    context.saw(to_day(report.get("Dt")))
                    continue
            except ValueError:
                pass  # The model says what is wrong with the date.
            yield item(f"{file.name}, {symbol[:40]}", mark.copy, report)


def reports(file: InputFile) -> Iterator[dict[str, str]]:
    """Each instrument's values, by tag. What has been read is dropped, so memory stays flat."""
    open_elements: list[Element] = []
    values: dict[str, str] = {}
    found = False
    with file.open() as stream:
        try:
            for happening, element in iterparse(stream, events=("start", "end")):
                tag = element.tag.rpartition("}")[2]
                if happening == "start":
                    open_elements.append(element)
                    values = {} if tag == "PricRpt" else values
                    continue
                open_elements.pop()
                if tag == "PricRpt":
                    found = True
                    yield values
                    values = {}
                elif text := (element.text or "").strip():
                    values.setdefault(tag, text)
                if open_elements:
                    open_elements[-1].remove(element)
        except (ParseError, DefusedXmlException, LookupError, ValueError) as error:
            raise Unreadable(f"{file.name}: the XML is damaged or cut short: {error}") from None
    if not found:
        raise Unreadable(f"{file.name}: is an XML file of B3's with no price report (PricRpt) in it")
