"""`gatilho notices`: trying the destinations, and dealing with what they refuse."""

import asyncio
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from ....models.strict import unknown
from ....models.values import sao_paulo_date
from ... import options
from ...settings import Settings, settings
from ...terminal import FAILED, Usage, complain, count, out, printable

app = typer.Typer(no_args_is_help=True, help="Try the destinations of notices, and deal with what they refuse.")

_Destination = Annotated[str, typer.Argument(metavar="DESTINATION")]
_Ids = Annotated[list[str] | None, typer.Argument(metavar="[ID]...", help="Default: all of that destination's.")]


@app.command("test")
def send_sample(
    names: Annotated[list[str] | None, typer.Argument(metavar="[DESTINATION]...", help="Default: all.")] = None,
    notices: Annotated[Path | None, typer.Option(metavar="FILE.toml", help="Default: GATILHO_NOTICES.")] = None,
) -> None:
    """Send each destination a sample knock, marked as a test. No monitor needs to be running."""
    if not asyncio.run(_send_samples(settings(notices=notices), names or [])):
        raise typer.Exit(FAILED)


@app.command("set-aside")
def list_set_aside(
    destination: Annotated[str | None, typer.Argument(metavar="[DESTINATION]", help="Default: all.")] = None,
    url: options.Url = None,
) -> None:
    """List the notices that were refused, oldest first, each with the reason."""
    from ...http_client import Client

    total = 0
    for each in Client(settings(url=url)).set_aside(destination):
        total, to = total + 1, " for ".join(filter(None, (each["destination"], each["party"])))
        out.print(printable(f"{each['id']}  {each['first_tried'][:19]}Z  {to}  {each['title']}: {each['reason']}"))
    out.print(f"{count(total, 'notice')} set aside.")


@app.command()
def resend(destination: _Destination, ids: _Ids = None, why: str | None = None, url: options.Url = None) -> None:
    """Send notices that are set aside again. Whoever had one already does not get it twice."""
    from ...http_client import Client

    done = Client(settings(url=url)).decide_notices("resend", destination, ids, why)
    out.print(f"{count(done, 'notice')} will be tried again.")


@app.command()
def discard(destination: _Destination, ids: _Ids = None, why: str | None = None, url: options.Url = None) -> None:
    """Give up notices that are set aside."""
    from ...http_client import Client

    out.print(
        f"Discarded {count(Client(settings(url=url)).decide_notices('discard', destination, ids, why), 'notice')}."
    )


async def _send_samples(chosen: Settings, names: list[str]) -> bool:
    from ....notices.channels.channel import NotDelivered, Refusal
    from ....notices.channels.choice import channel_for
    from ....notices.clients import read_clients
    from ....notices.notice import Notice
    from ....notices.settings import Teams, read_notice_settings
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
        problem = None
        try:
            await channel.send(sample)
        except (NotDelivered, Refusal) as failure:
            problem = str(failure)
        await channel.close()
        if problem:
            complain(name, problem)
        elif isinstance(destination, Teams):
            out.print(f"{name}: accepted. Its workflow may still fail, so look for the card in Teams")
        else:
            out.print(f"{name}: delivered")
        return not problem

    return all(await asyncio.gather(*map(send, names or file.destinations)))
