"""From a contract's agreed barriers, in either form, to the levels and windows that the engine scans."""

from collections.abc import Sequence
from datetime import date

from ..models.contracts.barriers import SingleBarrier
from ..models.contracts.contract import Contract
from ..models.messages import Message
from ..models.records import Refused
from .barriers import reaches
from .calendar import DAY, Calendar
from .resolved import ResolvedBarrier

_WATCHED_ALIKE = ("direction", "monitoring", "proportional", "start", "end")


def resolve_barriers(
    contract: Contract, strike_date: date, last_price_day: date, holidays: Calendar | None, *, roll: bool
) -> tuple[ResolvedBarrier, ...]:
    """The ends of a window move off the declared holidays of `holidays`. Edition 1 gives no such calendar."""
    agreed, resolved = contract.all_barriers, list[ResolvedBarrier]()
    for place, (each, name) in enumerate(
        zip(agreed, level_names([(b.kind, b.direction) for b in agreed]), strict=True)
    ):
        for field, day in (("start", each.start), ("end", each.end)):
            if day and not contract.trade_date <= day <= last_price_day and not roll:
                which = "barrier" if contract.barrier else f"barriers.{place}"
                raise Refused(
                    Message(
                        "{which}.{field}: {day} is not between trade_date {trade_date} and the last price day, "
                        "{last_price_day}",
                        which=which,
                        field=field,
                        day=day,
                        trade_date=contract.trade_date,
                        last_price_day=last_price_day,
                    )
                )
        if contract.percent_of and (first := each.start or each.end) and first < contract.percent_of:
            raise Refused(
                Message("percent_of: a barrier cannot be watched on {first}, before its level is known", first=first)
            )
        start, end = each.start or strike_date + DAY, min(each.end or last_price_day, last_price_day)
        if holidays:
            start, end = holidays.moved(start) if each.start else start, min(holidays.moved(end), last_price_day)
        barrier = ResolvedBarrier(
            name=name,
            direction=each.direction,
            continuous=each.monitoring == "continuous",
            start=start,
            end=end,
            level=each.level,
            proportional=each.proportional,
            alert_within=contract.alert_within,
            on_fixings=each.monitoring == "fixings",
            beyond_knock_in=is_beyond_knock_in(each, agreed),
            misses_at_level=each.at_level == "misses",
        )
        resolved.append(barrier)
    return tuple(resolved)


def level_names(barriers: Sequence[tuple[str, str]]) -> list[str]:
    """For each kind and direction: `knock_out` for the only knock-out, and `knock_out_up` for one of two."""
    kinds = [kind for kind, _ in barriers]
    return [f"knock_{kind}" if kinds.count(kind) == 1 else f"knock_{kind}_{direction}" for kind, direction in barriers]


def is_beyond_knock_in(barrier: SingleBarrier, agreed: Sequence[SingleBarrier]) -> bool:
    """Whether a barrier is a knock-out that no price can reach without firing one of the knock-ins too."""
    return barrier.kind == "out" and any(
        other.kind == "in"
        and all(getattr(other, name) == getattr(barrier, name) for name in _WATCHED_ALIKE)
        and reaches(other.direction, barrier.level, other.level)
        and (barrier.level != other.level or other.at_level == "fires" or barrier.at_level == "misses")
        for other in agreed
    )
