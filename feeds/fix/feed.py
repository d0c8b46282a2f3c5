"""`gatilho feed fix`: connects, follows the monitor's symbols, and comes back after any disconnection."""

import asyncio
import logging
import ssl
import time
import zlib
from contextlib import suppress
from datetime import date

from ...engine.intake.router import today_in_sao_paulo
from ...network.addresses import Unreachable
from ...state.monitor import TRANSIENT_FAULTS
from ...state.views.feed_status import FeedState, FeedStatus
from ...streams.tasks import run_together
from ..delivery import Delivery, Trouble, keep_reporting, report_last
from ..monitor_link import MonitorLink
from ..send_queue import SendQueue
from .framing import Decompressor, Framer, Message
from .market_data import MarketData
from .session import Disconnected, Sequence, Session
from .settings import FixSettings
from .subscriptions import Subscriptions

log = logging.getLogger(__name__)

_TICK_SECONDS = 0.2
_CONNECT_SECONDS = 10
_LONGEST_RETRY = 30
_SYMBOLS_SECONDS = 1
_SNAPSHOT_SECONDS = 2
_LAST_DELIVERY_SECONDS = 20
_FAULTS_LOGGED_A_MINUTE = 20
_FAULT_SHOWN_SECONDS = 600


class FixFeed:
    def __init__(self, settings: FixSettings, password: str | None, link: MonitorLink, queue: SendQueue) -> None:
        self._settings, self._password, self._link = settings, password, link
        self._tls = _tls_context(settings)
        self._delivery, self._sequence = Delivery(link, queue), Sequence()
        self._market = MarketData(settings, queue.add, self._fault)
        self._source, self._symbols = Trouble("read the FIX source"), Trouble("learn which symbols to follow")
        self._last_wanted: dict[str, date] = {}
        self._wanted = set(settings.also)
        self._subscriptions: Subscriptions | None = None
        self._lacking: dict[str, str] = {}
        self._faults, self._last_fault, self._fault_times = 0, "", list[float]()

    async def run(self, stop: asyncio.Event) -> None:
        """Until `stop` is set. Raises if some prices could not be delivered by then."""
        name = self._settings.name
        reporting = keep_reporting(self._link, name, self.status)
        await run_together(self._until(stop), self._delivery.run(), self._follow_symbols(), reporting)
        await report_last(self._link, name, self.status().model_copy(update={"state": "stopped", "detail": ""}))

    def status(self) -> FeedStatus:
        now, queue = time.monotonic(), self._delivery.queue
        lacking = [f"no prices of {symbol}: {why}" for symbol, why in self._lacking.items()]
        troubles = [each.cause for each in (self._source, self._delivery.trouble, self._symbols) if each.cause]
        state: FeedState = "partial" if lacking or troubles else "live"
        if self._subscriptions is None or self._delivery.trouble.cause:
            state = "failing" if troubles else "connecting"
        notes = [*troubles, *lacking[:10], f"symbols followed: {len(self._wanted):,}"]
        notes += [f"{len(queue):,} records wait"] * bool(self._delivery.trouble.cause)
        notes += [f"{queue.thinned:,} quotes were thinned out while the monitor was away"] * bool(queue.thinned)
        if self._fault_times and now - self._fault_times[-1] < _FAULT_SHOWN_SECONDS:
            notes.append(f"last fault: {self._last_fault}")
        age = self._market.priced_at and now - self._market.priced_at
        faults = self._faults + self._link.rejected
        return FeedStatus(kind="fix", state=state, detail="; ".join(notes)[:2_000], price_age=age, faults=faults)

    async def _until(self, stop: asyncio.Event) -> None:
        async def stopped() -> None:
            await stop.wait()

        await run_together(stopped(), self._keep_connected())
        try:
            await asyncio.wait_for(self._delivery.drained(), _LAST_DELIVERY_SECONDS)
        except TimeoutError:
            cause = self._delivery.trouble.cause or "the monitor does not answer"
            raise Unreachable(
                f"stopped with prices undelivered ({cause}). The next snapshot has the day's range"
            ) from None

    async def _follow_symbols(self) -> None:
        """A symbol is followed to the end of the day on which its last contract ends: a bust could revive that."""
        while True:
            try:
                symbols, today = await self._link.symbols(), today_in_sao_paulo()
                kept = {symbol: day for symbol, day in self._last_wanted.items() if day == today}
                self._last_wanted = kept | dict.fromkeys(symbols, today)
                self._wanted = (self._last_wanted.keys() | self._settings.also) - self._settings.ignore
                self._symbols.clear()
            except TRANSIENT_FAULTS as fault:
                self._symbols.note(fault)
            await asyncio.sleep(_SYMBOLS_SECONDS)

    async def _keep_connected(self) -> None:
        pause = 0.0
        while True:
            began = time.monotonic()
            try:
                await self._connection()
            except (Disconnected, OSError, zlib.error) as fault:
                self._source.note(f"{self._settings.host}:{self._settings.port}: {str(fault) or 'it does not answer'}")
            finally:
                self._subscriptions = None
                self._market.send_waiting(None)
                self._delivery.wake()
            pause = 0.5 if time.monotonic() - began > _LONGEST_RETRY else min(2 * pause or 0.5, _LONGEST_RETRY)
            await asyncio.sleep(pause)

    async def _connection(self) -> None:
        settings = self._settings
        async with asyncio.timeout(_CONNECT_SECONDS):
            reader, writer = await asyncio.open_connection(settings.host, settings.port, ssl=self._tls)
        session = Session(settings, self._sequence, writer.write, self._fault)
        subscriptions = Subscriptions(settings, session.send)
        session.log_on(self._password)
        try:
            await run_together(self._read(reader, session, subscriptions), self._tick(session, subscriptions))
        except asyncio.CancelledError:
            session.log_out()
            raise
        finally:
            writer.close()
            with suppress(OSError):
                await asyncio.wait_for(writer.wait_closed(), 1)
            writer.transport.abort()

    async def _read(self, reader: asyncio.StreamReader, session: Session, subscriptions: Subscriptions) -> None:
        decompressor, framer = Decompressor(), Framer(self._fault)
        while data := await reader.read(64 * 1024):
            for plain in decompressor.feed(data):
                now = time.monotonic()
                for message in framer.feed(plain):
                    if session.receive(message):
                        self._apply(message, subscriptions, now)
                self._delivery.wake()
                await asyncio.sleep(0)
        raise Disconnected(
            "the source closed the connection" + " without answering the logon" * (not session.is_logged_on)
        )

    def _apply(self, message: Message, subscriptions: Subscriptions, now: float) -> None:
        if message.type == "W":
            subscriptions.note_snapshot(message.fields)
        if message.type in ("X", "W"):
            self._market.read(message, subscriptions.security_of, now)
        elif message.type == "y":
            subscriptions.note_list(message, now)
        elif message.type == "Y":
            subscriptions.note_refusal(message.fields, now)

    async def _tick(self, session: Session, subscriptions: Subscriptions) -> None:
        snapshots_due = 0.0
        while True:
            await asyncio.sleep(_TICK_SECONDS)
            session.tick()
            now = time.monotonic()
            if not session.is_logged_on:
                continue
            if self._subscriptions is None:
                log.info("Logged on to %s at %s:%d", self._settings.target, self._settings.host, self._settings.port)
                self._subscriptions = subscriptions
                self._source.clear()
            subscriptions.follow(self._wanted, now)
            if session.has_gap and now >= snapshots_due:
                session.has_gap, snapshots_due = False, now + _SNAPSHOT_SECONDS
                subscriptions.ask_for_snapshots()
            self._note_lacking(subscriptions.lacking(self._wanted, now))
            self._market.send_waiting(now)
            self._delivery.wake()

    def _note_lacking(self, lacking: dict[str, str]) -> None:
        for symbol, why in lacking.items() - self._lacking.items():
            log.warning("No prices of %s: %s", symbol, why)
        self._lacking = lacking

    def _fault(self, what: str) -> None:
        now = time.monotonic()
        self._faults, self._last_fault = self._faults + 1, what
        self._fault_times = [*self._fault_times[-_FAULTS_LOGGED_A_MINUTE:], now]
        if (
            len(self._fault_times) <= _FAULTS_LOGGED_A_MINUTE
            or now - self._fault_times[0] > 60
            or self._faults % 1_000 == 0
        ):
            log.warning("Fault %d: %s", self._faults, what)


def _tls_context(settings: FixSettings) -> ssl.SSLContext | None:
    if not (settings.tls or settings.ca_file or settings.cert_file):
        return None
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
        if settings.cert_file:
            context.load_cert_chain(settings.cert_file, settings.key_file)
    except OSError as error:
        raise Unreachable(f"cannot read the TLS files for {settings.host}: {error}") from None
    return context
