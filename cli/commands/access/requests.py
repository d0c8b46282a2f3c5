"""`gatilho requests`: the second person's side of four eyes."""

import json
import sys
from datetime import datetime
from decimal import Decimal
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ....models.events import parse_event, parse_payment
from ....models.records import Reject
from ....models.values import SAO_PAULO
from ... import options
from ...reports.event_text import event_line, payment_line
from ...settings import settings
from ...terminal import REJECTED, Usage, complain, out, print_table, printable

if TYPE_CHECKING:
    from ...http_client import Client

app = typer.Typer(no_args_is_help=True, help="See, approve and decline what waits for a second person.")

_Id = Annotated[str, typer.Argument(metavar="REQUEST")]
_Why = Annotated[str | None, typer.Option(help="For the audit trail.")]


@app.command("list")
def list_requests(url: options.Url = None) -> None:
    """Print the requests that wait, oldest first."""
    rows = [(r["id"], r["user"], _local(r["at"]), r["summary"]) for r in _client(url).requests()]
    if rows:
        print_table(("request", "from", "sent (São Paulo)", "what"), rows)
    else:
        out.print("Nothing waits.")


@app.command()
def show(request: _Id, url: options.Url = None) -> None:
    """Print a request's records, and what they would reverse and pay."""
    _print(_client(url).request(request))


@app.command()
def approve(
    request: _Id,
    seen: Annotated[str | None, typer.Option(help="The checksum that `show` printed. Left out, it asks.")] = None,
    why: _Why = None,
    url: options.Url = None,
) -> None:
    """Approve another person's request, which sends its records."""
    client = _client(url)
    if seen is None:
        if (seen := _print(client.request(request))) is None:
            raise Usage("it no longer waits")
        if not sys.stdin.isatty():
            raise Usage(f"to approve what is shown above, say --seen {seen}")
        typer.confirm("Approve?", abort=True)
    rejects = client.decide(request, "approve", seen=seen, why=why)["rejected"]
    for reject in rejects:
        complain("rejected", Reject.model_validate(reject))
    out.print(f"Request {request} is approved.")
    raise typer.Exit(REJECTED if rejects else 0)


@app.command()
def decline(request: _Id, why: _Why = None, url: options.Url = None) -> None:
    """Decline another person's request, or withdraw your own."""
    out.print(f"Request {request} is {_client(url).decide(request, 'decline', why=why)['request']['state']}.")


def _client(url: str | None) -> "Client":
    from ...http_client import Client

    return Client(settings(url=url))


def _local(moment: str) -> str:
    return f"{datetime.fromisoformat(moment).astimezone(SAO_PAULO):%Y-%m-%d %H:%M}"


def _print(detail: dict[str, Any]) -> str | None:
    """Returns the checksum of what was shown, if the request still waits."""
    request, would = detail["request"], detail["would"]
    decided = f" by {request['decided_by']}" if request["decided_by"] else ""
    heading = f"{request['summary']}, from {request['user']} at {_local(request['at'])}: {request['state']}{decided}"
    out.print(printable(heading), style="bold")
    for record in detail["records"]:
        out.print(printable(f"  {json.dumps(record, ensure_ascii=False)}"))
    if would is None:
        return None
    if more := request["count"] - len(detail["records"]):
        out.print(f"  ... and {more:,} more records")
    _print_effects("At once", would["now"])
    if would["later"]:
        _print_effects(f"Once {would['through']} has ended, on the prices known now", would["later"])
    for reject in would["rejected"]:
        out.print(printable(f"It would be refused: {Reject.model_validate(reject)}"), style="red")
    out.print(f"Checksum: {would['checksum']}")
    return would["checksum"]


def _print_effects(when: str, effects: dict[str, Any]) -> None:
    counts = ", ".join(f"{count:,} {kind}" for kind, count in effects["counts"].items()) or "no event"
    paid, back = Decimal(effects["paid"]), Decimal(effects["paid_back"])
    out.print(f"{when}: {counts}. BRL {paid:,.2f} paid, and BRL {back:,.2f} paid back.", style="bold")
    for event in effects["events"]:
        out.print(f"  {event_line(parse_event(json.dumps(event)))}")
    for payment in effects["payments"]:
        out.print(f"  {payment_line(parse_payment(json.dumps(payment)))}")
