"""The demo's driver: it feeds a running monitor from the simulation, and prints what comes out."""

import asyncio
from collections.abc import Iterable
from datetime import date, timedelta

from rich.live import Live
from rich.text import Text

from ..demo.simulated_market import STEPS_A_DAY, Fields, Simulation
from ..desk.reader import Desk
from ..engine.intake.router import today_in_sao_paulo
from ..models.events import Registered, parse_event
from ..models.identity import Stamp
from ..models.records import Incoming, build_record, stamped
from ..rules.calendar import SESSIONS
from ..rules.holidays import published_calendar
from .reports.event_text import event_line
from .terminal import out

_PAST_DAYS = 30
_LIVE_DAYS = 180
_STEP_SECONDS = 0.7
_MISTYPED_AT, _BUSTED_AT = 8, 18
_QUIET = ("registered", "knock_confirmed")


async def run_demo(desk: Desk, address: str, seed: int) -> None:
    out.print("SIMULATED MARKET: every price, party and contract here is invented.", style="bold yellow")
    await _Demo(desk, seed).run(address)


class _Demo:
    def __init__(self, desk: Desk, seed: int) -> None:
        self._desk, self._simulation = desk, Simulation(seed)
        self._cursor = desk.events.cursor(None)
        self._now = desk.now()
        desk.simulated, desk.now = True, lambda: self._now

    async def run(self, address: str) -> None:
        sessions = published_calendar(SESSIONS)
        *days, last = sessions.days(
            sessions.shift(today_in_sao_paulo(), -_PAST_DAYS - _LIVE_DAYS), sessions.shift(today_in_sao_paulo(), -1)
        )
        await self._send([self._simulation.unpriced_contract(days[0])])
        for number, day in enumerate(days[:_PAST_DAYS]):
            await self._trade(day, number, live=False)
        await self._print_events(only_last=12)
        footer = (
            f"Dashboard: {address}   (simulated: a day passes in {STEPS_A_DAY * _STEP_SECONDS:.0f} s; Ctrl-C stops)"
        )
        if not out.is_terminal:
            out.print(footer)
        with Live(Text(footer, "bold") if out.is_terminal else "", console=out, auto_refresh=False) as shown:
            shown.refresh()
            for number, day in enumerate(days[_PAST_DAYS:], _PAST_DAYS):
                await self._trade(day, number, live=True)
            # No day may lie in the future, so the last one never ends.
            self._now = self._simulation.time_of(last, 0)
            while True:
                self._now = min(self._now + timedelta(seconds=1), self._simulation.time_of(last, STEPS_A_DAY))
                await self._step(self._simulation.quotes(self._now))

    async def _trade(self, day: date, number: int, *, live: bool) -> None:
        simulation = self._simulation
        records = [simulation.dividend("PETR4", day)] if number % 40 == 22 else []
        mistyped: Fields = {}
        for step in range(STEPS_A_DAY):
            self._now = simulation.time_of(day, step)
            quotes = simulation.quotes(self._now)
            if live:
                await self._step(records + quotes)
                records = []
            if live and number % 10 == 0 and step == _MISTYPED_AT:
                records.append(mistyped := simulation.mistyped_trade(self._now))
            if mistyped and step == _BUSTED_AT:
                records.append(mistyped | {"type": "bust"})
        records += [*simulation.marks(day), *(simulation.contract(day) for _ in range(7))]
        records += simulation.mishaps(day) if number == _PAST_DAYS - 1 else []
        records += [simulation.structure(day)] if number % 3 == 0 else []
        records += [simulation.note(day)] if number % 3 == 1 else []
        await self._send([*records, {"type": "day_end", "date": day}])

    async def _step(self, records: list[Fields]) -> None:
        await self._send(records)
        await self._print_events()
        await asyncio.sleep(_STEP_SECONDS)

    async def _send(self, records: Iterable[Fields]) -> None:
        items = [Incoming("the simulation", build_record(fields)) for fields in records]
        rejects = await self._desk.monitor.submit(stamped(items, Stamp.now("monitor")))
        if rejects:
            raise RuntimeError(f"the simulation made a bad record: {rejects[0]}")

    async def _print_events(self, only_last: int = 0) -> None:
        events = [parse_event(raw) for _, raw in await self._desk.events.read(self._cursor, 100_000)]
        for event in [event for event in events if event.type not in _QUIET or _is_a_leg(event)][-only_last:]:
            out.print(event_line(event))


def _is_a_leg(event: object) -> bool:
    return isinstance(event, Registered) and "structure" in event.terms
