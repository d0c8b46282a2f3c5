"""Reads files into the sequence of records that `replay`, `load` and an upload send to a monitor."""

from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path

from ...models.market import DayEnd, SymbolChange
from ...models.messages import Message
from ...models.records import Incoming, Record, contracts_in
from ...models.values import is_shared
from ..archives import Progress, open_input_files
from ..context import Item, Items, ReadContext, Unreadable
from .formats import read_files
from .ordering import RecordSorter, day_of


def replay_feed(
    paths: Sequence[Path],
    context: ReadContext,
    *,
    through: date | None,
    today: date,
    in_order: bool,
    progress: Progress | None = None,
) -> Items:
    """Contracts first, then each day and its end. Prices that no contract reads are not kept."""
    with open_input_files(paths, context.names, progress) as files:
        contracts = read_files(files, ReadContext(context.options), contracts_only=True)
        records = [item.record for item in contracts if isinstance(item, Incoming) and not day_of(item.record)]
        booked = [each for record in records for each in contracts_in(record)]
        underlyings = {name for each in booked for name in each.symbols}
        new_symbols = {record.new_symbol for record in records if isinstance(record, SymbolChange)}
        context.currencies = currencies_of(records)
        if booked:
            context.underlyings = underlyings | new_symbols
            context.wanted = lambda symbol: symbol in underlyings or symbol in new_symbols or is_shared(symbol)
        yield from in_replay_order(read_files(files, context), context, through=through, today=today, in_order=in_order)


def currencies_of(records: Iterable[Record]) -> dict[str, set[str]]:
    currencies: dict[str, set[str]] = {}
    for contract in (contract for record in records for contract in contracts_in(record)):
        if contract.type == "contract" and contract.asset == "commodity" and contract.underlying:
            currencies.setdefault(contract.underlying, set()).add(contract.currency)
    return currencies


def in_replay_order(
    items: Iterable[Item], context: ReadContext, *, through: date | None, today: date, in_order: bool
) -> Items:
    """Leave out the market data after `through`. Unless `in_order`, sort the rest and end each day."""
    records = _within(items, context, through, today)
    if in_order:
        yield from _as_they_stand(records, through)
        return
    sorter = RecordSorter()
    for item in records:
        sorter.add(item)
    yield from sorter.records(through or (context.latest and min(context.latest, today)))


def load_feed(
    paths: Sequence[Path],
    context: ReadContext,
    *,
    through: date | None,
    today: date,
    in_order: bool,
    progress: Progress | None = None,
    most_undated: int | None = None,
) -> Items:
    """History first, so that no contract is valued before its prices are in. Every file is read through
    before the first record is given.

    History is the marks from before the first live quote. From that day on the order is a replay's.
    """
    with open_input_files(paths, context.names, progress) as files:
        if in_order:
            for item in _within(read_files(files, context), context, through, today):
                _note_if_booked(item, context)
            yield from _as_they_stand(_within(read_files(files, context), context, through, today), through)
            return
        sorter = RecordSorter()
        for item in _within(read_files(files, context), context, through, today):
            _note_if_booked(item, context)
            sorter.add(item)
            if most_undated and sorter.undated > most_undated:
                raise Unreadable(
                    Message(
                        "an upload may have {limit:,} contracts, commands and bad rows at most: use gatilho load",
                        limit=most_undated,
                    )
                )
        yield from sorter.records(through, lambda day: day < (sorter.first_quote or date.max))


def _note_if_booked(item: Item, context: ReadContext) -> None:
    if isinstance(item, Incoming) and any(each.opening is None for each in contracts_in(item.record)):
        context.booked.append(item)


def _within(items: Iterable[Item], context: ReadContext, through: date | None, today: date) -> Items:
    for item in items:
        day = day_of(item.record) if isinstance(item, Incoming) else None
        if day and through and day > through:
            continue
        if isinstance(item, Incoming) and day and day <= today:  # Intake will refuse a future day.
            context.saw(day)
            if not (isinstance(item.record, DayEnd) or context.wanted(getattr(item.record, "symbol", ""))):
                continue
        yield item


def _as_they_stand(records: Items, through: date | None) -> Items:
    yield from records
    if through:
        yield Incoming("--through", DayEnd(date=through))
