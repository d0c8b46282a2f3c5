"""Checks a command against its contract, using what is known when the command arrives."""

from datetime import date

import msgspec
from msgspec.structs import replace

from ....models import limits
from ....models.commands import (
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
    UnblockExercise,
    Unwind,
    day_of_command,
)
from ....models.messages import Message
from ....models.records import Refused, dump_record
from ....models.values import decimals
from ....rules.payoffs.table import has_final_price
from ....rules.resolved import ResolvedContract
from ...lifecycle.cash_flows import side_of
from ...lifecycle.evaluation import findings_so_far
from ...lifecycle.instructions import Side
from ...market.market_state import Market
from ...market.participant_prices import NEEDS
from ..command_history import CommandHistory
from ..party_history import PartyHistory
from ..stored_contract import StoredContract
from . import note_checks
from .amendments import amended, with_versions
from .quantity_checks import Version, check_quantities, check_quantity_in_edition_1, surely_fits
from .windows import check_in_window

_REVOCABLE_IN_EDITION_1 = ("unwind", "early_exercise", "override", "participant_price", "release")
_REVOCABLE = (*_REVOCABLE_IN_EDITION_1, "transfer", "accept")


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
    day = day_of_command(command)
    version = history.instructions.version_on(day or date.max, contract) if stored.versions else contract
    _check_after_opening(command, stored.last_version)
    match command:
        case EarlyExercise() | BlockExercise() | UnblockExercise() | Release() if contract.note:
            raise Refused(Message("type: a note takes no {type}", type=command.type))
        case Unwind() | EarlyExercise():
            _check_reduction(command, version, stored.last_version, market)
            if stored.versions or not surely_fits(history.most_taken_with(command), contract, market):
                before = Version(contract, history.instructions)
                if market.edition.checks_every_reduction:
                    check_quantities(before, Version(contract, history.with_one_more(command)), command, market)
                else:
                    check_quantity_in_edition_1(command, before, market)
        case Transfer():
            _check_transfers([*history.instructions.transfers, command], stored.last_version, "date")
        case BlockExercise() if contract.strip:
            raise Refused(Message("a strip's fixings bind both parties, so it has no exercise to block"))
        case Override():
            _check_override(command, version if command.fired is not None else stored.last_version, market)
        case ParticipantPrice():
            _check_participant_price(command, stored.longest)
        case Release() if contract.asset not in ("fx", "commodity"):
            raise Refused(
                Message(
                    "only fx and commodity contracts are released; give this {asset} an override", asset=contract.asset
                )
            )
        case Revoke():
            _check_revocation(command, history, market)
        case Accept():
            accepted = stored.accepted | {command.id: findings_so_far(contract, history.instructions, market)}
            stored = replace(stored, accepted=accepted)
        case Amend():
            stored = amended(command, stored, market)
        case _:
            pass
    if isinstance(command, Unwind | Amend) and command.payer and day:
        stored = replace(stored, payers=stored.payers | {command.id: _side_of_payer(command.payer, day, stored)})
    after = replace(stored, commands=(*stored.commands, msgspec.Raw(dump_record(command))))
    if isinstance(command, Amend) or (isinstance(command, Revoke) and command.revokes in stored.versions):
        after = with_versions(after, market, checks=True)
        _check_commands_still_fit(Version(contract, history.instructions), after, history, market)
    return after


def is_revocable(command: ContractCommand) -> bool:
    return command.type in _REVOCABLE or (isinstance(command, Amend) and command.effective is not None)


def _check_revocation(command: Revoke, history: CommandHistory, market: Market) -> None:
    revocable = _REVOCABLE if market.edition.revokes_transfers_and_accepts else _REVOCABLE_IN_EDITION_1
    revoked = history.by_id.get(command.revokes)
    if revoked is None or not (revoked.type in revocable or (revoked.type == "amend" and is_revocable(revoked))):
        raise Refused(
            Message(
                "revokes: {revokes} is none of this contract's {revocable} commands",
                revokes=command.revokes,
                revocable=", ".join(revocable),
            )
        )


def _side_of_payer(payer: str, day: date, stored: StoredContract) -> Side:
    parties = PartyHistory.booked(stored).on(day)
    if (side := side_of(payer, parties)) is None:
        raise Refused(Message("payer: {payer} is neither the holder nor the writer on {day}", payer=payer, day=day))
    if side == "holder" and stored.resolved.listing:
        raise Refused(Message("payer: a listed option is closed by selling it, so its holder never pays"))
    return side


def _check_after_opening(command: ContractCommand, contract: ResolvedContract) -> None:
    """With a lag, a later fixing, exercise or expiry reads a day before the opening, which a participant must price."""
    hidden, day = contract.hidden_through, day_of_command(command)
    if not (hidden and day and day <= hidden):
        return
    later = contract.schedule.price_days[contract.hidden_fixings :] if contract.schedule else ()
    if not (isinstance(command, ParticipantPrice) and (contract.american or day in (*later, contract.last_price_day))):
        raise Refused(
            Message(
                "{type} {id} of {day} is not after the opening of {opened}, whose terms must already have it",
                type=command.type,
                id=command.id,
                day=day,
                opened=hidden,
            )
        )


def _check_commands_still_fit(before: Version, stored: StoredContract, history: CommandHistory, market: Market) -> None:
    """After an amendment."""
    given, last = before.instructions, stored.last_version
    _check_transfers(given.transfers, last, "changes")
    if last.hidden_through:
        dated = (each.command for each in stored.instructions().restructurings)
        for command in (*given.reductions, *given.transfers, *dated):
            _check_after_opening(command, last)
    if not (market.edition.checks_every_reduction and history.most_taken):
        return
    lives = given.version_on(date.max, before.contract), last
    (was_first, was_last), (first, end) = ((each.trade_date, _last_day(each, market)) for each in lives)
    for command in given.reductions if first > was_first or end < was_last else ():
        if was_first <= command.date <= was_last and not first <= command.date <= end:
            raise Refused(
                Message(
                    "changes: {type} {id} of {date} would be outside the contract's life: revoke that first",
                    type=command.type,
                    id=command.id,
                    date=command.date,
                )
            )
    if stored.amended_records:
        check_quantities(before, Version(stored.resolved, stored.instructions()), None, market)
    elif not surely_fits(history.most_taken, stored.resolved, market):
        check_quantities(before, Version(stored.resolved, given), None, market)


def _last_day(contract: ResolvedContract, market: Market) -> date:
    """A listed option can be unwound only until its last trading day."""
    listing = contract.listing
    return listing.last_trading_day if listing and market.edition.checks_every_reduction else contract.expiry


def _check_reduction(
    command: Unwind | EarlyExercise, contract: ResolvedContract, last: ResolvedContract, market: Market
) -> None:
    """`contract` is the version of the command's day, and `last` the latest."""
    day, last_day = command.date, _last_day(last, market)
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


def _check_override(command: Override, contract: ResolvedContract, market: Market) -> None:
    day = command.date
    if command.price is not None and command.price <= 0 and contract.asset != "commodity":
        raise Refused(Message("price: must be above zero, not {price}", price=command.price))
    if contract.note:
        note_checks.check_override(command, contract.note, market.calendars)
    elif command.symbol:
        raise Refused(Message("symbol: names a member of a note, and this contract is an option"))
    elif command.target == "fixing":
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
    check_in_window(command, barriers[0].start, barriers[0].end)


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
