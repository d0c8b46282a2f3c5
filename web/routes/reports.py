"""Reports for people, and the reconciliation of somebody else's statement."""

import asyncio
from collections.abc import AsyncIterator
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response

from ...desk.index.queries import Row
from ...desk.lists import ContractFilter
from ...desk.reader import View
from ...desk.reconciliation import reconcile
from ...desk.reports.book import book_report
from ...desk.reports.calendar import calendar_report
from ...desk.reports.certificate import certificate_report
from ...desk.reports.report import Report
from ...desk.reports.statement import statement_report
from ...files.context import FileOptions, ReadContext
from ...files.statements.reconciliation import Compared, Reconciliation
from ...models.messages import Message, code
from ...models.strict import unknown
from ...models.values import Day, Name
from ...words.catalogue import Language
from ...words.voice import Voice
from .. import spreadsheets
from ..printing import WordedReport, as_html, worded
from ..service import Indexed, problems
from ..spreadsheets import FileKind, Sheet
from ..uploads import saved
from .records import FILE_BODY

router = APIRouter(prefix="/v1", tags=["reports"])

_ANSWERS: dict[str, Any] = {
    "response_model": WordedReport,
    "responses": {200: {"content": spreadsheets.ANSWERS[200]["content"] | {"text/html": {}}}},
}


@dataclass(frozen=True)
class _Form:
    """A CSV file has one table: `part`, or else the first. The other formats have the whole report."""

    format: Literal["json", "csv", "xlsx", "html"] = "json"
    part: str | None = None
    decimal: Literal["point", "comma"] = "point"
    language: Language | None = None


async def _filter(
    party: str | None = None, book: str | None = None, underlying: str | None = None, product: str | None = None
) -> ContractFilter:
    return ContractFilter(underlying, book, party, product=product)


async def _period(start: Day, end: Day) -> tuple[Day, Day]:
    if end < start:
        raise HTTPException(400, Message("end: is before the start"))
    return start, end


Form = Annotated[_Form, Depends()]
Filtered = Annotated[ContractFilter, Depends(_filter)]
Period = Annotated[tuple[Day, Day], Depends(_period)]


@router.get("/reports/calendar", **_ANSWERS)
async def get_calendar(view: Indexed, period: Period, wanted: Filtered, form: Form) -> Response:
    """What fixes, opens, closes, expires and pays."""
    return await _answer(view, await calendar_report(view, *period, wanted), form)


@router.get("/reports/book", **_ANSWERS)
async def get_book(
    view: Indexed,
    date: Day,
    wanted: Filtered,
    form: Form,
    ended: Annotated[bool, Query(description="Also the contracts that had ended")] = False,
) -> Response:
    """As it was known at the end of that day."""
    return await _answer(view, await book_report(view, date, wanted, ended_too=ended), form)


@router.get("/reports/statement", **_ANSWERS)
async def get_statement(view: Indexed, party: Name, period: Period, form: Form) -> Response:
    """One party's payments by due date, its held cash and its contracts. What it pays is negative."""
    return await _answer(view, await statement_report(view, party, *period), form)


@router.get("/reports/certificate", **_ANSWERS | {"responses": _ANSWERS["responses"] | problems(404)})
async def get_certificate(view: Indexed, contract_id: Name, form: Form) -> Response:
    """404 if the contract has no knock that stands."""
    return await _answer(view, await certificate_report(view, contract_id), form)


@router.post("/reconciliation", responses=problems(413), openapi_extra=FILE_BODY)
async def post_reconciliation(
    request: Request,
    view: Indexed,
    party: Name | None = None,
    book: Name | None = None,
    start: Day | None = None,
    end: Day | None = None,
    side: Annotated[Name | None, Query(description="The party that receives the positive amounts")] = None,
    whole_book: Annotated[bool, Query(description="A contract that the statement lacks is a break")] = False,
    name: Annotated[str, Query(max_length=200, description="For messages")] = code("the upload"),
    decimal: Literal["point", "comma"] | None = None,
    dates: Literal["dmy", "mdy"] | None = None,
) -> Reconciliation:
    """Takes a statement as the whole body, in CSV or a workbook, and lists every break. It changes nothing."""
    context = ReadContext(FileOptions(decimal=decimal, dates=dates))
    wanted = Compared(party=party, book=book, start=start, end=end, side=side, whole_book=whole_book)
    async with saved(await request.body(), name, context) as path:
        return await reconcile(view, path, context, wanted)


async def _answer(view: View, report: Report, form: _Form) -> Response:
    voice = Voice(form.language or view.voice.language)
    if form.format == "json":
        text = await asyncio.to_thread(lambda: worded(report, voice).model_dump_json())
        return Response(text, media_type="application/json")
    if form.format == "html":
        named = spreadsheets.attachment(report.name, "html", voice.language)
        return Response(await asyncio.to_thread(lambda: as_html(worded(report, voice), voice)), 200, named, "text/html")
    kind, parts = FileKind(form.format, form.decimal, voice.language), {each.name: each for each in report.parts}
    if form.format == "xlsx":
        facts = [{"fact": voice.say(a), "value": voice.say(b)} for a, b in [(report.title, ""), *report.facts]]
        sheets = [Sheet(voice.say(each.title), each.columns, each.rows) for each in report.parts]
        about = Sheet(voice.say(Message("About")), ("fact", "value"), facts)
        return await spreadsheets.workbook(view.desk, report.name, [*sheets, about], kind)
    if (part := parts.get(form.part or report.parts[0].name)) is None:
        raise HTTPException(400, unknown("part", form.part or "", parts))
    return await spreadsheets.download(view.desk, report.name, part.columns, _one_page(part.rows), kind)


async def _one_page(rows: list[Row]) -> AsyncIterator[list[Row]]:
    yield rows
