"""Gives the contracts of a file their openings: from its columns, and from the one that is given for the whole file."""

from collections.abc import Callable, Mapping
from datetime import date
from typing import Any

from ...models.contracts.opening import Opening
from ...models.messages import Message
from ...models.records import Booking, Incoming, Refused, build_record, contracts_in
from ..context import Item, ReadContext


def with_opening(item: Item, opening: Opening | None) -> Item:
    if not (opening and isinstance(item, Incoming) and isinstance(record := item.record, Booking)):
        return item
    if any(each.opening or each.trade_date > opening.date for each in contracts_in(record)):
        return item
    try:
        fields = record.model_dump(exclude_unset=True) | {"type": record.type, "opening": opening}
        return Incoming(item.origin, build_record(fields))
    except Refused as refusal:
        return item.refused(refusal)


def opening_of_row(
    fields: Mapping[str, Any], context: ReadContext, average_dates: Callable[[], tuple[date, ...]]
) -> dict[str, Any] | None:
    """A row lists an average's past prices without their dates, so it must list them all."""
    own, of_file = dict[str, Any](fields.get("opening", {})), context.options.opening
    opening: dict[str, Any] = ({"date": of_file.date, "terms": of_file.terms} if of_file else {}) | own
    is_new = "date" in opening and opening["date"] < fields.get("trade_date", date.min)
    if own.keys() <= {"date", "terms"} and (is_new or "date" not in opening):
        return None
    if "date" not in opening:
        context.lacks_opening = True
        raise Refused(Message("gives its past, so it needs an opening: give one for the whole file, or in its row"))
    if "fixings" in opening:
        prices, past = opening["fixings"], [day for day in average_dates() if day <= opening["date"]]
        if len(prices) != len(past):
            raise Refused(
                Message(
                    "opening.fixings: has {given} prices, and the average has {past} dates up to {day}",
                    given=len(prices),
                    past=len(past),
                    day=opening["date"],
                )
            )
        opening["fixings"] = [{"date": day, "price": price} for day, price in zip(past, prices, strict=True)]
    return opening
