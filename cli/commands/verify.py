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
    from ...maintenance.verify import Verdict, verify_monitor
    from ..connections import cluster_of, store_of

    async def run() -> Verdict:
        cluster = cluster_of(chosen)
        async with store_of(chosen, visiting=True) as (store, _):
            journal = KafkaJournal(cluster) if cluster else RedisJournal(store)
            return await verify_monitor(journal, store, cluster)

    verdict = asyncio.run(run())
    for each in verdict.breaks[:_BREAKS_SHOWN]:
        complain("break", each)
    waiting = f" {verdict.unpublished:,} are not yet published." if verdict.unpublished else ""
    out.print(
        f"The journal gives {count(verdict.contracts, 'contract')} and {count(verdict.events, 'event')}.{waiting} "
        f"{count(len(verdict.breaks), 'break')}."
    )
    raise typer.Exit(REJECTED if verdict.breaks else 0)
