"""Checks Kafka, Redis and the clock, and says what to mend. It changes nothing."""

import time
from collections.abc import AsyncIterator
from datetime import timedelta
from typing import Any, Literal, NamedTuple

from redis.exceptions import NoPermissionError

from ..engine.intake.router import today_in_sao_paulo
from ..engine.journal import Incompatible
from ..state.archive.moves import FIELD, Moves
from ..state.connection import Store
from ..state.embedded.journal import EmbeddedJournal
from ..state.embedded.persistence import check_persistence
from ..state.fence import JournalLayout, check_layout, stored_layout
from ..state.keys import IntakeKeys, PartitionKeys
from ..state.partition_store import ended_day
from ..state.read_through import archive_of
from ..streams.kafka.closure import check_open
from ..streams.kafka.cluster import Cluster
from ..streams.kafka.hung_brokers import BrokerProbe
from ..streams.kafka.permissions import missing_permissions
from ..streams.kafka.topic_settings import topic_problems, topic_specs
from ..streams.kafka.topics import check_can_create, partition_counts

_CLOCK_SECONDS = 5
_FULL = 0.8
# Every command that Gatilho sends, with as many arguments as it needs. K stands for a key.
_REDIS_COMMANDS = (
    "PING", "INFO", "TIME", "MULTI", "EXEC", "DEL K", "TYPE K", "GET K", "SET K 0",
    "HGET K 0", "HMGET K 0", "HGETALL K", "HSCAN K 0", "HSET K 0 0", "HSETNX K 0 0", "HDEL K 0",
    "ZADD K 0 0", "ZRANGEBYSCORE K 0 0", "LPUSH K 0", "RPUSH K 0", "LRANGE K 0 0", "LTRIM K 0 0",
    "XADD K 0 0 0", "XLEN K", "XRANGE K 0 0", "XREVRANGE K 0 0",
)  # fmt: skip
_ARCHIVE_COMMANDS = ("HLEN K", "KEYS 0", "XTRIM K MINID 0", "ZMSCORE K 0", "ZREM K 0", "ZSCORE K 0")


class Finding(NamedTuple):
    level: Literal["ok", "warning", "problem"]
    text: str


async def examine_kafka(cluster: Cluster, replicas: int | None) -> AsyncIterator[Finding]:
    if ".servicebus.windows.net" in cluster.servers and cluster.compression not in ("gzip", None):
        yield Finding("problem", "Azure Event Hubs takes no compression but gzip: set GATILHO_KAFKA_COMPRESSION=gzip")
    async with cluster.admin() as admin:
        async for finding in _brokers(cluster):
            yield finding
        count = (await partition_counts(admin)).get(cluster.topic("journal"))
        missing = await missing_permissions(admin, cluster, list(topic_specs(cluster, count or 1)))
        for each in missing:
            yield Finding("problem", f"Kafka denies us {each}: add that ACL")
        if count is None:
            await check_can_create(admin, cluster, replicas)
            yield Finding(
                "ok", f"There is no topic {cluster.topic('journal')} yet, and the first worker can create its topics"
            )
            return
        if not missing:
            yield Finding("ok", "Kafka allows all that a worker does")
        problems = await topic_problems(admin, cluster, replicas)
        findings = [Finding("problem" if each.is_fatal else "warning", each.text) for each in problems]
        findings += await _replication(admin, cluster, count)
        for finding in findings or [Finding("ok", f"The topics are sound, and the journal has {count} partitions")]:
            yield finding
    if not (missing or any(finding.level == "problem" for finding in findings)):
        await check_open(cluster, count)


async def _brokers(cluster: Cluster) -> AsyncIterator[Finding]:
    probe = BrokerProbe(cluster.options())
    try:
        given = await probe.ask_all()
        silent = probe.silent
        answering = await probe.ask_all()  # This time, all that the first ones listed.
    finally:
        probe.close()
    yield Finding("ok", f"{len(answering)} of Kafka's brokers answered")
    for host, port in sorted(silent | probe.silent):
        yield Finding("problem", f"The broker at {host}:{port} does not answer: start it, or correct its address")
    if len(given | silent) == 1 < len(answering):
        yield Finding("warning", "GATILHO_KAFKA names one broker, so a worker needs that one to be up: name them all")


async def _replication(admin: Any, cluster: Cluster, count: int) -> list[Finding]:
    ours, findings = topic_specs(cluster, count), list[Finding]()
    for topic in (each for each in await admin.describe_topics() if each["topic"] in ours):
        name, partitions = topic["topic"], topic["partitions"]
        if any(each["leader"] < 0 for each in partitions):
            findings.append(Finding("problem", f"{name} has a partition with no leader: start its brokers"))
        elif any(len(each["isr"]) < len(each["replicas"]) for each in partitions):
            findings.append(Finding("warning", f"{name} has replicas that are not in sync: see to their brokers"))
    return findings


async def examine_redis(
    store: Store, cluster: Cluster | None, reach: timedelta | None = None
) -> AsyncIterator[Finding]:
    """`reach` is the cut-off's, unless days are ended by hand."""
    if denied := await _denied_commands(store):
        yield Finding(
            "problem", f"Redis denies us {' '.join(denied)} on the keys {store.prefix}:*: add them to the ACL"
        )
        return
    await store.probe()
    info = await store.redis.info()
    yield Finding("ok", f"Redis at {store.address} is a primary, evicts none of our keys, and allows all that we do")
    if info["maxmemory"] and (used := info["used_memory"] / info["maxmemory"]) > _FULL:
        yield Finding("warning", f"Redis has used {used:.0%} of its maxmemory, and work stops at 100%: raise it")
    if store.has_sentinels and not info["connected_slaves"]:
        yield Finding("warning", "Redis has no replica, so Sentinel cannot fail over: start one")
    if stored := await stored_layout(store, IntakeKeys(store.prefix).meta):
        check_layout(store, stored, JournalLayout("kafka" if cluster else "embedded", stored.partitions))
    yield await _archive(store, stored.partitions if stored else 0)
    if not cluster:
        yield await _journal(store)
    if stored and (finding := await _reach(store, stored.partitions, reach)):
        yield finding
    yield await _clock(store)


async def examine_persistence(store: Store, *, is_skipped: bool) -> Finding:
    """Of a Redis of the user's that holds the journal."""
    try:
        await check_persistence(store)
    except Incompatible as fault:
        return Finding("warning" if is_skipped else "problem", str(fault))
    return Finding("ok", "Redis has each write on disk before it answers")


async def _journal(store: Store) -> Finding:
    journal = EmbeddedJournal(store)
    await journal.check_end()
    await journal.check_files()
    if store.journal_folder is None:
        return Finding("warning", "GATILHO_JOURNAL_DIR is not set, so the journal grows in Redis for ever: set it")
    return Finding("ok", f"{store.journal_folder} has all the pages that were moved out of Redis")


async def _reach(store: Store, partitions: int, reach: timedelta | None) -> Finding | None:
    ended, today = await ended_day(store, partitions), today_in_sao_paulo()
    if ended and ended > today:
        return Finding("problem", f"Days have ended up to {ended}, and this machine's clock says {today}: check it")
    if ended and reach and today - ended > reach:
        return Finding(
            "warning",
            f"The last day that ended is {ended}, so the cut-off will not end {today} by itself. "
            "Check the clock, and run close-day",
        )
    return None


async def _archive(store: Store, partitions: int) -> Finding:
    for keys in (IntakeKeys(store.prefix), *(PartitionKeys(store.prefix, each) for each in range(partitions))):
        if (moves := Moves.read(await store.redis.hget(keys.meta, FIELD))).last:
            await archive_of(store, keys.meta).check(keys.meta, moves)
    if store.archive is None:
        return Finding("ok", "GATILHO_ARCHIVE is not set, so Redis keeps every ended contract, event and price")
    if partitions or not store.archive.is_private:
        await store.archive.probe()
    return Finding("ok", f"The archive {store.archive.address} has all that was moved to it")


async def _denied_commands(store: Store) -> list[str]:
    key = IntakeKeys(store.prefix).meta
    needed = _REDIS_COMMANDS + (
        _ARCHIVE_COMMANDS if store.archive else ("XTRIM K MINID 0",) if store.journal_folder else ()
    )
    commands = [[key if word == "K" else word for word in command.split()] for command in needed]
    script = "return redis.acl_check_cmd and not redis.acl_check_cmd(unpack(ARGV))"
    try:
        return [f"+{command[0].lower()}" for command in commands if await store.redis.eval(script, 0, *command)]
    except NoPermissionError:
        return ["+eval"]


async def _clock(store: Store) -> Finding:
    """The clock decides the cut-off, and which records are refused as being in the future."""
    before, (seconds, microseconds), after = time.time(), await store.redis.time(), time.time()
    theirs = seconds + microseconds / 1e6
    if (gap := max(before - theirs, theirs - after)) > _CLOCK_SECONDS:
        return Finding("problem", f"This machine's clock and Redis's differ by {gap:,.0f} s: run NTP on both")
    return Finding("ok", "This machine's clock agrees with Redis's")
