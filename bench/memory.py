"""Each limit on input at its bound, in a server that may use 2 GiB of address space, as under `ulimit -v`."""

import io
import random
import re
import resource
import time
import zipfile
from pathlib import Path

import work
from limits import CASES, send
from openpyxl import Workbook
from people import act_as, add_users, client
from routes import with_options
from servers import Serve

from gatilho.models import limits

_CAP = 2 * 1024**3
_USERS = {
    "feed": {"roles": ["operator"], "service": True},
    "maker": {"roles": ["operator"]},
    "checker": {"roles": ["approver"]},
}


def _zipped(parts):
    with (
        zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive,
        archive.open("file", "w", force_zip64=True) as member,
    ):
        member.writelines(parts)
    return packed.getvalue()


def _json_list(size):
    count = size // 90
    quotes = (b"%s%s" % (b"," if number else b"[", quote) for number, (_, quote) in enumerate(_long_tape(count)))
    return _zipped([*quotes, b"]"])


def _long_tape(count):
    for number in range(0, count, 100_000):
        yield from work.tape(work.DAYS[number // 100_000], min(100_000, count - number))


def _workbook(cells):
    book = Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.append(["symbol", "date", "open", "high", "low", "close", "volume", "trades", "bid", "ask"])
    for number in range(cells // 10 - 1):
        prices = [50 + (number + each) % 9 / 100 for each in range(4)]
        sheet.append([f"S{number % 1_000}", work.DAYS[number // 1_000], 50, 51, 49, *prices, 50.5])
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def _refused(content, cause):
    """It must be read to its end before it can be refused."""

    def act(monitor):
        answer = monitor.http.post("/v1/files", content=content, timeout=1_800)
        assert 400 <= answer.status_code < 500 and cause in answer.text, answer.text[:500]

    return act


def _asked(contracts, path, **query):
    def act(monitor):
        send(monitor, [*(work.mark(each, work.DAYS[0]) for each in work.SYMBOLS), work.day_end(work.DAYS[0])])
        for start in range(0, contracts, 20_000):
            send(monitor, list(work.mixed_book(min(20_000, contracts - start), stem=f"C{start}")))
        while (
            answer := monitor.http.send(monitor.http.build_request("GET", path, params=query, timeout=1_800))
        ).status_code == 503:
            time.sleep(1)  # The index is being built.
        answer.raise_for_status()

    return act


def _approved(requests, records):
    def act(monitor):
        maker, checker = (client(monitor, monitor.tokens[name]) for name in ("maker", "checker"))
        for number in range(requests):
            body = b"\n".join(work.mixed_book(records, stem=f"R{number}"))
            made = maker.post("/v1/records", content=body, timeout=1_800).raise_for_status().json()["request"]
        assert len(checker.get("/v1/requests").json()["requests"]) == requests
        seen = checker.get(f"/v1/requests/{made}", timeout=1_800).raise_for_status().json()["would"]["checksum"]
        checker.post(f"/v1/requests/{made}/approve", json={"seen": seen}, timeout=1_800).raise_for_status()

    return act


def _padded_marks(size):
    """Padding that packs to a little more than the share that an archive must keep."""
    dice = random.Random(1)
    line = work.mark("S", work.DAYS[0]) + b" " * 250_000
    return _zipped(line + bytes(dice.choices(b" \t", k=4_000)) + b"\n" for _ in range(size // 255_000))


def _previewed(records):
    body = with_options(b"\n".join(work.mixed_book(records)))
    return lambda monitor: monitor.http.post("/desk/upload/check", content=body, timeout=1_800).raise_for_status()


# By name: the bound, and for a size either what to send or what to do with the monitor.
_CASES = {
    "bytes of a JSON list, zipped": (limits.WHOLE_FILE_BYTES, _json_list),
    **CASES,
    "bytes of empty lists in a JSON document": (
        limits.JSON_DOCUMENT_BYTES,
        lambda n: _refused(b'{\n"value":[' + b"[]," * (n // 3 - 9) + b"[]]}", "does not read"),
    ),
    "cells in a workbook": (limits.WORKBOOK_CELLS, _workbook),
    "contracts in an upload": (limits.REQUEST_RECORDS, lambda n: _zipped(each + b"\n" for each in work.mixed_book(n))),
    "records in a preview": (limits.PREVIEW_RECORDS, _previewed),
    "bytes unpacked from an upload": (limits.REQUEST_BYTES * limits.UNPACKED_RATIO * 9 // 10, _padded_marks),
    "requests that wait": (limits.WAITING_REQUESTS, lambda n: _approved(n, 100)),
    "records in a request that is approved": (limits.PREVIEW_RECORDS_AND_LEGS, lambda n: _approved(1, n)),
    "rows in an XLSX export": (200_000, lambda n: _asked(n, "/v1/payments/export", format="xlsx")),
    "events in a page": (10_000, lambda n: _asked(n, "/v1/events", limit=n)),
    "contracts in a what-if": (limits.WHAT_IF_CONTRACTS, lambda n: _asked(n, "/v1/what-if", move=-20)),
}


def _peak(pid):
    (kilobytes,) = re.findall(r"VmPeak:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(kilobytes)


def under_a_cap(folder, size, table):
    for number, (name, (bound, make)) in enumerate(list(_CASES.items())[: size.limits]):
        given = make(bound := bound if size.limits is None else bound // 500)
        tokens = add_users(folder / f"users-{number}.json", **_USERS)
        env = {"GATILHO_USERS": str(folder / f"users-{number}.json"), "GATILHO_FOUR_EYES": "true"}
        with Serve(folder / f"cap-{number}.log", "--data-dir", folder / f"cap-{number}", env=env) as monitor:
            act_as(monitor, tokens["feed"]).tokens = tokens
            resource.prlimit(monitor.process.pid, resource.RLIMIT_AS, (_CAP, _CAP))
            given(monitor) if callable(given) else send(monitor, given)
            assert monitor.await_ready() and "MemoryError" not in monitor.log, monitor.log[-2_000:]
            peak = max(map(_peak, [monitor.process.pid, *(each.pid for each in monitor.helpers)]))
        table.row(
            f"Address space for {bound:,} {name}, against the cap", peak / 1024, _CAP / 1024**2, " MiB", at_most=1
        )
