"""Times of day in Brazilian files, which have no offset."""

import re
from datetime import date, datetime, time

from ..models.messages import Message
from ..models.values import SAO_PAULO, shown
from .cells import Cell


def local_time(day: date, clock: Cell) -> datetime:
    """A time of day in São Paulo, as Brazilian exports give it."""
    found = re.fullmatch(r"(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d{1,6}))?)?", str(clock), re.A)
    if not found:
        raise ValueError(Message("{clock} is not a time of day such as 10:07:00.120", clock=shown(str(clock))))
    hour, minute, second, fraction = found.groups("0")
    moment = datetime.combine(day, time(int(hour), int(minute), int(second), int(fraction.ljust(6, "0"))), SAO_PAULO)
    return datetime.fromisoformat(moment.isoformat())  # A fixed offset, as on the wire.
