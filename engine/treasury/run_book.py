"""Takes payment runs and the bank's results, in the first partition.

A payment is in one live instruction at most. A run is put together from the payments that are free at some *version*
of the treasury, and is taken only if that is still the version. Whatever could take a free payment away raises it.
"""

from collections.abc import Awaitable, Callable, Iterator, Sequence
from datetime import date
from hashlib import blake2b
from typing import Any

import msgspec

from ...models.identity import Stamp
from ...models.messages import Message
from ...models.records import Refused, dump_record
from ...models.treasury.runs import PAYMENTS_IN_A_PART, Instruction, InstructionResult, PaymentRun, RunPayment
from .netting import instructions_of

TABLE = "treasury"
_VERSION = "version"
Item = dict[str, Any]
"""For the outbox. Its `type` is `run`, `instruction`, `members` or `result`."""


class _Tracked(msgspec.Struct, omit_defaults=True):
    """What is kept of an instruction."""

    amount: str
    state: str
    result: tuple[int, str | None] | None = None
    """The revision and the reference of the result that stands."""
    failed_at: int = 0
    """How many runs had been made when it failed."""


def parts_of_run(payments: Sequence[RunPayment], due_by: date, since: date | None, version: int) -> list[PaymentRun]:
    """The same payments at the same version make a run with the same id."""
    content = msgspec.json.encode((version, since, [each.id for each in payments]))
    name = f"R{due_by:%y%m%d}-{blake2b(content, digest_size=4).hexdigest().upper()}"
    parts = [tuple(payments[at : at + PAYMENTS_IN_A_PART]) for at in range(0, len(payments), PAYMENTS_IN_A_PART)]
    return [
        PaymentRun(id=name, due_by=due_by, since=since, after=version, part=number, parts=len(parts), payments=part)
        for number, part in enumerate(parts, 1)
    ]


class RunBook:
    def __init__(
        self, read: Callable[[Sequence[str]], Awaitable[list[str | None]]], write: Callable[[str, str | None], None]
    ) -> None:
        """`read` and `write` reach a table of texts, in which None is no value."""
        self._read, self._write = read, write

    async def take_part(self, part: PaymentRun, stamp: Stamp | None) -> list[Item]:
        """The parts wait until all have come. A run that has been taken changes nothing if it comes again."""
        (version, runs), (known,) = await self._version(), await self._read([f"run {part.id}"])
        if known:
            return []
        keys = [f"part {part.id} {number}" for number in range(1, part.parts + 1)]
        if part.after == version and part.part < part.parts:
            self._write(keys[part.part - 1], dump_record(part).decode())
            return []
        earlier = await self._read(keys[:-1]) if part.part == part.parts else []
        for key, stored in zip(keys, earlier, strict=False):
            if stored:
                self._write(key, None)
        if part.after != version:
            raise Refused(
                Message(
                    "another run or a correction came first, so run {id} is out of date: make a new one", id=part.id
                )
            )
        if not all(earlier):
            raise Refused(
                Message("some of run {id} did not arrive, and none of it was taken: ask for it again", id=part.id)
            )
        parts = [*(PaymentRun.model_validate_json(each or "") for each in earlier), part]
        self._write(f"run {part.id}", str(runs + 1))
        self._write(_VERSION, f"{version + 1} {runs + 1}")
        made = instructions_of(part.id, (payment for each in parts for payment in each.payments))
        run = part.model_dump(include={"id", "due_by", "since", "by", "why"})
        # The run comes last, so that a reader who has it has all its instructions too.
        items = [item for instruction, payments in made for item in self._add(instruction, payments)]
        return [*items, run | {"type": "run", "number": runs + 1, "version": version + 1, "sent": stamp}]

    async def take_result(self, result: InstructionResult) -> list[Item]:
        (version, runs), (stored,) = (
            await self._version(),
            await self._read([key := f"instruction {result.instruction}"]),
        )
        if stored is None:
            raise Refused(Message("instruction: {id} is in no run", id=result.instruction))
        known = msgspec.json.decode(stored, type=_Tracked)
        if not _is_news(result, known):
            return []
        if known.state == "failed" and result.state == "settled":
            if runs > known.failed_at:
                raise Refused(
                    Message(
                        "{id} was marked failed, and a run has been made since, which may pay the same sums again. "
                        "Stop that run's instruction at the bank, and mark it settled with this reference",
                        id=result.instruction,
                    )
                )
            version += 1
            self._write(_VERSION, f"{version} {runs}")
        elif result.state == "failed" and known.state != "failed":
            known.failed_at = runs
        known.state, known.result = result.state, (result.revision, result.reference)
        self._write(key, msgspec.json.encode(known).decode())
        return [result.model_dump(exclude={"amount", "by"}) | {"type": "result", "version": version}]

    def _add(self, instruction: Instruction, payments: Sequence[RunPayment]) -> Iterator[Item]:
        tracked = _Tracked(f"{instruction.amount:.2f}", instruction.state)
        self._write(f"instruction {instruction.id}", msgspec.json.encode(tracked).decode())
        yield instruction.model_dump() | {"type": "instruction"}
        for at in range(0, len(payments), PAYMENTS_IN_A_PART):
            some = [each.model_dump() for each in payments[at : at + PAYMENTS_IN_A_PART]]
            yield {"type": "members", "instruction": instruction.id, "payments": some}

    async def _version(self) -> tuple[int, int]:
        """With the number of runs so far."""
        version, runs = ((await self._read([_VERSION]))[0] or "0 0").split()
        return int(version), int(runs)


def _is_news(result: InstructionResult, known: _Tracked) -> bool:
    """False for a repeat, and for a result that a higher revision has replaced. Raises if it cannot be right."""
    name = result.instruction
    if known.state == "netted":
        raise Refused(Message("instruction: the payments of {id} cancel out, so nothing was sent", id=name))
    if result.amount is not None and f"{result.amount:.2f}" != known.amount:
        raise Refused(
            Message("amount: {id} is for {amount}, not {given}", id=name, amount=known.amount, given=result.amount)
        )
    if known.result is None or result.revision > known.result[0]:
        return True
    if result.revision == known.result[0] and (result.state, result.reference) != (known.state, known.result[1]):
        raise Refused(
            Message(
                "{id} is already marked {state}. To correct that, send a higher revision", id=name, state=known.state
            )
        )
    return False
