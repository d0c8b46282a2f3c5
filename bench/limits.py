"""Each limit on input, at its bound and at a tenth of it, over HTTP. A ratio far above 10 shows quadratic work."""

import gzip
import io
import time
import zipfile
from datetime import date, timedelta
from statistics import median

import work
from servers import Serve
from work import line

from gatilho.models import limits
from gatilho.rules.holidays import published_calendar

# Prices cannot be in the future and the calendars start in 2000, so the longest life with prices is not the limit's.
_SESSIONS = list(published_calendar("B3").days(date(2001, 1, 2), date(2025, 12, 30)))


def _contract(sessions, **more):
    return work.contract("C", "S", trade_date=_SESSIONS[0], expiry=_SESSIONS[sessions], **more)


def _days(sessions):
    return [each for day in _SESSIONS[: sessions + 1] for each in (work.mark("S", day), work.day_end(day))]


def _commands(count, kind, **fields):
    commands = [line(type=kind, id=f"K{n}", contract_id="C", **fields) for n in range(count)]
    return [_contract(10, style="american"), *_days(5), *commands]


def _accepted(days):
    first = _SESSIONS[0]
    accept = line(type="accept", id="A", by="desk", symbol="S", date=first, through=first + timedelta(days - 1))
    return [*(work.mark("S", day) for day in _SESSIONS[: days * 2 // 3]), accept]


def _steps(count):
    action = line(
        type="corporate_action", symbol="S", ex_date=_SESSIONS[2], steps=[{"kind": "bonus", "value": "1"}] * count
    )
    return [_contract(10), action, *_days(10)]


def _padded(size):
    return line(type="mark", symbol="S", date=_SESSIONS[0], close="1", note="x" * (size - 100))


def _zip(members):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for number in range(members):
            archive.writestr(f"{number}.jsonl", work.mark("S", _SESSIONS[number]))
    return packed.getvalue()


_BARRIER = {"direction": "up", "monitoring": "continuous", "knock_out": "99"}
# By name: the bound, and the records or the file for a size.
CASES = {
    "unwinds on one contract": (
        limits.COMMANDS_PER_CONTRACT,
        lambda n: _commands(n, "unwind", date=_SESSIONS[3], quantity="1", premium="1"),
    ),
    "early exercises on one contract": (
        limits.COMMANDS_PER_CONTRACT,
        lambda n: _commands(n, "early_exercise", date=_SESSIONS[3], quantity="1"),
    ),
    "amendments of one contract": (
        limits.COMMANDS_PER_CONTRACT,
        lambda n: _commands(n, "amend", changes={"book": "B"}),
    ),
    "averaging dates, fixed day by day": (
        limits.AVERAGING_DATES,
        lambda n: [_contract(n, average={"dates": _SESSIONS[1 : n + 1]}), *_days(n)],
    ),
    "sessions in a barrier's life": (len(_SESSIONS) - 1, lambda n: [_contract(n, barrier=_BARRIER), *_days(n)]),
    "days in one accept": (limits.ACCEPTED_DAYS, _accepted),
    "steps in a corporate action": (limits.ACTION_STEPS, _steps),
    "symbols in a partition": (
        limits.SYMBOLS_PER_PARTITION,
        lambda n: [work.mark(f"S{k}", _SESSIONS[0]) for k in range(n)],
    ),
    "lines in a request": (limits.REQUEST_RECORDS, lambda n: [quote for _, quote in work.tape(_SESSIONS[0], n)]),
    "bytes in a record": (limits.RECORD_BYTES, lambda n: [_padded(n)]),
    "bytes in a request": (limits.REQUEST_BYTES, lambda n: [_padded(4_000)] * (n // 4_000)),
    "files in an archive": (limits.ARCHIVE_MEMBERS, _zip),
    "blank lines in a small archive": (
        limits.ALWAYS_UNPACKED_BYTES // limits.UNPACKED_BYTES_A_LINE,
        lambda n: gzip.compress(work.mark("S", _SESSIONS[0]) + b"\n" * n),
    ),
}


def send(monitor, given):
    route, body = ("files", given) if isinstance(given, bytes) else ("records", b"\n".join(given))
    answer = monitor.http.post(f"/v1/{route}", content=body, timeout=1_800)
    assert answer.status_code == 200, answer.text[:500]


def _seconds(folder, name, given):
    with Serve(folder / f"{name}.log", "--data-dir", folder / name) as monitor:
        monitor.send(work.contract("WARM", "W").decode())  # The first contract loads the calendars.
        began = time.perf_counter()
        send(monitor, given)
        return time.perf_counter() - began


def at_their_bounds(folder, size, table):
    for number, (name, (bound, make)) in enumerate(list(CASES.items())[: size.limits]):
        bound = bound if size.limits is None else bound // 50
        seconds = [
            median(_seconds(folder, f"limit-{number}-{count}-{n}", make(count)) for n in range(size.repeats))
            for count in (bound, bound // 10)
        ]
        table.row(f"{bound:,} {name}, against a tenth as many", *seconds, " s", at_most=20)
