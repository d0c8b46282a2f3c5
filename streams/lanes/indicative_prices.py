"""Indicative settlement prices, worked out live from the trades topic. They are shown, and move no cash."""

import time
from dataclasses import asdict
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple

from faust.types import TP

from ...engine.intake.router import today_in_sao_paulo
from ...models.market import FIGURES, Figure, Mark
from ...models.messages import Message
from ...models.records import Refused, Reject, parse_fields, split_records
from ...models.session import build_session_record
from ...pricing.editions import Edition
from ...pricing.session import Sessions, day_of
from ...pricing.settlement import Indication, MarkKey, settlement_price
from ...state.views.display import DisplayStore
from ...state.views.market_views import day_of as stored_day
from ..consuming.faust_driver import Batch
from ..kafka.publisher import PlainPublisher, intake_messages
from ..reporting.reporter import alert_now
from .context import WorkerContext
from .lane import Lane

_DAYS_KEPT = timedelta(days=7)
_EVERY_SECONDS = 1


class Indicative(NamedTuple):
    symbols: tuple[str, ...]
    editions: list[Edition]


class IndicativeLane(Lane):
    """It stores no state. Each time that it opens, it reads the topic again from the earliest record."""

    def __init__(self, where: TP, context: WorkerContext, wanted: Indicative) -> None:
        super().__init__("trades", [where], context.group)
        self._where, self._context, (self._symbols, self._editions) = where, context, wanted
        self._sender, self._sessions = PlainPublisher(context.cluster), Sessions()
        self._compared: set[MarkKey] = set()
        self._reported, self._shown_at = 0, 0.0

    async def open(self) -> dict[TP, int]:
        self._sessions = Sessions()
        self._reported = (await self.group.committed([self._where])).get(self._where, 0)
        return {self._where: (await self.group.bounds([self._where]))[self._where][0]}

    async def take(self, batches: list[Batch]) -> None:
        rejects: list[Reject] = []
        for record in (record for batch in batches for record in batch.records):
            for _, line in split_records(record.value or b""):
                try:
                    self._add(line)
                except Refused as refusal:
                    if record.offset >= self._reported:
                        rejects.append(Reject.of(f"{self._where.topic}[0]@{record.offset}", line, refusal))
        if rejects:
            await self._sender.send(
                intake_messages(self._context.cluster, {}, rejects, self._context.layout.partitions)
            )
            await self._context.reporter.rejects(rejects)
        self._reported = max(self._reported, batches[-1].next)
        if time.monotonic() - self._shown_at >= _EVERY_SECONDS and self.lag < 1_000:
            await self.on_idle()

    async def on_idle(self) -> None:
        latest = self._sessions.latest_day()
        if latest:
            self._sessions.forget_before(latest - _DAYS_KEPT)
            indications = [await self._indicate(symbol, latest) for symbol in self._symbols]
            await DisplayStore(self._context.store).put_indications([asdict(each) for each in indications])
            for indication in indications:
                await self._compare(indication)
        await self.group.commit({self._where: self._reported})
        self._shown_at = time.monotonic()

    async def close(self) -> None:
        await self._sender.close()

    def _add(self, line: bytes) -> None:
        record = build_session_record(parse_fields(line))
        if day_of(record) > today_in_sao_paulo():
            raise Refused(Message("{day} is in the future", day=day_of(record)), record.symbol)
        self._sessions.add(record)

    async def _indicate(self, symbol: str, day: date) -> Indication:
        """Work out a price. If the procedure lacks a mark, look for it among the monitor's own."""
        asked: set[MarkKey] = set()
        while True:
            found = settlement_price(symbol, day, self._sessions, self._editions, now=datetime.now(UTC))
            if found.lacks_mark is None or found.lacks_mark in asked:
                return found
            asked.add(found.lacks_mark)
            await self._add_stored_mark(*found.lacks_mark)

    async def _add_stored_mark(self, symbol: str, day: date) -> None:
        known = await stored_day(self._context.store, self._context.layout.partitions, symbol, day)
        lacking: list[Figure] = [each for each in FIGURES if self._sessions.marked(symbol, day, each) is None]
        if figures := {figure: value for figure in lacking if (value := known.figure(figure)) is not None}:
            self._sessions.add(Mark.model_validate({"symbol": symbol, "date": day, **figures}))

    async def _compare(self, found: Indication) -> None:
        key = found.symbol, found.date
        if found.price is None or key in self._compared:
            return
        published = (await stored_day(self._context.store, self._context.layout.partitions, *key)).settlement
        if published is not None:
            self._compared.add(key)
            if published != found.price:
                message = Message(
                    "B3 published {published}, and the indication was {price}, by {procedure}",
                    published=published,
                    price=found.price,
                    procedure=found.procedure,
                )
                await self._context.reporter.alerts([alert_now("indication_differs", *key, message)])
