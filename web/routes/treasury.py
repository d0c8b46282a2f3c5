"""Payment runs and their instructions. The bank's results come as ordinary records, or as a file."""

from datetime import date, datetime
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Request, Response
from pydantic import BaseModel, Field

from ...desk import treasury
from ...desk.reader import View
from ...desk.treasury import Draft, RunPreview
from ...models.messages import Message
from ...models.records import Incoming, Refused
from ...models.strict import Strict
from ...models.treasury.runs import Instruction, InstructionState
from ...models.values import Day, Exact, Name, Remark
from .. import spreadsheets
from ..service import Indexed, Served, problems
from ..submission import Submission
from .lists import Limit

router = APIRouter(prefix="/v1", tags=["treasury"])

_COLUMNS = ("instruction", "due_date", "payer", "receiver", "amount", "currency", "payments", "contract_id")
_OF_PAYMENTS = ("instruction", "id", "contract_id", "due_date", "payer", "receiver", "amount", "currency")


class Run(BaseModel):
    id: str
    number: int
    due_by: date
    since: date | None
    at: datetime | None
    by: str | None
    approved_by: str | None
    why: str | None
    instructions: int
    payments: int
    amount: Exact
    sent: int = Field(description="How many of its instructions have no result yet")
    settled: int
    failed: int


class RunPage(BaseModel):
    runs: list[Run]
    next: int | None


class InstructionPage(BaseModel):
    instructions: list[Instruction]
    next: str | None


class NewRun(Strict):
    due_by: Day
    since: Day | None = None
    seen: Name = Field(description="The `id` of the preview")
    by: Name | None = None
    why: Remark | None = None


class MadeRun(BaseModel):
    run: Run | None = Field(description="Null while it waits for a second person")
    request: str | None = None


async def _draft(view: View, due_by: date, since: date | None) -> Draft:
    try:
        return await treasury.draft(view, due_by, since)
    except Refused as refusal:
        raise HTTPException(400, str(refusal)) from None


@router.get("/runs/preview")
async def preview_run(view: Indexed, due_by: Day, since: Day | None = None) -> RunPreview:
    """The run that `POST /v1/runs` would make now. It changes nothing."""
    return (await _draft(view, due_by, since)).preview


@router.post("/runs", responses={202: {"model": MadeRun}, **problems(409)})
async def make_run(asked: NewRun, request: Request, response: Response, service: Served, view: Indexed) -> MadeRun:
    """409 if it is no longer the run that was previewed. Asking twice makes one run."""
    if (run := await treasury.find_run(view, asked.seen)) is None:
        preview, records = await _draft(view, asked.due_by, asked.since)
        if preview.id != asked.seen:
            raise HTTPException(409, Message("the payments that are due are not those that you saw: preview it again"))
        submission, signed = Submission(request, service, "treasury"), {"by": asked.by, "why": asked.why}
        await submission.take([Incoming(Message("a payment run"), each.model_copy(update=signed)) for each in records])
        receipt = await submission.receipt(response)
        if receipt.request:
            return MadeRun(run=None, request=receipt.request)
        run = await treasury.find_run(await service.desk.view(view.caller, fresh=True), asked.seen)
    if run is None:
        raise HTTPException(409, Message("another run or a correction came first: preview it again"))
    return MadeRun(run=Run.model_validate(run))


@router.get("/runs")
async def list_runs(
    view: Indexed, after: Annotated[int | None, Query(ge=1, le=2**53)] = None, limit: Limit = 100
) -> RunPage:
    """Newest first."""
    return RunPage.model_validate(await treasury.run_page(view, after, limit))


@router.get("/runs/{run_id}", responses=problems(404))
async def get_run(run_id: str, view: Indexed) -> Run:
    return Run.model_validate(await treasury.run_seen(view, run_id))


@router.get("/runs/{run_id}/export", response_class=Response, responses=spreadsheets.ANSWERS | problems(404))
async def export_run(
    run_id: str,
    view: Indexed,
    kind: spreadsheets.AskedKind,
    payments: Annotated[bool, Query(description="One row for each payment, with its instruction")] = False,
) -> Response:
    """The instructions to send to the bank. The bytes are the same every time."""
    await treasury.run_seen(view, run_id)
    if payments:
        return await spreadsheets.download(
            view.desk, "payments", _OF_PAYMENTS, treasury.payments_of_run(view, run_id), kind
        )
    return await spreadsheets.download(
        view.desk, "instructions", _COLUMNS, treasury.instructions_to_send(view, run_id), kind
    )


@router.get("/instructions")
async def list_instructions(
    view: Indexed, run: str | None = None, state: InstructionState | None = None, after: str = "", limit: Limit = 100
) -> InstructionPage:
    """In the order in which they were made."""
    return InstructionPage.model_validate(await treasury.instruction_page(view, run, state, after, limit))
