"""A statement against a real monitor, and against its events."""

import json

import pytest
from deals import DAYS, PRODUCTS, booking, session
from scenes import bar, contract, day_end, leg, strip, structure
from servers import Serve, gatilho

BOOK = [
    contract(premium="1", book="EQ", references={"b3": "23A1"}),
    contract(id="SOLD", holder="BANK", writer="FUND", strike="24"),
    contract(id="ACC", **strip(3, 4), holder="CLI"),
    contract(id="LIVE", expiry=31, holder="CLI"),
    contract(id="HELD", expiry=31, premium="900", holder="ODD"),
    structure(leg("bought", "call", "22"), leg("sold", "call", "24"), holder="SPREAD"),
]
PRICES = [bar(3, "23.40"), bar(4, "22.70"), bar(17, "24.50"), day_end(17), bar(17, "25", revision=1)]
CASH = "contract_id,reason,amount,pay_date"


@pytest.fixture(scope="module")
def monitor(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reconciliation")
    with Serve(folder / "log", "--data-dir", folder / "data") as running:
        running.send(*BOOK, *PRICES)
        yield running


def compared(monitor, *lines, **wanted):
    return monitor.http.post("/v1/reconciliation", content="\n".join(lines), params=wanted).raise_for_status().json()


@pytest.mark.parametrize(
    ("lines", "wanted", "breaks"),
    [
        ([CASH, "ACC,fixing,300.00,2023-01-05"], {}, []),
        ([CASH, "ACC,fixing,400.00,2023-01-05"], {}, ["ACC amount 300.00 400.00"]),
        ([CASH, "ACC,fixing,300.00,2023-01-06"], {}, ["ACC pay_date 2023-01-05 2023-01-06"]),
        ([CASH, "ACC,fixing,100.00,"], {}, []),
        ([CASH, "ACC,fixing,700.00,"], {}, ["ACC amount 100.00 700.00"]),
        ([CASH, "ACC,fixing,400.00,", "ACC,fixing,300.00,"], {}, []),
        ([CASH, "C,,2000.00,2023-01-18", "C,,2000.00,2023-01-18"], {}, ["C amount 2000.00 4000.00"]),
        ([CASH, "C,total,1000.00,"], {}, []),
        ([CASH, "LIVE,exercise,5.00,2023-01-18"], {}, ["LIVE amount 0.00 5.00"]),
        ([CASH, "23A1,exercise,2000.00,", "S,exercise,2000.00,"], {}, []),
        ([CASH, "C,exercise,2000.00,", "C,premium,-1000.00,", "SOLD,,-1000.00,"], {}, []),
        ([CASH, "C,exercise,-2000.00,", "C,premium,1000.00,", "SOLD,,1000.00,"], {}, []),
        ([CASH, "C,exercise,2000.00,", "SOLD,,-1000.00,", "C,premium,1000.00,"], {}, ["C payer FUND BANK"]),
        ([CASH, "C,exercise,-2000.00,"], {"party": "FUND"}, ["C payer BANK FUND"]),
        ([CASH, "SOLD,exercise,1000.00,"], {"side": "FUND"}, ["SOLD payer FUND BANK"]),
        (["id,amount,payer,receiver", "C,2000.00,FUND,BANK"], {}, ["C payer BANK FUND"]),
        (["id,amount,payer,receiver", "C,2000.00,Bank,CLI"], {}, ["C receiver FUND CLI"]),
        (["id,amount,due_date", "ACC,100.00,2023-01-09"], {}, ["ACC due_date 2023-01-18 2023-01-09"]),
        (["id,status", "C,exercised"], {"party": "FUND", "whole_book": True}, ["SOLD contract exercised absent"]),
        (["id,status", "C,exercised", "ACC,expired"], {"party": "FUND"}, ["ACC party CLI, BANK FUND"]),
        (["id,status", "C,exercised", "ACC,active"], {"book": "EQ", "whole_book": True}, []),
        ([CASH, "ACC,fixing,300.00,2023-01-05"], {"end": "2023-01-31"}, ["ACC cash 400.00 2023-01-04 absent"]),
        ([CASH, "ACC,fixing,300.00,2023-01-05"], {"start": "2023-01-05", "end": "2023-01-05", "whole_book": True}, []),
    ],
)
def test_the_breaks_of_a_statement(monitor, lines, wanted, breaks):
    found = compared(monitor, *lines, **wanted)
    assert [" ".join(map(each.get, ("contract", "what", "ours", "theirs"))) for each in found["breaks"]] == breaks
    assert found["is_clear"] == (not breaks)


def test_it_says_what_it_did_not_compare_and_what_is_held_and_lists_every_break(monitor):
    unread = compared(monitor, "id,status,Trader,Net Proceeds", "HELD,active,X,999.00")
    assert (unread["is_clear"], unread["breaks"], unread["not_compared"]) == (False, [], ["Trader", "Net Proceeds"])
    assert unread["held"] == {"HELD": "900000.00"}
    for lines, wanted in (
        (["id,amount", "C,"], {}),
        (["id,amount"], {}),
        ([CASH, "C,,1,2023-01-18"], {"end": "2023-01-02"}),
    ):
        assert not compared(monitor, *lines, **wanted)["is_clear"]
    assert len(compared(monitor, "id,status", *(f"X{number},active" for number in range(2_000)))["breaks"]) == 2_000


def test_our_own_exports_of_every_product_have_no_break_after_corrections(serve, tmp_path):
    own = serve("--data-dir", tmp_path / "data").start()
    own.send(
        *(booking(each, "share", f"P{n}", underlying="C") for n, each in enumerate(PRODUCTS) if "listed" not in each)
    )
    own.send(*(record for n, day in enumerate(DAYS) for record in session(day, f"20.{n % 7}")))
    own.send(*(bar(day, "19.9", "C", revision=1) for day in DAYS[4:]))
    assert any("reverses" in each for each in own.payments())
    (events := tmp_path / "events").write_text("\n".join(map(json.dumps, own.events())))
    for export in ("payments/export?", "settlements/export?", "payments/export?language=pt&format=xlsx"):
        (file := tmp_path / "export").write_bytes(own.http.get(f"/v1/{export}").content)
        for source in (("--url", own.url), ("--events", events)):
            done = gatilho("reconcile", file, *source)
            assert (done.returncode, ": 0 breaks" in done.stdout) == (0, True), done.stdout + done.stderr
