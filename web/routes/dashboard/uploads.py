"""Files from the dashboard: a book to map, check and send, and a statement to reconcile.

A body is one line of JSON, with the options, and then the file.
"""

import asyncio
from collections import Counter
from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal

from fastapi import APIRouter, HTTPException, Request, Response
from pydantic import Field, ValidationError

from ....desk.approvals.book_changes import compare_with_desk, shown
from ....desk.approvals.effects import worded_rejects
from ....desk.reader import View
from ....desk.reconciliation import reconcile
from ....files.archives import InputFile, open_input_files
from ....files.books.comparison import Comparison, only_changes
from ....files.context import FileOptions, Item, ReadContext, Unreadable
from ....files.loading.formats import UnknownFormat, read_files
from ....files.loading.table_formats import desk_tables
from ....files.mappings.draft import Draft
from ....files.mappings.mapping_file import read_mapping
from ....files.mappings.recognition import Recognition
from ....files.statements.reconciliation import Compared, Reconciliation
from ....models import limits
from ....models.contracts.opening import OpeningTerms
from ....models.messages import Message
from ....models.records import Incoming, Reject, describe
from ....models.strict import Strict
from ....models.values import Day, Name, Remark, Symbol
from ...service import Indexed, Receipt, Served, json_answer
from ...submission import Submission, is_previewable
from ...uploads import batches_of, opening_of, saved, without_folder

router = APIRouter(prefix="/desk", include_in_schema=False)


class Options(Strict):
    name: Annotated[str, Field(max_length=200)]
    symbol: Symbol | None = None
    vendor: Name | None = None
    decimal: Literal["point", "comma"] | None = None
    dates: Literal["dmy", "mdy"] | None = None
    currency: Literal["BRL", "USD"] | None = None
    mapping: Annotated[str, Field(max_length=limits.RECORD_BYTES)] | None = None
    """The text of a mapping file."""
    answers: dict[str, str] = Field(default_factory=dict[str, str])
    """To the questions of a draft."""
    partial: bool = False
    opening: Day | None = None
    opening_terms: OpeningTerms | None = None
    compared: Compared = Compared()
    changed: Literal["amend", "leave"] | None = None
    """What to do with the rows of booked contracts that have changed. With neither, the file is sent as it is."""
    by: Name | None = None
    why: Remark | None = None


@router.post("/upload/check")
async def check_upload(request: Request, service: Served, view: Indexed) -> Response:
    """The questions that a mapping must answer. Once they are answered: the problems, and what the rest would cause."""
    async with _upload(request) as (options, context, path):
        draft = None if options.mapping else await asyncio.to_thread(_draft, path, context, options.answers)
        answer: dict[str, Any] = {
            "questions": [question._asdict() for question in draft.questions] if draft else [],
            "fields": draft.portuguese if draft else {},
            "mapping": draft.text if draft else options.mapping,
        }
        if draft is None or draft.is_complete:
            await _use_mapping(answer["mapping"], path, context, partial=True)
            try:
                answer |= await _checked(Submission(request, service, "file"), view, path, context, options)
            except Unreadable as error:  # Another answer may mend it, so the questions are still given.
                answer["unreadable"] = {"detail": view.voice.say(without_folder(str(error), path))}
    return json_answer(answer)


@router.post("/upload/send")
async def send_upload(request: Request, response: Response, service: Served, view: Indexed) -> Receipt:
    submission = Submission(request, service, "file")
    async with _upload(request) as (options, context, path):
        await _use_mapping(options.mapping, path, context, partial=options.partial)
        async for items, _ in _new_and_changed(view, path, context, options):
            await submission.take(items)
    return await submission.receipt(response, context.warnings)


@router.post("/reconcile")
async def post_statement(request: Request, view: Indexed) -> Reconciliation:
    async with _upload(request) as (options, context, path):
        return await reconcile(view, path, context, options.compared)


@asynccontextmanager
async def _upload(request: Request) -> AsyncGenerator[tuple[Options, ReadContext, Path]]:
    first, _, content = (await request.body()).partition(b"\n")
    try:
        options = Options.model_validate_json(first)
    except ValidationError as error:
        raise HTTPException(400, describe(error)) from None
    symbols = {"": options.symbol} if options.symbol else {}
    vendors = {"": options.vendor} if options.vendor else {}
    opening = opening_of(options.opening, options.opening_terms)
    context = ReadContext(
        FileOptions(
            symbols, options.decimal, options.dates, currency=options.currency, vendors=vendors, opening=opening
        )
    )
    async with saved(content, options.name, context) as path:
        yield options, context, path


def _draft(path: Path, context: ReadContext, answers: dict[str, str]) -> Draft | None:
    """None if the file needs no mapping. One that is unreadable for another cause is reported when it is read."""
    tables, other_sheets = list[Recognition](), list[str]()
    with open_input_files([path], context.names) as files:
        for file in files:
            with suppress(Unreadable):
                found, unread = desk_tables(file, any_header=not _is_of_a_known_kind(file, context))
                tables, other_sheets = tables + found, other_sheets + unread
    return Draft(tables, other_sheets, answers) if tables else None


def _is_of_a_known_kind(file: InputFile, context: ReadContext) -> bool:
    try:
        next(read_files([file], ReadContext(context.options)), None)
    except Unreadable as error:
        return not isinstance(error, UnknownFormat)
    return True


async def _use_mapping(text: str | None, path: Path, context: ReadContext, *, partial: bool) -> None:
    mapping = path.with_name("mapping.toml") if text else None
    if mapping:
        await asyncio.to_thread(mapping.write_text, text or "", "utf-8", "replace")
    context.options = replace(context.options, mapping=mapping, partial=partial)


async def _new_and_changed(
    view: View, path: Path, context: ReadContext, options: Options
) -> AsyncIterator[tuple[list[Item], Comparison | None]]:
    """The file's records, less the contracts that the monitor has as they are. The first batch completes the book."""
    comparison, by = None, (view.caller.name or options.by) if options.changed == "amend" else None
    if options.changed == "amend" and not by:
        raise HTTPException(400, Message("by: an amendment needs the name of whoever answers for it"))
    async for batch in batches_of(path, context):
        if comparison is None and any(context.book.values()):
            we = read_mapping(context.options.mapping).we if context.options.mapping else None
            comparison = await compare_with_desk(view, context.book, we)
        if comparison and options.changed:
            yield list(only_changes(batch, comparison, by, options.why, refuses=False)), comparison
        else:
            yield batch, comparison


async def _checked(
    submission: Submission, view: View, path: Path, context: ReadContext, options: Options
) -> dict[str, Any]:
    """A file of very many records is read through, but not run through the engine."""
    counts, items, problems, compared = Counter[str](), list[Incoming](), list[Reject](), None
    async for batch, comparison in _new_and_changed(view, path, context, options):
        compared = comparison
        counts.update(item.record.type for item in batch if isinstance(item, Incoming))
        problems += [item for item in batch if isinstance(item, Reject)]
        items += (
            [item for item in batch if isinstance(item, Incoming)] if counts.total() <= limits.PREVIEW_RECORDS else []
        )
    fits = counts.total() <= limits.PREVIEW_RECORDS and is_previewable(items)
    would = await submission.preview(view, items, whole=True) if fits else None
    problems = worded_rejects(view.voice, problems) + (would.rejected if would else [])
    return {
        "counts": counts,
        "lacks_opening": context.lacks_opening,
        "book": compared and shown(view, compared),
        "problems": [each.model_dump(exclude={"raw", "wording"}) for each in problems],
        "problem_count": len(problems),
        "would": would and would.model_dump(mode="json") | {"rejected": []},
        "warnings": list(map(view.voice.say, context.warnings)),
    }
