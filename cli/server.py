"""Runs a monitor and its web server until a signal, or until it cannot go on."""

import asyncio
import gc
import logging
import signal
import socket
import sys
import time
from collections.abc import Callable, Coroutine, Generator
from contextlib import contextmanager
from dataclasses import replace
from datetime import timedelta
from typing import Any

import uvicorn
from prometheus_client import generate_latest

from ..desk.needs import needs_of_monitor
from ..desk.reader import Desk
from ..feeds.official.schedule import FetchSchedule, Plan
from ..network.addresses import Unreachable
from ..notices.notifier import Notifier
from ..notices.settings import read_notice_settings
from ..pricing.editions import load_editions
from ..pricing.maturities import Future
from ..state.connection import Store
from ..state.embedded.server import Embedded
from ..state.fence import JournalLayout, check_layout, stored_layout
from ..state.keys import IntakeKeys
from ..state.monitor import TRANSIENT_FAULTS, Monitor, MonitorOptions, Stalled
from ..state.views.feed_status import Need
from ..streams.archiver import Archiver
from ..streams.consuming.topic_mapping import TopicMapping, read_topic_mappings
from ..streams.kafka.closure import check_open
from ..streams.kafka.topics import prepare_topics
from ..streams.reporting import metrics
from ..streams.reporting.health import describe, log_problems, watch_feeds_and_destinations
from ..streams.single_process import LAYOUT, SingleProcessMonitor
from ..streams.tasks import cancel
from ..web.access.sessions import Sessions
from ..web.app import build_app
from ..web.service import Service
from .access_settings import access_of, trusted_proxies
from .connections import cluster_of, store_of
from .settings import Settings, several
from .terminal import Usage
from .watchdog import exit_if_blocked

log = logging.getLogger(__name__)

ReadyTask = Callable[[Desk, str], Coroutine[Any, Any, None]]
"""Runs beside the monitor once it is ready. It is given the web server's address."""

_SLOW_START_SECONDS = 30
_START_RETRIES = 3
_THREAD_TURN_SECONDS = 0.0005
"""How long the monitor waits, each time that it wakes, for a thread that works for a reader. Python's own is 5 ms."""


class _WebServer(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Generator[None]:
        yield  # `run_server` handles the signals, so that the monitor also stops cleanly.


async def run_server(settings: Settings, ready_task: ReadyTask | None = None) -> None:
    access, notices = access_of(settings), settings.notices and read_notice_settings(settings.notices)
    proxies, stop = trusted_proxies(settings), asyncio.Event()
    sys.setswitchinterval(_THREAD_TURN_SECONDS)
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    async with store_of(settings) as (store, embedded):
        with _listen(settings.host, settings.port) as listener:
            monitor = await _monitor_after_retries(settings, store)
            metrics.READY.set_function(lambda: not monitor.problems)
            index_file = settings.data_dir / f"{settings.prefix}.desk.sqlite"
            desk = Desk(monitor, index_file, list(notices.destinations) if notices else [], settings.four_eyes)
            access = replace(access, sessions=Sessions(store, access.callers) if access.provider else None)
            service = Service(desk, access, lambda: generate_latest(metrics.REGISTRY))
            if cluster := cluster_of(settings):
                service.quotes_topics = sorted(set(cluster.quotes) - _topic_mappings(settings).keys())
            notifier = Notifier(notices, desk, settings.dashboard_url) if notices else None
            config = uvicorn.Config(
                build_app(service),
                log_config=None,
                access_log=False,
                lifespan="off",
                timeout_graceful_shutdown=5,
                forwarded_allow_ips=proxies,
            )
            web = _WebServer(config)
            host = f"[{settings.host}]" if ":" in settings.host else settings.host
            address = f"http://{host}:{listener.getsockname()[1]}"
            serving = asyncio.create_task(web.serve([listener]))
            running = asyncio.create_task(_run_monitor(monitor, notifier))
            work = [
                asyncio.create_task(each)
                for each in (
                    exit_if_blocked(settings.stall_seconds),
                    _watch_embedded(settings, embedded),
                    _when_ready(desk, address, ready_task),
                    watch_feeds_and_destinations(monitor, desk.destinations),
                    service.audit.run(),
                    desk.completeness.run(),
                    desk.requests.finish_interrupted(),
                    *([_fetch_schedule(settings, desk).run()] if settings.fetch else []),
                    *([notifier.run()] if notifier else []),
                    *([Archiver(monitor).run()] if store.archive else []),
                )
            ]
            stopped = asyncio.create_task(stop.wait())
            done, _ = await asyncio.wait([serving, stopped, running, *work], return_when=asyncio.FIRST_COMPLETED)
            log.info("Stopping")
            service.stopping = desk.latest_events.is_closed = web.should_exit = True
            await asyncio.wait([serving])
            await cancel(work)
            if not running.done():
                await asyncio.gather(service.audit.close(), *([notifier.close()] if notifier else []))
            running.cancel()  # Only once, since the monitor then finishes the work that it has in hand.
            stopped.cancel()
            await asyncio.wait([running])
            await desk.close()
            for task in done:
                task.result()


async def _run_monitor(monitor: Monitor, notifier: Notifier | None) -> None:
    if notifier:
        await notifier.begin()
    await monitor.run()


async def _monitor_after_retries(settings: Settings, store: Store) -> Monitor:
    """A server may fail over just as we start. One that cannot be reached at all is reported at once."""
    for _ in range(_START_RETRIES):
        try:
            return await _monitor(settings, store)
        except Unreachable:
            raise
        except TRANSIENT_FAULTS as fault:
            log.warning("Starting again after %s", describe(fault))
            await asyncio.sleep(3)
    return await _monitor(settings, store)


async def _monitor(settings: Settings, store: Store) -> Monitor:
    options = MonitorOptions(
        None if settings.manual_close else settings.cut_off,
        settings.suspect_move,
        settings.stall_seconds,
        timedelta(minutes=settings.mark_wait_minutes),
        settings.replicas,
        timedelta(days=settings.cut_off_reach_days),
        checks_persistence=bool(settings.redis) and not settings.skip_persistence_check,
    )
    cluster, mappings = cluster_of(settings), _topic_mappings(settings)
    layout = LAYOUT
    if cluster:
        layout = JournalLayout("kafka", await prepare_topics(cluster, settings.partitions, settings.replicas))
        await check_open(cluster, layout.partitions)
    elif settings.partitions not in (None, 1) or settings.indicative or mappings:
        raise Usage("--partitions, --indicative and --quotes-mapping need --kafka")
    elif store.has_sentinels:
        raise Usage(
            "Redis Sentinel needs --kafka. Without it the journal is in Redis, and a failover could lose its end"
        )
    if stored := await stored_layout(store, IntakeKeys(store.prefix).meta):
        check_layout(store, stored, layout)
    if cluster is None:
        return SingleProcessMonitor(store, options)
    # Faust takes long to import.
    from ..streams.lanes.indicative_prices import Indicative
    from ..streams.worker import Worker

    # Reference counting frees nearly all of a worker's objects. The cycle collector would mostly waste time on the wake
    # index.
    gc.freeze()
    gc.set_threshold(100_000, 50, 100)
    futures = tuple(str(Future.of(ticker)) for ticker in several(settings.indicative))
    indicative = Indicative(futures, load_editions(settings.editions)) if futures else None
    return Worker(cluster, store, layout.partitions, options, indicative, mappings)


def _fetch_schedule(settings: Settings, desk: Desk) -> FetchSchedule:
    async def needs() -> list[Need]:
        return await needs_of_monitor(await desk.view())

    plan = Plan(settings.fetch_at, settings.fetch_retry_seconds)
    return FetchSchedule(desk.monitor, needs, settings.addresses, plan, desk.now)


def _topic_mappings(settings: Settings) -> dict[str, TopicMapping]:
    mappings = read_topic_mappings(settings.quotes_mapping) if settings.quotes_mapping else {}
    if unread := sorted(mappings.keys() - several(settings.quotes_topics)):
        raise Usage(f"{settings.quotes_mapping}: its topic {unread[0]} is not in GATILHO_QUOTES_TOPICS")
    return mappings


def _listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise Unreachable(f"cannot listen on {host}:{port}: {error.strerror}. Try another --port") from None
    # Connections inherit this. Without it, each answer on a kept connection waits 40 ms for an ACK.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


async def _when_ready(desk: Desk, address: str, ready_task: ReadyTask | None) -> None:
    began = time.monotonic()
    while problems := desk.monitor.problems:
        await asyncio.sleep(0.02)
        if time.monotonic() - began > _SLOW_START_SECONDS:
            began = time.monotonic()
            log.warning("Not ready yet: %s", "; ".join(problems))
    log.info("Ready at %s, with the state in %s", address, desk.monitor.store.address)
    if ready_task:
        await ready_task(desk, address)
    await log_problems(desk.monitor)


async def _watch_embedded(settings: Settings, embedded: Embedded | None) -> None:
    while not (embedded and embedded.process and embedded.process.poll() is not None):
        await asyncio.sleep(0.5)
    raise Stalled(f"the embedded server has stopped: see {settings.data_dir / 'server.log'}")
