"""`gatilho verify`."""

import asyncio

import typer

from .. import options
from ..settings import settings
from ..terminal import REJECTED, complain, count, out

_BREAKS_SHOWN = 50


def verify(
    kafka: options.Kafka = None,
    redis: options.Redis = None,
    data_dir: options.DataDir = None,
    prefix: options.Prefix = None,
) -> None:
    """Replay the journal, and compare it with Redis and with the events topic. The monitor may be running."""
    chosen = settings(**locals())
    from ...maintenance.journal_access import KafkaJournal, RedisJournal
    from ...maintenance.verify import VerificationReport, verify_monitor
    from ..connections import cluster_of, store_of

    async def run() -> VerificationReport:
        cluster = cluster_of(chosen)
        async with store_of(chosen, shared=True) as (store, _):
            journal = KafkaJournal(cluster) if cluster else RedisJournal(store)
            return await verify_monitor(journal, store, cluster)

    report = asyncio.run(run())
    for each in report.breaks[:_BREAKS_SHOWN]:
        complain("break", each)
    waiting = f" {report.unpublished:,} are not yet published." if report.unpublished else ""
    out.print(
        f"The journal gives {count(report.contracts, 'contract')} and {count(report.events, 'event')}.{waiting} "
        f"{count(len(report.breaks), 'break')}."
    )
    raise typer.Exit(REJECTED if report.breaks else 0)
