"""`gatilho notices test`."""

import asyncio
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from ....models.strict import unknown
from ....models.values import sao_paulo_date
from ...settings import Settings, settings
from ...terminal import FAILED, Usage, complain, count, out

app = typer.Typer(no_args_is_help=True, help="Try the destinations of notices.")


@app.command("test")
def send_sample(
    names: Annotated[list[str] | None, typer.Argument(metavar="[DESTINATION]...", help="Default: all.")] = None,
    notices: Annotated[Path | None, typer.Option(metavar="FILE.toml", help="Default: GATILHO_NOTICES.")] = None,
) -> None:
    """Send each destination a sample knock, marked as a test. No monitor needs to be running."""
    if not asyncio.run(_send_samples(settings(notices=notices), names or [])):
        raise typer.Exit(FAILED)


async def _send_samples(chosen: Settings, names: list[str]) -> bool:
    from ....notices.channels.channel import NotDelivered
    from ....notices.channels.choice import channel_for
    from ....notices.clients import read_clients
    from ....notices.notice import Notice
    from ....notices.settings import read_notice_settings
    from ....notices.wording import Wording

    if chosen.notices is None:
        raise Usage("name the file of destinations in GATILHO_NOTICES or --notices")
    file, now = read_notice_settings(chosen.notices), datetime.now(UTC)
    for name in set(names).difference(file.destinations):
        raise Usage(unknown("destination", name, file.destinations))
    for each in file.clients:
        out.print(
            f"{each.table}: {count(len(read_clients(each)), 'client')}. The sample goes to the sender's own address."
        )
    knock = {"type": "knocked_out", "id": "SAMPLE:2", "contract_id": "SAMPLE", "seq": 2, "status": "knocked_out"}
    knock |= {"date": str(sao_paulo_date(now)), "time": now.isoformat(), "level": "28.00", "price": "28.05"}
    sample = Notice("test", knock | {"direction": "up", "provisional": True})

    async def send(name: str) -> bool:
        destination = file.destinations[name]
        channel = channel_for(destination, file, Wording(destination.language, chosen.dashboard_url))
        try:
            problem = await channel.send(sample)
        except NotDelivered as failure:
            problem = str(failure)
        await channel.close()
        if problem:
            complain(name, problem)
        else:
            out.print(f"{name}: delivered")
        return not problem

    return all(await asyncio.gather(*map(send, names or file.destinations)))
