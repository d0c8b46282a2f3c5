"""What a person should see before some records are sent, though the engine would take them."""

from collections.abc import Mapping, Sequence

from ...engine.ledger.stored_contract import StoredContract
from ...files.context import b3_ticker, ticker
from ...models.contracts.note import like_fractions
from ...models.market import Mark, Quote
from ...models.messages import Message
from ...models.records import Incoming, contracts_in
from ...models.values import plain
from ...state.views import market_views
from ..index.queries import Row
from ..state_view import StateView


async def cautions(view: StateView, items: Sequence[Incoming], booked: Mapping[str, StoredContract]) -> list[str]:
    """`booked` are the contracts that the records would book."""
    records, said = [item.record for item in items], list[str]()
    sources = {source for each in booked.values() for source in each.resolved.sources}
    read = {symbol for each in sources if each.reading != "participant" for symbol in each.symbols}
    sent = {each.symbol for each in records if isinstance(each, Mark | Quote)}
    for symbol in sorted(
        read - sent - (await market_views.latest_days(view.store, view.partitions, list(read))).keys()
    ):
        unpriced = Message(
            "{symbol} has never had a price. Until it has, a contract on it cannot knock or settle.", symbol=symbol
        )
        meant = b3_ticker(symbol) or ticker(symbol)
        said.append(unpriced if meant == symbol else unpriced + " " + Message("Did you mean {symbol}?", symbol=meant))
    for record in records:
        first = next(iter(contracts_in(record)), None)
        if first and first.id in booked and first.holder and first.holder.casefold() == (first.writer or "").casefold():
            name = getattr(record, "id", first.id)
            said.append(Message("{party} is both the holder and the writer of {name}.", party=first.holder, name=name))
        if record.type == "note" and record.id in booked and (fractions := like_fractions(record)):
            said.append(
                Message(
                    "{name} has a {term} of {value}%. For 60%, write 60.",
                    name=record.id,
                    term=fractions[0][0],
                    value=fractions[0][1],
                )
            )
    return said


async def replaced_figures(view: StateView, items: Sequence[Incoming]) -> list[Row]:
    rows: list[Row] = []
    for mark in (item.record for item in items if isinstance(item.record, Mark) and item.record.revision):
        stored = (await market_views.day_of(view.store, view.partitions, mark.symbol, mark.date)).said_by(mark.vendor)
        rows += [
            {"symbol": mark.symbol, "date": str(mark.date), "figure": name, "was": plain(was), "now": plain(now)}
            for name, was in stored.figures.items()
            if (now := getattr(mark, name)) not in (None, was) and mark.revision > stored.revision(name)
        ]
    return rows
