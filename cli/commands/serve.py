"""`gatilho serve` and `gatilho demo`."""

import asyncio
import tempfile
from pathlib import Path
from typing import Annotated

import typer

from .. import options
from ..logs import configure_logs
from ..settings import settings


def serve(
    kafka: options.Kafka = None,
    redis: options.Redis = None,
    data_dir: options.DataDir = None,
    prefix: options.Prefix = None,
    port: options.Port = None,
    host: Annotated[str | None, typer.Option(help="Anything but loopback needs tokens. Default: 127.0.0.1.")] = None,
    manual_close: Annotated[bool, typer.Option("--manual-close", help="End days only by close-day.")] = False,
    cut_off: Annotated[
        str | None, typer.Option(metavar="HH:MM", help="When days end, in São Paulo. Default: 21:00.")
    ] = None,
    partitions: Annotated[
        int | None, typer.Option(help="Of the journal, when it is first created. Default: 8.")
    ] = None,
    quotes_topics: Annotated[
        str | None, typer.Option(metavar="TOPICS", help="Your own, in place of PREFIX.quotes.")
    ] = None,
    quotes_mapping: Annotated[
        Path | None, typer.Option(metavar="FILE.toml", help="How to read those topics' own JSON.")
    ] = None,
    fetch: Annotated[bool, typer.Option("--fetch", help="Fetch the official figures every evening.")] = False,
    indicative: Annotated[
        str | None, typer.Option(metavar="FUTURES", help="Work out their settlement prices live.")
    ] = None,
    skip_persistence_check: Annotated[
        bool, typer.Option("--skip-persistence-check", help="Without Kafka, take a Redis that could lose the journal.")
    ] = False,
    log_format: Annotated[str | None, typer.Option(metavar="text|json")] = None,
) -> None:
    """Run the monitor and its web server. With --kafka it is a worker: start more to scale."""
    chosen = settings(**locals())
    from ..server import run_server

    configure_logs(chosen.log_format, chosen.log_level)
    asyncio.run(run_server(chosen))


def demo(
    port: options.Port = None,
    seed: Annotated[int, typer.Option(help="The same seed gives the same market and book.")] = 7,
) -> None:
    """Run a book against a simulated market, through the real engine, until Ctrl-C."""
    from ..demo_driver import run_demo
    from ..server import run_server

    with tempfile.TemporaryDirectory(prefix="gatilho-demo-") as folder:
        # Whatever the environment says, simulated prices must not reach a real monitor's servers.
        own = {"kafka": None, "redis": None, "partitions": None, "data_dir": Path(folder), "manual_close": True}
        own |= {"fetch": False, "quotes_mapping": None, "notices": None, "archive": None, "journal_dir": None}
        own |= {"users": None, "four_eyes": False, "oidc_issuer": None, "oidc_client_id": None}
        chosen = settings(port=port).model_copy(update=own)
        configure_logs(level="error")
        asyncio.run(run_server(chosen, lambda desk, address: run_demo(desk, address, seed)))
