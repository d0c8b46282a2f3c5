"""`gatilho repartition`."""

import asyncio
from typing import Annotated

import typer

from .. import options
from ..settings import settings
from ..terminal import Usage, count, out


def repartition(
    partitions: Annotated[int, typer.Argument(min=1, max=256, metavar="PARTITIONS", help="The new count.")],
    to_prefix: Annotated[str, typer.Option(metavar="NAME", help="A prefix that is not in use.")],
    kafka: options.Kafka = None,
    prefix: options.Prefix = None,
) -> None:
    """Move a stopped monitor to a new prefix with another partition count. No event or payment is published again."""
    chosen = settings(kafka=kafka, prefix=prefix)
    from ...maintenance.repartition import repartition as move
    from ..connections import cluster_of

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
