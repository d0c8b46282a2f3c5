"""What booking systems, operators and calculation agents ask for. Each is idempotent by its `id`."""

import json
from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator
from pydantic_core import to_json

from . import limits
from .contracts.barriers import Direction
from .market import Distribution, to_vendor
from .messages import AND, Message, joined
from .strict import Strict
from .values import Day, Name, NotNegative, Positive, PositiveTerm, Reais, Remark, Symbol, Term, UnitPrice


class Command(Strict):
    id: Name
    by: Name | None = Field(default=None, description="Who sent it")
    why: Remark | None = None


class _OnContract(Command):
    contract_id: Name


class Unwind(_OnContract):
    """Antecipação: some or all of the quantity ends early, at a unit premium."""

    type: Literal["unwind"] = "unwind"
    date: Day
    quantity: PositiveTerm
    premium: UnitPrice
    paid_by: Literal["writer", "holder"] = "writer"
    leg: Name | None = Field(
        default=None, description="For a structure: the leg whose settlement has the whole premium"
    )
    payer: Name | None = Field(default=None, description="The party that pays the premium, in place of `paid_by`")

    @model_validator(mode="after")
    def _says_once_who_pays(self) -> Self:
        if self.payer and "paid_by" in self.model_fields_set:
            raise ValueError(Message("payer: give either payer or paid_by, not both"))
        return self


class Transfer(_OnContract):
    """Cessão: from `date` on, the contract has a new holder, a new writer or both. Earlier cash is left alone."""

    type: Literal["transfer"] = "transfer"
    date: Day
    holder: Name | None = None
    writer: Name | None = None

    @model_validator(mode="after")
    def _names_a_party(self) -> Self:
        if self.holder is None and self.writer is None:
            raise ValueError(Message("a transfer needs a new holder, a new writer or both"))
        return self


class Amend(_OnContract):
    """Corrects terms as of the trade date or, with `effective`, changes them from the start of that day.

    Each field named is replaced whole; null removes it.
    """

    type: Literal["amend"] = "amend"
    changes: Annotated[dict[str, Any], Field(min_length=1)]
    effective: Day | None = Field(default=None, description="Earlier knocks, fixings and cash then stand")
    fee: Reais | None = Field(default=None, description="It arises on `effective`")
    payer: Name | None = Field(default=None, description="The party that pays the fee")

    @model_validator(mode="after")
    def _fee_is_whole(self) -> Self:
        if (self.fee is None) != (self.payer is None) or (self.payer and not self.effective):
            raise ValueError(Message("a fee needs a payer and an effective date, and a payer needs a fee"))
        return self

    @field_validator("changes")
    @classmethod
    def _as_on_the_wire(cls, changes: dict[str, Any]) -> dict[str, Any]:
        """So that an amendment equals itself after it has been stored."""
        return json.loads(to_json(changes, inf_nan_mode="strings"))


class Cancel(_OnContract):
    """The contract should never have been booked: all that it caused is reversed."""

    type: Literal["cancel"] = "cancel"


class EarlyExercise(_OnContract):
    """Exercises an American contract at the end of `date`: all that remains, or `quantity`."""

    type: Literal["early_exercise"] = "early_exercise"
    date: Day
    quantity: PositiveTerm | None = None


class BlockExercise(_OnContract):
    """Bloqueio de exercício: the holder declines the automatic exercise."""

    type: Literal["block_exercise"] = "block_exercise"


class UnblockExercise(_OnContract):
    type: Literal["unblock_exercise"] = "unblock_exercise"


class Override(_OnContract):
    """A calculation agent's ruling on one contract, which prevails over the market's."""

    type: Literal["override"] = "override"
    target: Literal["fixing", "final_price", "knock_in", "knock_out"]
    date: Day | None = Field(None, description="A fixing's date, the day of the knock, or an early exercise's date")
    price: Term | None = None
    fired: bool | None = Field(None, description="Whether the level counts as reached on that day")
    direction: Direction | None = Field(default=None, description="Which of two knock-ins, or of two knock-outs")
    symbol: Symbol | None = Field(default=None, description="Which of a note's members")

    @model_validator(mode="after")
    def _has_what_its_target_needs(self) -> Self:
        needs = {"fixing": ["date", "price"], "final_price": ["price"]}.get(self.target, ["date", "fired"])
        given = [name for name in ("date", "price", "fired") if getattr(self, name) is not None]
        if given != needs and (self.target, given) != ("final_price", ["date", "price"]):
            raise ValueError(
                Message(
                    "an override of {target} takes {needs}, and nothing else",
                    target=self.target,
                    needs=joined(AND, needs),
                )
            )
        if self.direction and self.fired is None:
            raise ValueError(Message("direction: an override of {target} has none", target=self.target))
        return self


class ParticipantPrice(_OnContract):
    """One day's rates for a parity whose `source` is the participant (2.3). A later one replaces it."""

    type: Literal["participant_price"] = "participant_price"
    date: Day
    parity: PositiveTerm | None = Field(None, description="feeder: PV itself")
    quoted_rate: PositiveTerm | None = Field(None, description="feeder: the quoted currency in reais")
    base_parity: PositiveTerm | None = Field(None, description="The base currency against the dollar")
    quoted_parity: PositiveTerm | None = Field(None, description="The quoted currency against the dollar")
    dollar_rate: PositiveTerm | None = Field(None, description="Reais a dollar")
    base_type: Literal["A", "B"] | None = Field(None, description="Default: the central bank's")
    quoted_type: Literal["A", "B"] | None = None


class Release(_OnContract):
    """Lets a currency or commodity contract settle on the last known price."""

    type: Literal["release"] = "release"


class Accept(Command):
    """Somebody answers for doubtful data: of one contract, or of one symbol from `date` to `through`.

    It covers the figures that stand when it arrives, and no later ones.
    """

    contract_id: Name | None = None
    type: Literal["accept"] = "accept"
    symbol: Symbol | None = None
    date: Day | None = None
    through: Day | None = Field(None, description="The last day accepted. Default: `date`")

    @model_validator(mode="after")
    def _says_who_and_what(self) -> Self:
        if self.by is None:
            raise ValueError(Message("by: is required, since an acceptance lets money move"))
        of_symbol = self.symbol and self.date and not self.contract_id
        if not (of_symbol or (self.contract_id and not (self.symbol or self.date or self.through))):
            raise ValueError(Message("an accept takes either a contract_id, or a symbol and a date"))
        if self.date and self.through and not 0 <= (self.through - self.date).days < limits.ACCEPTED_DAYS:
            raise ValueError(
                Message(
                    "through: must be from {date} to less than {limit:,} days later",
                    date=self.date,
                    limit=limits.ACCEPTED_DAYS,
                )
            )
        return self


class Revoke(Command):
    """Takes back an earlier command on the same contract. With no contract, it takes back a symbol's `accept`."""

    contract_id: Name | None = None
    type: Literal["revoke"] = "revoke"
    revokes: Name


class Controls(Command):
    """Sets how prices are checked from `start` on: for one symbol, or for all."""

    type: Literal["controls"] = "controls"
    start: Day
    symbol: Symbol | None = None
    suspect_move: Positive | None = Field(
        default=None, description="A price further than this percent from the last close"
    )
    closes_only: bool | None = Field(default=None, description="True if no official high and low are published")
    sources: Annotated[int, Field(ge=1, le=2)] | None = Field(
        default=None, description="With 2, a figure that has come from one source alone raises a doubt"
    )
    vendors: (
        Annotated[tuple[Annotated[Name, AfterValidator(to_vendor)], ...], Field(max_length=limits.VENDORS)] | None
    ) = Field(default=None, description="Whose figure stands in for an official one, the best first")
    tolerance: NotNegative | None = Field(default=None, description="Figures within this percent of each other agree")

    @model_validator(mode="after")
    def _sets_something(self) -> Self:
        if {self.suspect_move, self.closes_only, self.sources, self.vendors, self.tolerance} == {None}:
            raise ValueError(Message("controls need one of suspect_move, closes_only, sources, vendors and tolerance"))
        return self


class TaxRate(Command):
    """The tax on one kind of distribution, for ex-dates from `start` on."""

    type: Literal["tax_rate"] = "tax_rate"
    kind: Distribution
    start: Day
    tax: NotNegative = Field(description="In percent")

    @model_validator(mode="after")
    def _is_a_percentage(self) -> Self:
        if self.tax > 100:
            raise ValueError(Message("tax is a percentage, up to 100, of a distribution in cash or kind"))
        return self


class Holiday(Command):
    """Closes a day that a calendar had as open; with `closed` false, opens it."""

    type: Literal["holiday"] = "holiday"
    calendar: Symbol = Field(description='"B3" for sessions, "ANBIMA" for banking days, or an exchange')
    date: Day
    closed: bool = True


class CostTable(Command):
    """Operating costs of one listed product from `start` on. Rates are percentages."""

    type: Literal["cost_table"] = "cost_table"
    product: Literal["DOL", "IDI"]
    start: Day
    end: Day | None = None
    trade: NotNegative
    day_trade: NotNegative
    exercise: NotNegative
    paired_exercise: NotNegative
    clearing: NotNegative = Field(description="Taxa de liquidação, on the exercise amount")
    exchange: NotNegative = Field(description="Taxas da Bolsa, on the basic fee")
    minimum: NotNegative | None = Field(None, description="Least basic fee, in reais a contract")
    registration: NotNegative | None = Field(None, description="Taxa de registro, in reais a contract")
    discounted: NotNegative = Field(description="The share that members and institutions pay")


ContractCommand = (
    Unwind
    | Transfer
    | Amend
    | Cancel
    | EarlyExercise
    | BlockExercise
    | UnblockExercise
    | Override
    | ParticipantPrice
    | Release
    | Revoke
    | Accept
)
"""A `Revoke` or an `Accept` is for a contract only if it has a `contract_id`."""


def day_of_command(command: ContractCommand) -> date | None:
    """The day of a contract's life that it is about, if it names one."""
    return command.effective if isinstance(command, Amend) else command.__dict__.get("date")
