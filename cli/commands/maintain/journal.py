"""`gatilho backup`, `gatilho restore` and `gatilho repartition`: copying a journal."""

import asyncio
from collections.abc import AsyncGenerator
from contextlib import asynccontextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ... import options
from ...settings import Settings, settings
from ...terminal import Usage, count, out

if TYPE_CHECKING:
    from ....maintenance.journal_access import Journal


BackupFile = Annotated[Path, typer.Argument(metavar="FILE")]


def backup(
    file: BackupFile,
    kafka: options.Kafka = None,
    redis: options.Redis = None,
    data_dir: options.DataDir = None,
    prefix: options.Prefix = None,
) -> None:
    """Copy the journal, from which all else is rebuilt, to a file. The monitor may be running."""
    chosen = settings(kafka=kafka, redis=redis, data_dir=data_dir, prefix=prefix)
    from ....maintenance.backup import back_up

    async def run() -> int:
        async with _journal(chosen, shared=True) as journal:
            return await back_up(journal, file)

    out.print(f"Wrote {count(asyncio.run(run()), 'page')} of the journal to {file}.")


def restore(
    file: BackupFile,
    kafka: options.Kafka = None,
    redis: options.Redis = None,
    data_dir: options.DataDir = None,
    prefix: options.Prefix = None,
) -> None:
    """Fill an empty journal from a backup. The next `serve` rebuilds the state from it."""
    chosen = settings(kafka=kafka, redis=redis, data_dir=data_dir, prefix=prefix)
    from ....maintenance.backup import restore as restore_journal

    async def run() -> int:
        async with _journal(chosen, shared=False) as journal:
            return await restore_journal(journal, file)

    out.print(f"Restored {count(asyncio.run(run()), 'page')}. Start gatilho serve to rebuild the state.")


def repartition(
    partitions: Annotated[int, typer.Argument(min=1, max=256, metavar="PARTITIONS", help="The new count.")],
    to_prefix: Annotated[str, typer.Option(metavar="NAME", help="A prefix that is not in use.")],
    kafka: options.Kafka = None,
    prefix: options.Prefix = None,
) -> None:
    """Move a stopped monitor to a new prefix with another partition count. No event or payment is published again."""
    chosen = settings(kafka=kafka, prefix=prefix)
    from ....maintenance.repartition import repartition as move
    from ...connections import cluster_of

    if (cluster := cluster_of(chosen)) is None:
        raise Usage("only a monitor on Kafka has partitions: give --kafka")
    if settings(prefix=to_prefix).prefix == chosen.prefix:
        raise Usage("--to-prefix must be a new prefix")
    moved = asyncio.run(move(cluster, to_prefix, partitions, chosen.replicas))
    out.print(
        f"Moved {count(moved, 'contract')} to {count(partitions, 'partition')}. Start the workers with --prefix "
        f"{to_prefix}, and point the senders at its topics. Subscribers read the old topics to their end, and then the "
        "new ones from their start."
    )


@asynccontextmanager
async def _journal(chosen: Settings, *, shared: bool) -> "AsyncGenerator[Journal]":
    from ....maintenance.journal_access import KafkaJournal, RedisJournal
    from ...connections import cluster_of, store_of

    if cluster := cluster_of(chosen):
        yield KafkaJournal(cluster, chosen.replicas)
        return
    async with store_of(chosen, shared=shared) as (store, _):
        yield RedisJournal(store)
