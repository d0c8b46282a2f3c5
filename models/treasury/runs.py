"""The records of treasury's work, and what the monitor says of a run and of an instruction."""

from datetime import date as Date
from typing import Annotated, Literal, Self

from pydantic import BaseModel, Field, model_validator

from ..messages import Message
from ..strict import Strict
from ..values import Currency, Day, Exact, Name, Reais, Remark, Revision

InstructionState = Literal["sent", "settled", "failed", "netted"]
PAYMENTS_IN_A_PART = 500
"""So many, with the longest names, still fit in a record."""


class RunPayment(Strict):
    id: Name
    contract_id: Name
    due_date: Day
    payer: Name | None = None
    receiver: Name | None = None
    amount: Exact
    currency: Currency


class PaymentRun(Strict):
    """One part of a run. Only the monitor makes these: ask for a run with `POST /v1/runs`.

    A run has its payments in it, so that it means the same whatever happens to the contracts or to the partitions.
    """

    type: Literal["payment_run"] = "payment_run"
    id: Name
    due_by: Day
    since: Day | None = Field(default=None, description="Of the first run: earlier payments were made by other means")
    after: Annotated[int, Field(ge=0)] = Field(description="The treasury's version when the run was put together")
    part: Annotated[int, Field(ge=1)]
    parts: Annotated[int, Field(ge=1)]
    payments: Annotated[tuple[RunPayment, ...], Field(max_length=PAYMENTS_IN_A_PART)]
    by: Name | None = None
    why: Remark | None = None


class InstructionResult(Strict):
    """What became of an instruction at the bank. The payments of one that failed go into the next run."""

    type: Literal["instruction_result"] = "instruction_result"
    instruction: Name
    state: Literal["settled", "failed"]
    reference: Name | None = Field(default=None, description="The bank's. Required if it settled")
    amount: Reais | None = Field(default=None, description="If given, it must be the instruction's")
    date: Day | None = Field(default=None, description="When it settled or failed")
    revision: Revision = Field(default=0, description="A higher one corrects an earlier result")
    by: Name | None = None
    why: Remark | None = None

    @model_validator(mode="after")
    def _settled_has_a_reference(self) -> Self:
        if self.state == "settled" and self.reference is None:
            raise ValueError(Message("reference: is required, to say that an instruction has settled"))
        return self


class Instruction(BaseModel):
    """One transfer for a bank to make: the net of a run's payments between two parties, in one currency."""

    id: str
    run: str
    due_date: Date = Field(description="The latest of its payments'")
    payer: str | None
    receiver: str | None
    amount: Exact
    currency: str
    payments: int = Field(description="How many it nets")
    contract_id: str | None = Field(description="Of a payment with an unnamed party, which is never netted")
    state: InstructionState = Field(description="`netted` if its payments cancel out, so that nothing is sent")
    reference: str | None = None
    date: Date | None = Field(default=None, description="When it settled or failed, if that was given")
    why: str | None = None
    revision: int | None = Field(default=None, description="Of its result")
