"""`gatilho doctor`."""

import asyncio
from collections import Counter
from collections.abc import AsyncIterator

import typer

from ... import options
from ...settings import Settings, settings
from ...terminal import REJECTED, count, out, printable

_STYLES = {"ok": "green", "warning": "yellow", "problem": "red"}


def doctor(
    kafka: options.Kafka = None,
    redis: options.Redis = None,
    data_dir: options.DataDir = None,
    prefix: options.Prefix = None,
) -> None:
    """Check Kafka, the topics, the ACLs, Redis, the archive and the clock, and say what to mend. It changes nothing."""
    levels = asyncio.run(_examine(settings(kafka=kafka, redis=redis, data_dir=data_dir, prefix=prefix)))
    out.print(f"{count(levels['problem'], 'problem')}, {count(levels['warning'], 'warning')}.")
    raise typer.Exit(REJECTED if levels["problem"] else 0)


async def _examine(chosen: Settings) -> Counter[str]:
    from ....engine.journal import Incompatible
    from ....maintenance.doctor import Finding, examine_kafka, examine_redis
    from ....state.monitor import TRANSIENT_FAULTS
    from ...connections import cluster_of, store_of

    cluster, levels = cluster_of(chosen), Counter[str]()

    async def of_redis() -> AsyncIterator[Finding]:
        if cluster and not chosen.redis:
            yield Finding("warning", "GATILHO_REDIS is not set. Several workers must share one Redis")
        elif chosen.redis or chosen.data_dir.is_dir():
            async with store_of(chosen, shared=True) as (store, _):
                async for finding in examine_redis(store, cluster):
                    yield finding
        else:
            yield Finding("ok", f"There is no data folder {chosen.data_dir} yet. gatilho serve will create it")

    def say(finding: Finding) -> None:
        levels[finding.level] += 1
        out.print(f"{finding.level:8} {printable(finding.text)}", style=_STYLES[finding.level])

    for findings in [examine_kafka(cluster, chosen.replicas), of_redis()] if cluster else [of_redis()]:
        try:
            async for finding in findings:
                say(finding)
        except (Incompatible, *TRANSIENT_FAULTS) as error:
            say(Finding("problem", str(error) or "A server stopped answering"))
    return levels
