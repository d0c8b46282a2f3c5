"""Moves a stopped monitor to a new prefix that has another partition count."""

import json
from dataclasses import replace

from ..engine.journal import CommandsReadEntry, Incompatible, read_page
from ..rules.editions import EDITION
from ..streams.kafka.closure import set_closed, why_closed
from ..streams.kafka.cluster import Cluster, partition
from ..streams.kafka.reader import read_cursor, topic_reader
from ..streams.kafka.topics import partition_counts, prepare_topics
from .journal_access import KafkaJournal
from .moved_journal import OldPartition, moved_pages

_REMEDY = "Stop the senders, let the workers run until they are idle, and then stop them"


async def repartition(old: Cluster, prefix: str, partitions: int, replicas: int | None) -> int:
    """Returns the number of contracts moved. The old prefix is then closed, so that only one monitor makes payments."""
    new, count = replace(old, prefix=prefix), await KafkaJournal(old).partitions()
    moved = f"it has moved to the prefix {prefix!r}"
    if (closed := why_closed(await read_cursor(old, count))) not in (None, moved):
        raise Incompatible(f"the monitor with the prefix {old.prefix!r} cannot be moved: {closed}")
    await _check_stopped(old)
    await prepare_topics(new, partitions, replicas)
    target = KafkaJournal(new, replicas)
    await target.check_empty(partitions)
    await set_closed(old, count, moved)
    try:
        await _check_stopped(old)  # One may have started just before the prefix was closed.
        replayed = await _replay_finished(old, count)
        pages = [page async for page in moved_pages(replayed, partitions)]
    except Incompatible:
        await set_closed(old, count, closed)
        raise
    await target.restore(partitions, pages)
    return sum(len(each.fingerprints) for each in replayed)


async def _check_stopped(cluster: Cluster) -> None:
    async with cluster.admin() as admin:
        (reply,) = await admin.describe_consumer_groups([cluster.group])
    if members := reply.groups[0][5]:
        raise Incompatible(f"{len(members)} of the workers with the prefix {cluster.prefix!r} still run. {_REMEDY}")


async def _replay_finished(cluster: Cluster, count: int) -> list[OldPartition]:
    """Raises unless every record has been read, and every event and payment published."""
    journal, replayed, commands_read = KafkaJournal(cluster), list[OldPartition](), -1
    for number in range(count):
        replayed.append(old := OldPartition(number, count))
        async for page, _ in journal.pages(number, 0):
            await old.apply(entries := read_page(page, count))
            commands_read = next((e.offset for e in entries if isinstance(e, CommandsReadEntry)), commands_read)
        progress = old.engine.progress
        if progress.edition < EDITION:
            raise Incompatible("the monitor runs an older edition of the rules: start this release on it first")
        if json.loads(await read_cursor(cluster, number) or b"{}").get("position", 0) != progress.position:
            raise Incompatible(f"partition {number} has events that were not published. {_REMEDY}")
    await _check_all_read(cluster, commands_read)
    return replayed


async def _check_all_read(cluster: Cluster, commands_read: int) -> None:
    """The user's own quotes topics are left out, since the new monitor will read them."""
    quotes = cluster.topic("quotes")
    async with cluster.admin() as admin, topic_reader(cluster) as reader:
        committed = await admin.list_consumer_group_offsets(cluster.group)
        own = [
            partition(quotes, n) for n in range(0 if cluster.own_quotes else (await partition_counts(admin))[quotes])
        ]
        unread_from = {where: committed[where].offset if where in committed else 0 for where in own}
        for where, offset in (unread_from | {partition(cluster.topic("commands"), 0): commands_read + 1}).items():
            if (last := await reader.last(where)) and last.offset >= offset:
                raise Incompatible(f"{where.topic} has records that were not read. {_REMEDY}")
