"""Makes an amendment: as of the trade date, or from a date, which gives the contract another version."""

import json
from bisect import bisect_left
from datetime import date
from typing import Any, cast

import msgspec
from msgspec.structs import replace

from ....models.commands import Amend, Revoke
from ....models.contracts.contract import Contract
from ....models.messages import Message
from ....models.records import Agreed, Refused, build_record, dump_record, parse_record
from ....rules.calendar import Calendar
from ....rules.exact import exact
from ....rules.resolution import calendar_of, calendars_of, resolve
from ....rules.resolved import FixingSchedule, ResolvedContract, ResolvedStrip
from ...lifecycle.evaluation import life_so_far
from ...lifecycle.restated_terms import restated
from ...market.market_state import Market
from ..stored_contract import StoredContract
from . import note_checks

_FIXED = ("type", "id", "asset", "underlying", "series")
_FROM_A_DATE = (
    *("strike", "limit", "quantity", "right", "style", "expiry", "barrier", "barriers", "alert_within"),
    *("rebate", "rebate_at", "payout", "average", "strip", "quanto_rate"),
)


@exact
def amended(command: Amend, stored: StoredContract, market: Market) -> StoredContract:
    """Call `with_versions` once the command has been added."""
    day = command.effective
    return _with_its_record(command, day, stored, market) if day else _corrected(command, stored, market)


def with_versions(stored: StoredContract, market: Market, *, checks: bool = False) -> StoredContract:
    """Work out each version again from the one before it. With `checks`, refuse any that no longer fits."""
    if not stored.amended_records:
        return stored
    history, versions = stored.history(), dict[str, ResolvedContract]()
    revoked = {each.revokes for each in history if isinstance(each, Revoke)}
    dated = [(each.effective, each) for each in history if isinstance(each, Amend) and each.effective]
    contract, before = stored.contract().model_copy(update={"opening": None}), stored.resolved
    for day, command in sorted((each for each in dated if each[1].id not in revoked), key=lambda each: each[0]):
        new, last = cast(Agreed, parse_record(bytes(stored.amended_records[command.id]))), contract
        contract = contract.model_copy(update={name: getattr(new, name) for name in command.changes})
        after = replace(resolve(contract, market.calendars, roll=True, edition=market.edition), opening=before.opening)
        if after.note and before.note:
            after = replace(after, note=note_checks.from_a_day(after.note, before.note, day))
        if checks:
            try:
                contract.check_dates()
            except ValueError as error:
                raise Refused(
                    Message("amendment {id} would no longer fit: {error}", id=command.id, error=str(error))
                ) from None
            _check_dates(contract, last, market)
            _check_version(command, day, before, after)
        if after.strip and before.strip:
            after = replace(after, strip=_after_the_past(after.strip, before.strip, day))
        versions[command.id] = before = after
    return replace(stored, versions=versions)


def _corrected(command: Amend, stored: StoredContract, market: Market) -> StoredContract:
    fields = json.loads(bytes(stored.agreed))
    for name in _FIXED:
        if name in command.changes and command.changes[name] != fields.get(name):
            raise Refused(
                Message("changes.{name}: cannot be amended: cancel the contract and register another", name=name)
            )
    contract, agreed = _changed(fields, command), stored.contract()
    if contract.type == "note" or agreed.type == "note":
        note_checks.check_same_members(contract, agreed)
    elif stored.versions and (contract.payoff, contract.percent_of) != (agreed.payoff, agreed.percent_of):
        raise Refused(Message("changes: revoke the amendments from a date before you change payoff or percent_of"))
    _check_dates(contract, agreed, market)
    amended = StoredContract.open(contract, market)
    return replace(stored, agreed=amended.agreed).resolved_anew(amended.resolved, market.edition)


def _with_its_record(command: Amend, day: date, stored: StoredContract, market: Market) -> StoredContract:
    """The changes are validated beside the terms in force on that day, since those are what they will stand with."""
    if stored.resolved.listing:
        raise Refused(Message("effective: a listed option's terms are the exchange's, and do not change"))
    may_change = note_checks.FROM_A_DATE if stored.resolved.note else _FROM_A_DATE
    if fixed := sorted(command.changes.keys() - may_change):
        raise Refused(
            Message(
                "changes.{name}: cannot change from a date. These can: {names}",
                name=fixed[0],
                names=", ".join(may_change),
            )
        )
    given = stored.instructions()
    earlier = [each for each in given.restructurings if each.day <= day]
    life = life_so_far(stored.resolved, given, market)
    done = [each for each, _, _ in life.restructurings if each.day <= day]
    version, record = given.version_on(day, stored.resolved), stored.record(earlier)
    record.pop("opening", None)
    terms = life.terms_on(day)
    for each in earlier[len(done) :] if terms.strike or terms.levels or version.note else ():
        terms = terms.restructured(each.contract, each.command.changes)
    record = restated(record, version, replace(terms, quantity=terms.quantity or version.quantity))
    amended = msgspec.Raw(dump_record(_changed(record, command)))
    return replace(stored, amended_records=stored.amended_records | {command.id: amended})


def _changed(fields: dict[str, Any], command: Amend) -> Agreed:
    replaced: dict[str, Any] = {"observations": None} if command.changes.get("schedule") else {}
    changed = fields | replaced | command.changes
    return cast(Agreed, build_record({name: value for name, value in changed.items() if value is not None}))


def _check_dates(contract: Agreed, agreed: Agreed, market: Market) -> None:
    """A date that a declared holiday has already moved is no reason to refuse an amendment of something else."""
    if (refusal := _refusal(contract, agreed, market)) and refusal != _refusal(agreed, agreed, market):
        raise Refused(refusal)


def _check_version(command: Amend, day: date, before: ResolvedContract, after: ResolvedContract) -> None:
    if not max(before.trade_date, before.percent_of or date.min) < day <= min(before.expiry, after.expiry):
        raise Refused(
            Message(
                "effective: {day}, of amendment {id}, must be after the strike is set on {struck}, and not after "
                "the expiry, {expiry}",
                day=day,
                id=command.id,
                struck=before.percent_of or before.trade_date,
                expiry=min(before.expiry, after.expiry),
            )
        )
    if after.has_knock_in and not before.has_knock_in:
        raise Refused(Message("changes: an option that is in force cannot be given a knock-in"))
    (past, _), (kept, later) = _parted(before.schedule, day), _parted(after.schedule, day)
    if (set(kept) - set(past)) if after.strip else kept != past:
        raise Refused(
            Message("changes: the fixings whose prices are from before {day} stand, so keep their dates", day=day)
        )
    if after.strip and not later and after.expiry != before.expiry:
        raise Refused(Message("changes: the strip would have no fixing from {day} on: unwind it instead", day=day))
    opening = before.opening
    if after.strip and after.strip.target and opening and before.hidden_fixings and opening.accumulated is None:
        raise Refused(Message("opening.accumulated: is required, since the strip has a target and has had fixings"))


def _parted(schedule: FixingSchedule | None, day: date) -> tuple[tuple[date, ...], tuple[date, ...]]:
    """The dates whose prices are from before that day, and the others."""
    count = bisect_left(schedule.price_days, day) if schedule else 0
    return (schedule.dates[:count], schedule.dates[count:]) if schedule else ((), ())


def _after_the_past(strip: ResolvedStrip, before: ResolvedStrip, day: date) -> ResolvedStrip:
    """An amendment need not list a strip's earlier dates again."""
    old, new = before.schedule, strip.schedule
    kept, first = bisect_left(old.price_days, day), bisect_left(new.price_days, day)
    schedule = FixingSchedule(old.dates[:kept] + new.dates[first:], old.price_days[:kept] + new.price_days[first:])
    return replace(strip, schedule=schedule).numbered_after(before)


def _refusal(contract: Agreed, agreed: Agreed, market: Market) -> str | None:
    if unknown := [name for name in calendars_of(contract) if name not in market.calendars]:
        return Message("calendar: {calendar} is unknown", calendar=unknown[0])
    try:
        moves = market.edition.holidays_move_every_date
        if moves and contract.type == "contract" and agreed.type == "contract" and contract.asset != "listed":
            contract = _with_moved_dates(contract, agreed, market.calendars[calendar_of(contract)])
        resolve(contract, market.calendars, edition=market.edition)
    except Refused as refusal:
        return str(refusal)
    return None


def _with_moved_dates(contract: Contract, agreed: Contract, calendar: Calendar) -> Contract:
    """Move the dates that were already agreed off any holiday, so that their refusal cannot hide a new date's."""
    schedule = agreed.strip or agreed.average
    kept = {agreed.expiry, agreed.percent_of, *(schedule.dates if schedule else ())}

    def moved(day: date) -> date:
        return calendar.moved(day) if day in kept else day

    changes: dict[str, object] = {
        name: moved(day) for name in ("expiry", "percent_of") if (day := getattr(contract, name))
    }
    for name, part in (("average", contract.average), ("strip", contract.strip)):
        changes[name] = part and part.model_copy(update={"dates": tuple(map(moved, part.dates))})
    return contract.model_copy(update=changes)
