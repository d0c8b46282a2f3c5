"""`gatilho backup` and `gatilho restore`."""

import asyncio
from collections.abc import AsyncGenerator
from contextlib import asynccontextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .. import options
from ..settings import Settings, settings
from ..terminal import count, out

if TYPE_CHECKING:
    from ...maintenance.journal_access import Journal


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
    from ...maintenance.backup import back_up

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
    from ...maintenance.backup import restore as restore_journal

    async def run() -> int:
        async with _journal(chosen, shared=False) as journal:
            return await restore_journal(journal, file)

    out.print(f"Restored {count(asyncio.run(run()), 'page')}. Start gatilho serve to rebuild the state.")


@asynccontextmanager
async def _journal(chosen: Settings, *, shared: bool) -> "AsyncGenerator[Journal]":
    from ...maintenance.journal_access import KafkaJournal, RedisJournal
    from ..connections import cluster_of, store_of

    if cluster := cluster_of(chosen):
        yield KafkaJournal(cluster, chosen.replicas)
        return
    async with store_of(chosen, shared=shared) as (store, _):
        yield RedisJournal(store)
