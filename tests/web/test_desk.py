"""What the dashboard's routes answer: the work queue, cash, search, uploads and estimates."""

import json
import re

import pytest
from scenes import (
    accept,
    action,
    bar,
    barrier,
    bars,
    bust,
    command,
    contract,
    day_end,
    leg,
    mark,
    quote,
    sessions,
    structure,
)
from servers import gatilho

FAR = {"expiry": "2040-01-03"}


def queue(monitor):
    """Its items, but for the prices of 2023 being old, which they all are."""
    answer = monitor.http.get("/desk/attention").raise_for_status().json()
    assert answer["frame"]["to_do"] == len(answer["items"])
    return [item for item in answer["items"] if item["kind"] != "silent"]


def upload(monitor, step, content, **options):
    return monitor.http.post(
        f"/desk/{step}", content=json.dumps({"name": "book.csv"} | options).encode() + b"\n" + content
    )


def test_doubts_are_grouped_by_cause_and_the_most_money_that_is_due_comes_first(monitor):
    monitor.send(mark(16, "25"), mark(16, "24", "VALE3"), mark(16, "90", "ITUB4"))
    monitor.send(contract(id="A"), contract(id="B"), contract(id="C", underlying="VALE3", quantity="5000"))
    monitor.send(contract(id="LATER", premium="900", premium_date="2039-01-03", **FAR), day_end(17))
    assert [(item["reason"], item["subject"], item["contracts"], item["money"]) for item in queue(monitor)] == [
        ("stale_price", "VALE3", 1, "5000.00"),
        ("stale_price", "PETR4", 2, "4000.00"),
        ("odd_terms", "PETR4", 1, "900000.00"),
    ]
    keys = [item["key"] for item in queue(monitor)]
    assert monitor.http.post("/desk/acknowledge", json={"keys": keys}).json() == {"acknowledged": 0}
    monitor.send(accept("1", "A"), command("cancel", contract_id="LATER"), mark(17, "24", "VALE3"))
    assert [(item["examples"], item["money"]) for item in queue(monitor)] == [
        ([{"id": "B", "held": "2000.00"}], "2000.00")
    ]


def test_a_cause_has_just_the_sums_that_wait_for_it_with_other_legs_and_pay_backs(monitor):
    watched = leg("sold", "call", "21", barrier=barrier("up", knock_out="40"))
    monitor.send(structure(leg("bought", "call", "20"), watched), contract(underlying="VALE3"))
    monitor.send(*bars(3, 9, "24"), *bars(11, 17, "24"), *bars(16, 17, "24", "VALE3"), day_end(17))
    monitor.send(bar(17, "2.40", "VALE3", revision=1))
    doubts = [(item["reason"], item["examples"]) for item in queue(monitor) if item["kind"] == "doubted"]
    assert doubts == [
        ("unobserved", [{"id": "S/2", "held": "7000.00"}]),
        ("suspect_price", [{"id": "C", "held": "1000.00"}]),
    ]
    assert monitor.http.get("/desk/frame").json()["frame"]["held"] == "8000.00"
    monitor.send(bar(10, "24"), accept("A", "C"))
    pairs = monitor.http.get("/desk/cash?start=2023-01-01&end=2023-01-31").json()["pairs"]
    assert [any(row[kind] for row in pairs) for kind in ("refund", "waiting", "owed_back")] == [True, False, False]


def test_an_alert_goes_when_its_cause_is_mended_or_it_is_acknowledged_and_stays_gone(monitor):
    symbols = ["AAAA3", "BBBB3", "CCCC3", "DDDD3", "EEEE3"]
    monitor.send(*(mark(2, "20", each) for each in symbols))
    monitor.send(*(contract(id=each, underlying=each, **FAR) for each in symbols))
    monitor.send(*(mark(3, "10", each) for each in symbols[:4]))
    monitor.send(quote(3, "200", symbol="EEEE3"), contract(underlying="FFFF3", **FAR))
    assert sorted(item["subject"] for item in queue(monitor)) == [*symbols, "FFFF3"]
    monitor.send(mark(3, "20.10", "AAAA3", revision=1), action(3, ("split", "100"), symbol="BBBB3"))
    monitor.send(accept(symbol="CCCC3", date=3), bust(3, "200", symbol="EEEE3"), mark(3, "20", "FFFF3"))
    (left,) = queue(monitor)
    monitor.http.post("/desk/acknowledge", json={"keys": [left["key"]], "why": "seen"}).raise_for_status()
    monitor.kill()
    assert queue(monitor.start()) == []
    (entry,) = monitor.http.get("/v1/audit?act=acknowledged").json()["entries"]
    assert (entry["subject"], entry["why"]) == ("DDDD3", "seen")


def test_cash_is_confirmed_waiting_owed_back_or_estimated_and_agrees_with_the_ledgers(monitor):
    def cash():
        answer = monitor.http.get("/desk/cash?start=2023-01-18&end=2023-01-31").json()
        held = sum(float(row[kind] or 0) for row in answer["pairs"] for kind in ("waiting", "owed_back"))
        assert held == float(answer["frame"]["held"])
        rows = [{name: value for name, value in row.items() if value} for row in answer["pairs"]]
        return {(row.pop("day")[-2:], row.pop("payer"), row.pop("receiver"))[:2]: row for row in rows}

    knocked = contract(id="KNOCKED", expiry=26, barrier=barrier("up", knock_out="24"), rebate="0.25")
    monitor.send(contract(), contract(id="COMING", expiry=20), knocked, *bars(2, 17, "24"), day_end(17))
    coming = {("23", "BANK"): {"estimated": "1000.00"}, ("27", "BANK"): {"estimated": "250.00"}}
    assert cash() == {("18", "BANK"): {"confirmed": "1000.00"}, **coming}
    monitor.send(bar(17, "240", revision=1))
    assert {key: row for key, row in cash().items() if key[0] == "18"} == {
        ("18", "BANK"): {"confirmed": "1000.00", "waiting": "217000.00"},
        ("18", "FUND"): {"owed_back": "1000.00"},
    }
    monitor.send(bar(17, "23.50", revision=2))
    assert (cash()["18", "BANK"], cash()["18", "FUND"]) == ({"confirmed": "1500.00"}, {"refund": "1000.00"})


def test_the_search_finds_any_word_of_a_name_in_any_case_while_it_is_in_use(monitor):
    collar = structure(leg("bought", "put", "21"), leg("sold", "call", "26"), id="Colar-7", book="Ações")
    monitor.send(contract(id="OPC-0013", holder="Fundo São João", premium="1"), collar)

    def found(text):
        return [
            f"{each['kind']} {each['name']}"
            for each in monitor.http.get("/desk/search", params={"text": text}).json()["found"]
        ]

    assert found("opc 0013") == found("0013") == ["contract OPC-0013"]
    assert (found("JOAO"), found("acoes"), found("petr"), found("%")) == (
        ["party Fundo São João"],
        ["book Ações"],
        ["underlying PETR4"],
        [],
    )
    assert found("colar") == ["structure Colar-7", "contract Colar-7/1", "contract Colar-7/2"]
    assert found(payment := monitor.payments()[0]["id"].upper()) == [f"payment {payment.lower()}"]
    monitor.send(command("amend", contract_id="OPC-0013", changes={"holder": "Outro"}))
    assert (found("joao"), found("outro")) == ([], ["party Outro"])


def test_a_preview_is_what_then_happens_and_changes_nothing(monitor):
    monitor.send(
        contract(barrier=barrier("up", "discrete", knock_out="28"), rebate="1", rebate_at="hit"),
        *bars(2, 4, "26"),
        day_end(4),
    )
    for record in (bar(4, "28", revision=1), bar(4, "26", revision=2), bar(5, "28"), day_end(5)):
        before = len(monitor.events())
        would = monitor.http.post("/desk/preview", json=record).json()
        assert len(monitor.events()) == before
        monitor.send(record)
        assert (
            [(e["id"], e["type"]) for e in would["now"]["events"]]
            == [(e["id"], e["type"]) for e in monitor.events()[before:]]
            != []
        )
    assert (
        "in the future"
        in monitor.http.post("/desk/preview", json=day_end("2090-01-03")).json()["rejected"][0]["reason"]
    )


def test_a_busted_trade_is_not_the_last_price_and_a_what_if_changes_nothing(monitor):
    monitor.send(contract(barrier=barrier("up", knock_out="300"), **FAR), quote(3, "26"), quote(3, "25", "10:01:00"))
    monitor.send(quote(3, "250", "10:02:00"), bust(3, "250", "10:02:00"))
    before = monitor.events()
    assert monitor.http.get("/desk/watch").json()["contracts"][0]["last"]["price"] == "25"
    assert monitor.http.get("/v1/what-if?move=20").json()["contracts"][0]["change"] == "5000.00"
    printed = gatilho("what-if", "--move", "-4", "--underlying", "PETR4", "--url", monitor.url).stdout
    assert re.search(r"FUND +2,000.00 +1,000.00 +-1,000.00", printed)
    assert "no live contract is on 'petr4'" in monitor.http.get("/v1/what-if?move=1&underlying=petr4").json()["detail"]
    assert monitor.events() == before


def test_the_chance_of_a_touch_uses_the_realised_volatility_unless_one_is_given(monitor):
    closes = [mark(when, "25.25" if n % 2 else "25") for n, when in enumerate(sessions(2, 20))]
    monitor.send(contract(barrier=barrier("up", "discrete", knock_out="26"), **FAR), *closes)
    usual, given = (
        monitor.http.get(f"/desk/watch?{query}").json()["contracts"][0] for query in ("", "volatility=PETR4=90")
    )
    assert (usual["volatility"], given["volatility"]["source"]) == ({"percent": 15.8, "source": "realised"}, "given")
    assert usual["by_tomorrow"] < 2 < 20 < given["by_tomorrow"] < given["by_end"]
    assert monitor.http.get("/desk/watch?volatility=PETR4=nan").status_code == 400


@pytest.mark.parametrize(
    ("content", "options", "said"),
    [
        (b"\x00\x01", {}, "book.csv: is not text"),
        (b"symbol,date,close\nPETR4,03/04/2023,1\n", {}, "could have the day or the month first"),
        (b"symbol,date,close\nPETR4,2023-01-03,1\n", {"mapping": "we = "}, "mapping.toml: is not TOML"),
    ],
)
def test_an_upload_that_cannot_be_read_says_why_and_names_no_path(monitor, content, options, said):
    for detail in (
        upload(monitor, "upload/check", content, **options).json()["unreadable"]["detail"],
        upload(monitor, "upload/send", content, **options).json()["detail"],
    ):
        assert said in detail
        assert "gatilho-" not in detail


def test_a_table_in_unknown_words_is_mapped_by_answers_alone(monitor):
    content = b"a1;b2;c3;d4;e5;f6;g7\nX;BOI;Call;280,00;100;02/01/2023;17/01/2023\n"
    roles = ("id", "underlying", "right", "strike", "quantity", "trade_date", "expiry")
    answers = {"|||holds": "contracts"} | {
        f"|columns||{name}": role for name, role in zip(content.decode().split()[0].split(";"), roles, strict=True)
    }
    asked = upload(monitor, "upload/check", content, answers=answers).json()
    assert [each["key"] for each in asked["questions"] if each["answer"] == "?"] == ["|assets||BOI"]
    checked = upload(monitor, "upload/check", content, answers=answers | {"|assets||BOI": "commodity"}).json()
    assert (checked["counts"], checked["problems"], monitor.events()) == ({"contract": 1}, [], [])
    assert upload(monitor, "upload/send", content, mapping=checked["mapping"]).json()["accepted"] == 1


def test_an_export_in_portuguese_is_a_statement_too(monitor):
    monitor.send(contract(premium="1"), bar(17, "24"), day_end(17), bar(17, "25", revision=1))
    for what, kind in (("payments", "csv"), ("settlements", "xlsx")):
        export = monitor.http.get(f"/v1/{what}/export?language=pt&decimal=comma&format={kind}").content
        found = upload(monitor, "reconcile", export).json()
        assert (found["is_clear"], found["compared"], found["amounts"] > 1, found["warnings"]) == (True, 1, True, [])
    assert "Quando,Usuário" in monitor.http.get("/v1/audit/export?language=pt").text


def test_an_unknown_filter_is_an_error_in_a_new_route_and_is_reported_by_an_old_one(monitor):
    refused, reported = (monitor.http.get(f"/v1/{path}?prty=FUND") for path in ("payments/export", "contracts"))
    said = "unknown parameter 'prty': did you mean 'party'?"
    assert (refused.status_code, refused.json()["detail"]) == (400, said)
    assert (reported.status_code, reported.json()["warnings"], reported.headers["gatilho-warning"]) == (
        200,
        [said],
        said,
    )
    assert monitor.http.get("/v1/settlements/export?prty=é").headers["gatilho-warning"] == said
    assert [monitor.http.head(path).status_code for path in ("/livez", "/readyz")] == [200, 200]
    operations = (each for path in monitor.http.get("/openapi.json").json()["paths"].values() for each in path.values())
    assert all(
        each["responses"]["422"]["content"]["application/json"]["schema"]
        for each in operations
        if "422" in each["responses"]
    )
