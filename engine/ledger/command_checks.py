"""Checks a command against its contract, using what is known when the command arrives."""

import json
from datetime import date

import msgspec

from ...models import limits
from ...models.commands import (
    Accept,
    Amend,
    BlockExercise,
    ContractCommand,
    EarlyExercise,
    Override,
    ParticipantPrice,
    Release,
    Revoke,
    Transfer,
    Unwind,
)
from ...models.contracts.contract import Contract
from ...models.messages import Message
from ...models.records import Refused, build_record, dump_record
from ...models.values import decimals
from ...rules.calendar import Calendar
from ...rules.payoffs.table import has_final_price
from ...rules.resolution import calendar_of, resolve
from ...rules.resolved import ResolvedContract
from ..lifecycle.evaluation import findings_so_far
from ..market.market_state import Market
from ..market.participant_prices import NEEDS
from .command_history import CommandHistory
from .quantity_checks import Version, check_quantities, check_quantity_in_edition_1, surely_fits
from .stored_contract import StoredContract

_FIXED = ("type", "id", "asset", "underlying", "series")
_REVOCABLE_IN_EDITION_1 = ("unwind", "early_exercise", "override", "participant_price", "release")
REVOCABLE = (*_REVOCABLE_IN_EDITION_1, "transfer", "accept")


def admit(
    command: ContractCommand, stored: StoredContract, history: CommandHistory, market: Market
) -> StoredContract | None:
    """Returns the contract with the command added, or None for a repeat. Raises `Refused` for an invalid command."""
    contract = stored.resolved
    if same_id := history.by_id.get(command.id):
        if same_id != command:
            raise Refused(Message("id: {id} was already used for a command that says something else", id=command.id))
        return None
    if history.cancelled_by:
        raise Refused(
            Message(
                "contract_id: {contract_id} was cancelled by {cancelled_by}",
                contract_id=command.contract_id,
                cancelled_by=history.cancelled_by,
            )
        )
    if len(history.by_id) >= limits.COMMANDS_PER_CONTRACT:
        raise Refused(
            Message(
                "contract_id: {contract_id} already has {count:,} commands, the limit",
                contract_id=command.contract_id,
                count=len(history.by_id),
            )
        )
    match command:
        case Unwind() | EarlyExercise():
            _check_reduction(command, contract, market)
            if not surely_fits(history.most_taken_with(command), contract, market):
                before = Version(contract, history.instructions)
                if market.edition.checks_every_reduction:
                    check_quantities(before, Version(contract, history.with_one_more(command)), command, market)
                else:
                    check_quantity_in_edition_1(command, before, market)
        case Transfer():
            _check_transfers([*history.instructions.transfers, command], contract, "date")
        case BlockExercise() if contract.strip:
            raise Refused(Message("a strip's fixings bind both parties, so it has no exercise to block"))
        case Override():
            _check_override(command, contract)
        case ParticipantPrice():
            _check_participant_price(command, contract)
        case Release() if contract.asset not in ("fx", "commodity"):
            raise Refused(
                Message(
                    "only fx and commodity contracts are released; give this {asset} an override", asset=contract.asset
                )
            )
        case Revoke():
            revocable = REVOCABLE if market.edition.revokes_transfers_and_accepts else _REVOCABLE_IN_EDITION_1
            if (revoked := history.by_id.get(command.revokes)) is None or revoked.type not in revocable:
                raise Refused(
                    Message(
                        "revokes: {revokes} is none of this contract's {revocable} commands",
                        revokes=command.revokes,
                        revocable=", ".join(revocable),
                    )
                )
        case Accept():
            accepted = stored.accepted | {command.id: findings_so_far(contract, history.instructions, market)}
            stored = msgspec.structs.replace(stored, accepted=accepted)
        case Amend():
            stored = _amended(command, stored, market)
            _check_transfers(history.instructions.transfers, stored.resolved, "changes")
            if market.edition.checks_every_reduction and history.most_taken:
                _check_reductions_still_fit(contract, stored.resolved, history, market)
        case _:
            pass
    return msgspec.structs.replace(stored, commands=(*stored.commands, msgspec.Raw(dump_record(command))))


def _last_day(contract: ResolvedContract, market: Market) -> date:
    """A listed option can be unwound only until its last trading day."""
    listing = contract.listing
    return listing.last_trading_day if listing and market.edition.checks_every_reduction else contract.expiry


def _check_reduction(command: Unwind | EarlyExercise, contract: ResolvedContract, market: Market) -> None:
    day, last_day = command.date, _last_day(contract, market)
    if not contract.trade_date <= day <= last_day:
        raise Refused(
            Message(
                "date: {day} is outside the contract's life, {trade_date} to {last_day}",
                day=day,
                trade_date=contract.trade_date,
                last_day=last_day,
            )
        )
    if isinstance(command, Unwind) and command.paid_by == "holder" and contract.listing:
        raise Refused(Message("paid_by: a listed option is closed by selling it, so its holder never pays"))
    if isinstance(command, EarlyExercise):
        if not contract.american:
            raise Refused(Message('the contract is European: only one with style "american" is exercised early'))
        if contract.percent_of and day <= contract.percent_of:
            raise Refused(
                Message(
                    "date: {day} is not after {percent_of}, whose price sets the strike",
                    day=day,
                    percent_of=contract.percent_of,
                )
            )
        if not (calendar := market.calendars[contract.calendar]).is_open(day):
            raise Refused(
                Message(
                    "date: {day} is not open in {calendar}; the next day is {following}",
                    day=day,
                    calendar=calendar.name,
                    following=calendar.following(day),
                )
            )
    if command.quantity is not None and decimals(command.quantity) > contract.quantity_decimals:
        raise Refused(
            Message(
                "quantity: {quantity} has more than the {quantity_decimals} decimals of {asset}",
                quantity=command.quantity,
                quantity_decimals=contract.quantity_decimals,
                asset=contract.asset,
            )
        )


def _check_reductions_still_fit(
    before: ResolvedContract, after: ResolvedContract, history: CommandHistory, market: Market
) -> None:
    (was_first, was_last), (first, last) = ((each.trade_date, _last_day(each, market)) for each in (before, after))
    for command in history.instructions.reductions if first > was_first or last < was_last else ():
        if was_first <= command.date <= was_last and not first <= command.date <= last:
            raise Refused(
                Message(
                    "changes: {type} {id} of {date} would be outside the contract's life: revoke that first",
                    type=command.type,
                    id=command.id,
                    date=command.date,
                )
            )
    if not surely_fits(history.most_taken, after, market):
        check_quantities(Version(before, history.instructions), Version(after, history.instructions), None, market)


def _check_transfers(transfers: list[Transfer], contract: ResolvedContract, field: str) -> None:
    """`field` is what a refusal names: a new transfer's date, or an amendment's changes."""
    holder, writer = contract.holder, contract.writer
    for each in sorted(transfers, key=lambda transfer: transfer.date):
        if contract.listing:
            raise Refused(Message("only a flexible option is transferred: a listed one is unwound, and booked again"))
        if not contract.trade_date < each.date <= contract.expiry:
            raise Refused(
                Message(
                    "{field}: transfer {id} of {date} must be after the trade date, {trade_date}, "
                    "and not after the expiry, {expiry}",
                    field=field,
                    id=each.id,
                    date=each.date,
                    trade_date=contract.trade_date,
                    expiry=contract.expiry,
                )
            )
        holder, writer = each.holder or holder, each.writer or writer
        if holder == writer:
            raise Refused(
                Message("transfer {id} would make {holder} both the holder and the writer", id=each.id, holder=holder)
            )


def _check_override(command: Override, contract: ResolvedContract) -> None:
    day = command.date
    if command.price is not None and command.price <= 0 and contract.asset != "commodity":
        raise Refused(Message("price: must be above zero, not {price}", price=command.price))
    if command.target == "fixing":
        if command.date != contract.percent_of and not (contract.schedule and command.date in contract.schedule.dates):
            raise Refused(
                Message(
                    "date: {date} is not one of the contract's {which} dates",
                    date=command.date,
                    which="fixing" if contract.strip else "averaging",
                )
            )
    elif command.target != "final_price":
        _check_knock_override(command, contract)
    elif not has_final_price(contract):
        raise Refused(Message("target: a {payoff} has no final price", payoff=contract.payoff))
    elif day and day != contract.expiry and not (contract.american and contract.trade_date <= day < contract.expiry):
        raise Refused(
            Message("date: {day} is neither the expiry nor a day on which the contract can be exercised early", day=day)
        )


def _check_knock_override(command: Override, contract: ResolvedContract) -> None:
    target, direction = command.target, command.direction
    barriers = [each for each in contract.barriers if each.kind == target and direction in (None, each.direction)]
    if not barriers:
        raise Refused(
            Message(
                "target: the contract has no {target}{more}",
                target=target,
                more=Message(" going {direction}", direction=direction) if direction else "",
            )
        )
    if len(barriers) > 1:
        raise Refused(Message("direction: is required, since the contract has a {target} each way", target=target))
    start, end = barriers[0].start, barriers[0].end
    if command.date and not start <= command.date <= end:
        raise Refused(
            Message(
                "date: {date} is outside the barrier's window, {start} to {end}",
                date=command.date,
                start=start,
                end=end,
            )
        )


def _check_participant_price(command: ParticipantPrice, contract: ResolvedContract) -> None:
    source = contract.parity_source
    if source not in NEEDS:
        raise Refused(Message("the contract's prices come from the market, not from a participant: use an override"))
    needs = NEEDS[source]
    for name in ("parity", "quoted_rate", "base_parity", "quoted_parity", "dollar_rate"):
        given = getattr(command, name) is not None
        if given != (name in needs) and not (source == "feeder" and name == "quoted_rate"):
            raise Refused(
                Message(
                    "{name}: {which} source {source}",
                    name=name,
                    which=Message("is not used by") if given else Message("is required for"),
                    source=source,
                )
            )
    if command.date > contract.expiry:
        raise Refused(Message("date: {date} is after the expiry, {expiry}", date=command.date, expiry=contract.expiry))


def _amended(command: Amend, stored: StoredContract, market: Market) -> StoredContract:
    fields = json.loads(bytes(stored.agreed))
    for name in _FIXED:
        if name in command.changes and command.changes[name] != fields.get(name):
            raise Refused(
                Message("changes.{name}: cannot be amended: cancel the contract and register another", name=name)
            )
    contract = build_record({name: v for name, v in (fields | command.changes).items() if v is not None})
    assert isinstance(contract, Contract)
    # A date that a declared holiday has already moved is no reason to refuse an amendment of something else.
    agreed = stored.contract()
    if (refusal := _refusal(contract, agreed, market)) and refusal != _refusal(agreed, agreed, market):
        raise Refused(refusal)
    amended = StoredContract.open(contract, market)
    return msgspec.structs.replace(stored, agreed=amended.agreed).resolved_anew(amended.resolved, market.edition)


def _refusal(contract: Contract, agreed: Contract, market: Market) -> str | None:
    if calendar_of(contract) not in market.calendars:
        return Message("calendar: {calendar} is unknown", calendar=contract.calendar)
    try:
        if market.edition.holidays_move_every_date and contract.asset != "listed":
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
