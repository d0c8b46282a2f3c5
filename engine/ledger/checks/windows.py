"""A ruling on a knock must fall within its barrier's window, be that an option's or a note's."""

from datetime import date

from ....models.commands import Override
from ....models.messages import Message
from ....models.records import Refused


def check_in_window(command: Override, start: date, end: date) -> None:
    if command.date and not start <= command.date <= end:
        raise Refused(
            Message(
                "date: {date} is outside the barrier's window, {start} to {end}",
                date=command.date,
                start=start,
                end=end,
            )
        )
