"""`gatilho verify`."""

import asyncio
from typing import TYPE_CHECKING, Annotated

import typer

from ... import options
from ...reports.event_text import event_line, payment_line
from ...settings import settings
from ...terminal import REJECTED, complain, count, out

if TYPE_CHECKING:
    from ....maintenance.preview import Preview

_BREAKS_SHOWN = 50


def verify(
    kafka: options.Kafka = None,
    redis: options.Redis = None,
    data_dir: options.DataDir = None,
    prefix: options.Prefix = None,
    preview: Annotated[
        bool, typer.Option("--preview", help="Also list what upgrading to this release would change.")
    ] = False,
) -> None:
    """Replay the journal, and compare it with Redis and with the topics. The monitor may be running."""
    chosen = settings(kafka=kafka, redis=redis, data_dir=data_dir, prefix=prefix)
    from ....maintenance.journal_access import KafkaJournal, RedisJournal
    from ....maintenance.verify import VerificationReport, verify_monitor
    from ...connections import cluster_of, store_of

    async def run() -> VerificationReport:
        cluster = cluster_of(chosen)
        async with store_of(chosen, shared=True) as (store, _):
            journal = KafkaJournal(cluster) if cluster else RedisJournal(store)
            return await verify_monitor(journal, store, cluster, preview=preview)

    report = asyncio.run(run())
    for each in report.breaks[:_BREAKS_SHOWN]:
        complain("break", each)
    waiting = f" {report.unpublished:,} are not yet published." if report.unpublished else ""
    out.print(
        f"The journal gives {count(report.contracts, 'contract')} and {count(report.events, 'event')}.{waiting} "
        f"{count(len(report.breaks), 'break')}."
    )
    if preview:
        _print_preview(report.preview, outdated=report.outdated)
    elif report.outdated:
        complain(
            "warning", "the monitor runs an older edition of the rules: --preview lists what an upgrade would change"
        )
    raise typer.Exit(REJECTED if report.breaks else 0)


def _print_preview(preview: "Preview", *, outdated: bool) -> None:
    if not outdated:
        out.print("The monitor already runs this release's rules.")
        return
    for heading, lines in (
        (f"The upgrade would reverse {count(len(preview.reversed), 'event')}", map(event_line, preview.reversed)),
        (f"It would emit {count(len(preview.new), 'new event')}", map(event_line, preview.new)),
        (f"It would make {count(len(preview.payments), 'payment')}", map(payment_line, preview.payments)),
    ):
        out.print(f"{heading}.", style="bold")
        for line in lines:
            out.print(f"  {line}")
