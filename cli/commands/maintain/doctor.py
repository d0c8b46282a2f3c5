"""`gatilho doctor`."""

import asyncio
from collections import Counter

import typer

from ... import options
from ...settings import Settings, settings
from ...terminal import REJECTED, Usage, count, out, printable

_STYLES = {"ok": "green", "warning": "yellow", "problem": "red"}


def doctor(
    kafka: options.Kafka = None,
    redis: options.Redis = None,
    data_dir: options.DataDir = None,
    prefix: options.Prefix = None,
) -> None:
    """Check the servers, the logins, the destinations and the clock, and say what to mend. It changes nothing."""
    levels = asyncio.run(_examine(settings(kafka=kafka, redis=redis, data_dir=data_dir, prefix=prefix)))
    out.print(f"{count(levels['problem'], 'problem')}, {count(levels['warning'], 'warning')}.")
    raise typer.Exit(REJECTED if levels["problem"] else 0)


async def _examine(chosen: Settings) -> Counter[str]:
    from ....engine.journal import Incompatible
    from ....files.context import Unreadable
    from ....maintenance.doctor import Finding
    from ....state.monitor import TRANSIENT_FAULTS
    from .examinations import examinations

    levels = Counter[str]()

    def say(finding: Finding) -> None:
        levels[finding.level] += 1
        out.print(f"{finding.level:8} {printable(finding.text)}", style=_STYLES[finding.level])

    for findings in examinations(chosen):
        try:
            async for finding in findings:
                say(finding)
        except (Incompatible, Unreadable, Usage, *TRANSIENT_FAULTS) as error:
            say(Finding("problem", str(error) or "A server stopped answering"))
    return levels
