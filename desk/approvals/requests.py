"""Requests that wait for a second person. They are kept in the journal, so they outlive a restart and a rebuild."""

import asyncio
import hashlib
import json
import logging
import secrets
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from itertools import chain, islice
from typing import Literal

from pydantic import BaseModel, Field

from ...engine.intake.router import today_in_sao_paulo
from ...engine.journal import ActEntry, JournalEntry, SavedEntry
from ...engine.ledger.party_history import OWNERS, parties_reached
from ...engine.partition.storage import StateLost
from ...models import limits
from ...models.commands import Amend, ContractCommand, Transfer
from ...models.events import Route
from ...models.identity import Act, Caller, Scope, Stamp
from ...models.messages import Message
from ...models.records import Booking, Incoming, Refused, Reject, contracts_in, dump_record, field_of, parse_record
from ...state.monitor import TRANSIENT_FAULTS, Monitor
from ...state.partition_store import PartitionReader
from ...streams.reporting.reporter import alert_now, raise_alerts
from ..contracts.reading import legs_of, locate
from ..visibility.filter import Visibility

log = logging.getLogger(__name__)

WAITING, _RECORDS, _DECIDED = "requests", "request_records", "decisions"
_COMMANDED = 200
_PART_BYTES = 100_000
_FINISHED_WITHIN = timedelta(seconds=20)

Verdict = Literal["approved", "declined", "withdrawn"]
Owners = tuple[str | None, str | None, str | None]
"""A contract's book, holder and writer."""


class RequestView(BaseModel):
    id: str
    user: str
    route: Route
    at: datetime
    summary: str
    count: int = Field(description="Of its records")
    state: Literal["waiting"] | Verdict = "waiting"
    decided_by: str | None = None
    decided_at: datetime | None = None
    why: str | None = Field(default=None, description="Of the decision")


class StoredRequest(RequestView):
    parts: int
    digest: str
    scope: tuple[list[str], list[str]]
    """The books and parties that its sender was limited to."""
    owners: list[Owners] | None
    """Of the contracts that it touches. None if it may touch any."""
    commanded: list[str] = []
    """The first of the contracts and structures that it has commands for."""

    def was_sent_with_the_rights_of(self, sender: Caller) -> bool:
        return "operator" in sender.roles and sender.scope == Scope.of(*self.scope)

    def is_seen_by(self, caller: Caller) -> bool:
        return caller.name == self.user or _are_within(self.owners, caller)


def _are_within(owners: list[Owners] | None, caller: Caller) -> bool:
    visibility = Visibility(caller.scope)
    return visibility.sees_everything if owners is None else all(visibility.admits(*each) for each in owners)


class Requests:
    def __init__(self, monitor: Monitor) -> None:
        self._monitor, self._saved = monitor, PartitionReader(monitor.store, 0)

    async def waiting(self) -> list[StoredRequest]:
        """Oldest first."""
        stored = (await self._saved.all_saved(WAITING)).values()
        return sorted(map(StoredRequest.model_validate_json, stored), key=lambda request: request.at)

    async def find(self, request_id: str) -> StoredRequest | None:
        # In this order, a request that is being decided meanwhile is found in one table or the other.
        (waiting,), (decided,) = [await self._saved.saved(table, [request_id]) for table in (WAITING, _DECIDED)]
        stored = decided or waiting
        return StoredRequest.model_validate_json(stored) if stored else None

    async def seen_by(self, caller: Caller) -> list[StoredRequest]:
        """Of those that wait."""
        return [each for each in await self.waiting() if each.is_seen_by(caller)]

    async def may_be_judged_by(self, request: StoredRequest, caller: Caller) -> bool:
        """Its contracts may have changed hands since it was made."""
        if caller.scope is None or caller.name == request.user:
            return True
        return request.is_seen_by(caller) and _are_within(
            await self._owners(caller, await self.records(request)), caller
        )

    async def records_for(self, request: StoredRequest, caller: Caller) -> list[Incoming]:
        """For a preview, in which they can touch no more than the caller could."""
        return [item._replace(scope=caller.scope or item.scope) for item in await self.records(request)]

    async def records(self, request: StoredRequest) -> list[Incoming]:
        """With the stamp that they will have. A request that has been finished has none."""
        parts = await self._saved.saved(_RECORDS, _part_keys(request))
        at, scope = request.decided_at or request.at, Scope.of(*request.scope)
        stamp = Stamp(request.route, at, False, request.user, False, request.id, request.decided_by)
        if not all(parts):
            return []
        lines = (line for part in parts for line in json.loads(part or ""))
        return [Incoming(origin, parse_record(raw), None, stamp, scope) for origin, raw in lines]

    async def add(self, caller: Caller, route: Route, items: Sequence[Incoming]) -> StoredRequest:
        """The same records from the same person make one request, so sending again after a failure is safe."""
        lines = [(item.origin, dump_record(item.record).decode()) for item in items]
        digest = hashlib.sha256(json.dumps([caller.name, [raw for _, raw in lines]]).encode()).hexdigest()
        waiting = await self.waiting()
        if same := next((each for each in waiting if each.digest == digest), None):
            return same
        if len(waiting) >= limits.WAITING_REQUESTS:
            raise Refused(
                Message(
                    "{count:,} requests are waiting already, the limit: have some decided first", count=len(waiting)
                )
            )
        parts, stamp, scope = list(_in_parts(lines)), caller.stamp(route), caller.scope or Scope()
        request = StoredRequest(
            id=f"{today_in_sao_paulo():%Y%m%d}-{secrets.token_hex(4)}",
            user=caller.name or "",
            route=route,
            at=stamp.at,
            summary=_summary(items),
            count=len(items),
            parts=len(parts),
            digest=digest,
            scope=(list(scope.books), list(scope.parties)),
            owners=await self._owners(caller, items),
            commanded=list(islice(filter(None, (field_of(item.record, "contract_id") for item in items)), _COMMANDED)),
        )
        entries: list[JournalEntry] = [
            *(SavedEntry(_RECORDS, key, part) for key, part in zip(_part_keys(request), parts, strict=True)),
            SavedEntry(WAITING, request.id, request.model_dump_json()),
            ActEntry(Act(stamp, "request_made", request.id, f"{request.summary}: {lines[0][1][:2_000]}")),
        ]
        await self._monitor.write({0: entries}, wait=True)
        message = Message("{user} asks for a second person: {summary}", user=request.user, summary=request.summary)
        alert = alert_now("approval_needed", request.id, today_in_sao_paulo(), message)
        await raise_alerts(self._monitor.store, [alert])
        return request

    async def decide(
        self, request: StoredRequest, verdict: Verdict, caller: Caller, why: str | None
    ) -> tuple[StoredRequest, list[Reject]]:
        """The decision that stands, which is the first in the journal, and the records that were then refused."""
        ours = {"state": verdict, "decided_by": caller.name, "decided_at": datetime.now(UTC), "why": why}
        decided = request.model_copy(update=ours)
        entry = SavedEntry(_DECIDED, request.id, decided.model_dump_json(), if_absent=True)
        await self._monitor.write({0: [entry]}, wait=True)
        standing = await self.find(request.id)
        if standing is None or standing.state == "waiting":
            raise StateLost("Redis has lost the decision")
        return standing, await asyncio.shield(self._finish(standing)) if standing == decided else []

    async def finish_interrupted(self) -> None:
        """Carry out the decisions of workers that died before they could. A record that comes twice changes nothing."""
        while True:
            await asyncio.sleep(2)
            with suppress(*TRANSIENT_FAULTS):
                waiting = await self.waiting() if self._monitor.is_in_charge else []
                for stored in filter(None, await self._saved.saved(_DECIDED, [each.id for each in waiting])):
                    request = StoredRequest.model_validate_json(stored)
                    if request.decided_at and datetime.now(UTC) - request.decided_at > _FINISHED_WITHIN:
                        log.info("Finishing request %s, which was %s", request.id, request.state)
                        await self._finish(request)

    async def _finish(self, request: StoredRequest) -> list[Reject]:
        items = await self.records(request)
        if not items:
            return []
        rejects = await self._monitor.submit(items) if request.state == "approved" else []
        stamp = Stamp("http", request.decided_at or request.at, False, request.decided_by, request=request.id)
        detail = Message("{summary}, from {user}", summary=request.summary, user=request.user)
        entries: list[JournalEntry] = [
            ActEntry(Act(stamp, f"request_{request.state}", request.id, detail, why=request.why)),
            SavedEntry(WAITING, request.id, None),
            *(SavedEntry(_RECORDS, key, None) for key in _part_keys(request)),
        ]
        await self._monitor.write({0: entries}, wait=True)
        return rejects

    async def _owners(self, caller: Caller, items: Sequence[Incoming]) -> list[Owners] | None:
        """A command counts for all the parties whose cash it could change, and for those that it would bring in."""
        records = [item.record for item in items]
        named = [name for record in records if (name := getattr(record, "contract_id", None))]
        store, partitions = self._monitor.store, self._monitor.partitions
        legs = await legs_of(store, named)
        contracts = await locate(store, partitions, [*named, *chain(*legs.values())])
        known: dict[str, Owners] = {}
        for name, (_, stored, ledger) in contracts.items():
            book, (holder, writer) = stored.resolved.book, ledger.parties(stored.resolved)
            known[name] = book, holder, writer
            if stored.leg:
                known[stored.leg.structure] = (book, writer, holder) if stored.leg.sold else known[name]
        owners: set[Owners] = set()
        for record in records:
            if isinstance(record, Booking):
                first = contracts_in(record)[0]  # A structure's legs have one book and one pair of parties.
                owners.add(new := (first.book, record.holder, record.writer))
                for each in (record, *contracts_in(record)):
                    known.setdefault(each.id, new)
                continue
            found = known.get(getattr(record, "contract_id", None) or "")
            if found is None or (caller.scope and not caller.scope.admits(*found)):
                return None
            owners.add(found)
            if isinstance(record, ContractCommand) and (name := record.contract_id):
                for each in filter(None, map(contracts.get, legs.get(name, [name]))):
                    owners |= {(found[0], *parties) for parties in parties_reached(record, each.stored, each.ledger)}
            if isinstance(record, Amend | Transfer):
                changes = record.changes if isinstance(record, Amend) else record.model_dump(exclude_none=True)
                after = (changes.get(*pair) for pair in zip(OWNERS, found, strict=True))
                book, holder, writer = (value if isinstance(value, str) else None for value in after)
                owners.add((book, holder, writer))
        return list(owners) if len(owners) <= limits.WAITING_REQUESTS else None


def _part_keys(request: StoredRequest) -> list[str]:
    return [f"{request.id} {number}" for number in range(request.parts)]


def _in_parts(lines: list[tuple[str, str]]) -> Iterator[str]:
    """Each part must fit a page of the journal."""
    start = size = 0
    for end, (origin, raw) in enumerate(lines, 1):
        size += len(origin) + len(raw)
        if size > _PART_BYTES or end == len(lines):
            yield json.dumps(lines[start:end], ensure_ascii=False)
            start, size = end, 0


def _summary(items: Sequence[Incoming]) -> str:
    if len(items) > 1 and items[0].record.type != "payment_run":
        return ", ".join(f"{count:,} {kind}" for kind, count in Counter(item.record.type for item in items).items())
    record = items[0].record
    named = (getattr(record, name, None) for name in ("contract_id", "symbol", "id", "instruction", "date"))
    return f"{record.type} {next(filter(None, named), '')}".strip()
