"""The checks on an override and on an amendment that are a note's own."""

from datetime import date

from msgspec.structs import replace

from ....models.commands import Override
from ....models.messages import Message
from ....models.records import Agreed, Refused
from ....rules.calendar import DAY, Calendars
from ....rules.resolved_note import ResolvedNote
from .windows import check_in_window

FROM_A_DATE = (
    *("observations", "memory", "knock_in", "knock_out", "protection", "participation", "strike", "cap"),
    *("nominal", "quantity"),
)
"""The terms that an amendment from a date may change."""


def check_same_members(amended: Agreed, agreed: Agreed) -> None:
    """They decide which partition has the note. Their initial prices, weights and calendars may be corrected."""
    if sorted(amended.symbols) != sorted(agreed.symbols):
        raise Refused(
            Message(
                "changes.{name}: cannot be amended: cancel the contract and register another", name="underlyings.symbol"
            )
        )


def from_a_day(after: ResolvedNote, before: ResolvedNote, day: date) -> ResolvedNote:
    """The earlier observations stand, whether or not the amendment lists them again. So does the basket."""
    past = tuple(each for each in before.observations if each.day < day)
    later = tuple(each for each in after.observations if each.day >= day)
    return replace(after, basket=before.basket, observations=past + later).numbered_after(before)


def check_override(command: Override, note: ResolvedNote, calendars: Calendars) -> None:
    """For a ruling on a knock, `note` is the version of its day. For one on a price, it is the latest."""
    basket, final = note.basket, note.observations[-1].day
    named = [each for each in basket.members if command.symbol in (None, each.symbol)]
    if not named:
        members = ", ".join(basket.symbols)
        raise Refused(
            Message("symbol: {symbol} is none of the note's members, {members}", symbol=command.symbol, members=members)
        )
    if command.price is None:
        _check_knock_override(command, note)
        return
    if len(named) > 1:
        raise Refused(Message("symbol: is required, to say which member's price it is"))
    day = basket.open_day(command.date or final, calendars)
    if command.target == "final_price" and day != final:
        raise Refused(Message("date: {day} is not the final observation, {final}", day=command.date, final=final))
    sets_the_initial = day == basket.strike_date and named[0].initial is None
    if not sets_the_initial and all(each.day != day for each in note.observations):
        raise Refused(
            Message(
                "date: {day} is neither an observation nor the day whose close is the initial price", day=command.date
            )
        )


def _check_knock_override(command: Override, note: ResolvedNote) -> None:
    named = (each for each in note.barriers if each.kind == command.target)
    barrier, end = (
        next((each for each in named if command.direction in (None, each.direction)), None),
        note.observations[-1].day,
    )
    if barrier is None:
        raise Refused(Message("target: the contract has no {target}{more}", target=command.target, more=""))
    check_in_window(command, end if barrier.monitoring == "final" else note.basket.strike_date + DAY, end)
