"""The one way in for records that come by HTTP. So a route that is added later is limited and held like the others."""

from collections.abc import Iterable, Sequence

from fastapi import HTTPException, Request, Response

from ..desk.approvals.effects import Consequences, consequences_of, worded_rejects, wrong_fields
from ..desk.reader import View
from ..engine.intake.router import today_in_sao_paulo, unless_future
from ..models import limits
from ..models.events import Route
from ..models.identity import Caller, Scope
from ..models.messages import Message
from ..models.records import Incoming, Refused, Reject, contracts_in, stamped
from .access.language import voice_of
from .access.middleware import note_refusal
from .service import Receipt, Service

_REJECTS_SHOWN = 2_000


def is_previewable(items: Iterable[Incoming]) -> bool:
    return sum(len(contracts_in(item.record)) or 1 for item in items) <= limits.PREVIEW_RECORDS_AND_LEGS


def _check_previewable(items: Iterable[Incoming]) -> None:
    if not is_previewable(items):
        said = Message(
            "{limit:,} records at most, counting each leg, can be previewed or wait as one request: send them in parts",
            limit=limits.PREVIEW_RECORDS_AND_LEGS,
        )
        raise HTTPException(413, said)


class Submission:
    """The records of one HTTP request. Call `take` for each batch of them, and then `receipt`."""

    def __init__(self, request: Request, service: Service, route: Route) -> None:
        self._request, self._service = request, service
        self._caller: Caller = request.state.caller
        self._stamp, self._voice = self._caller.stamp(route), voice_of(request)
        self.waits = service.desk.four_eyes and not self._caller.service
        self._held: list[Incoming] = []
        self._rejects: list[Reject] = []
        """The first of them."""
        self._count = self._refused = 0

    async def take(self, items: Sequence[Incoming | Reject]) -> list[Reject]:
        self._count += len(items)
        items = self._admitted(items)
        if self.waits:
            await self._service.desk.view(self._caller, indexed=False)  # A request notes whose contracts it touches.
            today = today_in_sao_paulo()
            items = [unless_future(item, today) for item in items]
            self._held += [item for item in items if isinstance(item, Incoming)]
            items = [item for item in items if isinstance(item, Reject)]
            _check_previewable(self._held)  # Its approver must be shown what it would do.
        rejects = await self._service.monitor.submit(items) if items else []
        self._rejects += rejects[: _REJECTS_SHOWN - len(self._rejects)]
        self._refused += len(rejects)
        return rejects

    async def preview(self, view: View, items: Sequence[Incoming | Reject], *, whole: bool = False) -> Consequences:
        """What `take` would cause. Nothing is stored."""
        items = self._admitted(items)
        _check_previewable(taken := [item for item in items if isinstance(item, Incoming)])
        would = await consequences_of(view, taken, whole=whole)
        unread = [item for item in items if isinstance(item, Reject)]
        would.rejected[:0] = worded_rejects(self._voice, unread[: None if whole else _REJECTS_SHOWN])
        would.wrong_fields |= wrong_fields(self._voice, unread)
        return would

    async def receipt(self, response: Response, warnings: Sequence[str] = ()) -> Receipt:
        rejects, held = self._rejects, self._held
        accepted = max(0, self._count - self._refused - len(held))
        if self._refused > _REJECTS_SHOWN:
            warnings = [*warnings, Message("{count:,} more were refused", count=self._refused - _REJECTS_SHOWN)]
        shown = worded_rejects(self._voice, rejects)
        receipt = Receipt(accepted=accepted, rejected=shown, warnings=list(map(self._voice.say, warnings)))
        if held:
            try:
                request = await self._service.desk.requests.add(self._caller, self._stamp.route, held)
            except Refused as refusal:
                raise HTTPException(409, str(refusal)) from None
            receipt.waiting, receipt.request = len(held), request.id
        if rejects or held:
            response.status_code = 202 if not rejects else 207 if accepted or held else 422
        return receipt

    def _admitted(self, items: Sequence[Incoming | Reject]) -> list[Incoming | Reject]:
        items = stamped(items, self._stamp, scope := self._caller.scope)
        return [self._within(scope, item) if scope and isinstance(item, Incoming) else item for item in items]

    def _within(self, scope: Scope, item: Incoming) -> Incoming | Reject:
        """The partition checks a command's contract, since only it knows that contract's parties at that moment."""
        record = item.record
        if contracts := contracts_in(record):
            if all(scope.admits(each.book, each.holder, each.writer) for each in contracts):
                return item
            cause = Message("the contract is outside the books and parties that you may touch")
        elif getattr(record, "contract_id", None):
            return item
        else:
            cause = Message(
                "type: a {type} can change anybody's contracts, and you are limited to some", type=record.type
            )
        note_refusal(self._request, cause)
        return item.refused(Refused(cause))
