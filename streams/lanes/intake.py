"""What the quotes lane and the commands lane have in common."""

from collections.abc import Collection

from faust.types import TP

from ...engine.intake.router import Intake, today_in_sao_paulo
from ...models.market import Bust
from ...models.messages import Message
from ...models.records import Reject, dump_record
from ..kafka.publisher import Messages, intake_messages
from ..reporting.reporter import alert_now
from .context import WorkerContext
from .lane import Lane


class IntakeLane(Lane):
    def __init__(self, name: str, partitions: Collection[TP], context: WorkerContext, intake: Intake) -> None:
        super().__init__(name, partitions, context.group)
        self.context, self.intake = context, intake

    def _drain(self, busts: list[Bust], symbols: list[str] | None = None) -> tuple[Messages, list[Reject]]:
        cluster = self.context.cluster
        entries, rejects = self.intake.drain(symbols)
        outgoing = self.context.own_pages.write(entries) | intake_messages(
            cluster, {}, rejects, self.context.layout.partitions
        )
        # Any worker may hold quotes that the busted one had hidden, so every worker gets the bust.
        if busts:
            outgoing[cluster.topic("busts"), 0] = [(None, dump_record(bust), []) for bust in busts]
        return outgoing, rejects

    async def _start_within_bounds(self, offsets: dict[TP, int], *, report: bool = True) -> dict[TP, int]:
        """A partition that has no stored offset starts at 0. So a gap is reported even if the offset has expired."""
        starts: dict[TP, int] = {}
        for where, (first, end) in (await self.group.bounds(self.partitions)).items():
            offset = offsets.get(where, 0)
            starts[where] = offset if first <= offset <= end else first
            if starts[where] != offset and (report or offset):
                message = Message(
                    "offset {offset} is gone, so reading goes on from {first}: send what was missed again",
                    offset=offset,
                    first=first,
                )
                subject = f"{where.topic}[{where.partition}]"
                await self.context.reporter.alerts(
                    [alert_now("records_skipped", subject, today_in_sao_paulo(), message)]
                )
        return starts


def origin_at(where: TP, offset: int | str) -> str:
    return f"{where.topic}[{where.partition}]@{offset}"
