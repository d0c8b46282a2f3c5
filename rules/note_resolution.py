"""From a note's agreed terms to its resolved form, against the calendars that are passed in."""

from datetime import date
from decimal import Decimal

from msgspec.structs import replace

from ..models.contracts.note import Member, Note, NoteKnockIn, NoteKnockOut
from ..models.contracts.observations import Observation
from ..models.events import BarrierKind
from ..models.messages import Message
from ..models.records import Refused
from ..models.values import shortest
from .calendar import BANKING, SESSIONS, Calendars
from .exact import ONE, ZERO, total_of
from .holidays import calendar_name
from .opening_resolution import resolve_opening_of_note
from .resolved import ResolvedContract, ResolvedOpening, source_of_member
from .resolved_note import NoteBarrier, ResolvedBasket, ResolvedMember, ResolvedNote, ResolvedObservation


def calendar_of_member(member: Member) -> str:
    return calendar_name(member.calendar) if member.calendar else SESSIONS


def resolve_note(note: Note, calendars: Calendars, *, roll: bool) -> ResolvedContract:
    """With `roll`, a strike date that has since become a holiday moves. An observation always does."""
    members = tuple(map(_member, sorted(note.underlyings, key=lambda each: each.symbol)))
    basket = ResolvedBasket(members, note.struck_on, note.basket, note.corporate_actions)
    if any(each.initial is None for each in members):
        basket = replace(basket, strike_date=_strike_date(basket, calendars, roll=roll))
    observations = tuple(
        _observation(number, each, basket, note.settlement_lag, calendars)
        for number, each in enumerate(note.observations, 1)
    )
    final, banking = observations[-1], calendars[BANKING]
    opening = resolve_opening_of_note(note, final.day)
    if opening and opening.hides_the_past and opening.day >= basket.strike_date:
        basket = replace(basket, hidden_through=opening.day)
    if opening and not roll:
        _check_missed(opening, observations)
    barriers = (_barrier("knock_in", note.knock_in), _barrier("knock_out", note.knock_out))
    return ResolvedContract(
        asset=members[0].asset,
        underlying=members[0].symbol,
        right=None,
        strike=None,
        quantity=note.quantity,
        source=source_of_member(members[0].symbol),
        trade_date=note.trade_date,
        expiry=final.day,
        last_price_day=final.day,
        pay_date=final.pay_date,
        premium_date=banking.following(note.premium_date or banking.shift(note.trade_date, 1)),
        settlement_lag=note.settlement_lag,
        holder=note.holder,
        writer=note.writer,
        book=note.book,
        premium=note.premium,
        opening=opening,
        product=note.product,
        references=note.references or None,
        note=ResolvedNote(
            basket,
            observations,
            note.nominal,
            note.protection,
            tuple(filter(None, barriers)),
            note.memory,
            note.participation,
            note.strike,
            note.cap,
        ),
    )


def as_contract(member: ResolvedMember, basket: ResolvedBasket) -> ResolvedContract:
    """A member, for the code that reads and checks one underlying. It is like an option struck at the initial price."""
    hidden = basket.hidden_through
    return ResolvedContract(
        asset=member.asset,
        underlying=member.symbol,
        right=None,
        strike=member.initial,
        quantity=ONE,
        source=source_of_member(member.symbol),
        trade_date=basket.strike_date,
        expiry=date.max,
        last_price_day=date.max,
        pay_date=date.max,
        premium_date=date.max,
        calendar=member.calendar,
        ignores_actions=basket.corporate_actions == "ignore",
        opening=hidden and ResolvedOpening(hidden, True),
    )


def one_for_each_underlying(contract: ResolvedContract) -> list[ResolvedContract]:
    """An option itself, or a note's members."""
    note = contract.note
    return [as_contract(each, note.basket) for each in note.basket.members] if note else [contract]


def _member(member: Member) -> ResolvedMember:
    initial, weight = (number and Decimal(shortest(number)) for number in (member.initial, member.weight))
    return ResolvedMember(member.symbol, member.asset, calendar_of_member(member), initial, weight)


def _strike_date(basket: ResolvedBasket, calendars: Calendars, *, roll: bool) -> date:
    following = basket.open_day(basket.strike_date, calendars)
    if following != basket.strike_date and not roll:
        raise Refused(
            Message(
                "strike_date: {day} is not open for every member; the next day that is, is {following}",
                day=basket.strike_date,
                following=following,
            )
        )
    return following


def _observation(
    number: int, agreed: Observation, basket: ResolvedBasket, lag: int, calendars: Calendars
) -> ResolvedObservation:
    day, banking = basket.open_day(agreed.date, calendars), calendars[BANKING]
    pay_date = banking.following(max(banking.shift(day, lag), agreed.pay_date or day))
    return ResolvedObservation(number, day, pay_date, agreed.coupon, agreed.coupon_level, agreed.call_level)


def _barrier(kind: BarrierKind, agreed: NoteKnockIn | None) -> NoteBarrier | None:
    if agreed is None:
        return None
    rebate = agreed.rebate if isinstance(agreed, NoteKnockOut) else ZERO
    return NoteBarrier(kind, agreed.level, agreed.monitoring, agreed.at_level == "misses", rebate)


def _check_missed(opening: ResolvedOpening, observations: tuple[ResolvedObservation, ...]) -> None:
    """So that a count of coupons, or a sum in reais, is not taken for a percentage."""
    past = [each.coupon for each in observations if each.coupon and each.day <= opening.day]
    if opening.missed and past and opening.missed not in {total_of(past[first:]) for first in range(len(past))}:
        raise Refused(
            Message(
                "opening.missed: {missed} is not the sum, in percent, of the last few coupons up to {day}",
                missed=opening.missed,
                day=opening.day,
            )
        )
