"""Every route with every role."""

import json
import re

import pytest
from people import act_as, add_users, client
from ports import until
from scenes import bar, barrier, command, contract, day_end, leg, mark, paid, quote, structure
from servers import Serve, gatilho

from gatilho.web.app import ROUTERS
from gatilho.web.parameters import parameters_of

USERS = {
    "reader": {"roles": ["reader"]},
    "operator": {"roles": ["operator"]},
    "approver": {"roles": ["approver"]},
    "fund": {"roles": ["operator", "approver"], "parties": ["FUND"]},
    "equities": {"roles": ["reader"], "books": ["EQ"]},
}
NAMED, UNLIMITED = set(USERS), {"reader", "operator", "approver"}
EVERYBODY = NAMED | {"nobody"}
ALLOWED = {
    route: users
    for users, routes in (
        (EVERYBODY, "HEAD /livez, HEAD /readyz"),
        (
            EVERYBODY,
            "GET /livez, GET /readyz, GET /asyncapi.json, GET /words/OURS.json, GET /login, GET /login/callback, POST /logout",
        ),
        (
            NAMED,
            "GET /v1/me, GET /v1/status, GET /v1/rejects, GET /v1/terms, GET /v1/contracts, GET /v1/contracts/OURS",
        ),
        (NAMED, "GET /v1/events, GET /v1/events/stream, GET /v1/payments, GET /v1/payments/export"),
        (NAMED, "GET /v1/settlements, GET /v1/settlements/export, GET /v1/requests, GET /v1/requests/OURS"),
        (NAMED, "GET /desk/frame, GET /desk/watch, GET /desk/contract, GET /desk/underlying, GET /desk/cash"),
        (NAMED, "GET /desk/knocks, GET /desk/waiting, POST /desk/export"),
        (NAMED, "GET /desk/attention, GET /desk/structure, GET /v1/structures/OURS"),
        (UNLIMITED, "GET /metrics, GET /v1/feeds, GET /v1/symbols, GET /v1/needs, GET /v1/notices"),
        (NAMED, "GET /desk/search, GET /desk/underlyings, GET /v1/what-if, POST /desk/reconcile"),
        (UNLIMITED, "GET /v1/audit, GET /v1/audit/export, GET /desk/day, GET /desk/audit"),
        ({"operator", "fund"}, "POST /v1/records, POST /v1/files, POST /desk/preview, POST /desk/acknowledge"),
        ({"operator", "fund"}, "POST /desk/upload/check, POST /desk/upload/send"),
        (UNLIMITED, "GET /v1/runs, GET /v1/runs/preview, GET /v1/runs/OURS, GET /v1/runs/OURS/export"),
        (UNLIMITED, "GET /v1/instructions, GET /desk/treasury, GET /v1/notices/set-aside"),
        (NAMED, "GET /v1/reports/calendar, GET /v1/reports/book, GET /v1/reports/statement"),
        (NAMED, "GET /v1/reports/certificate, POST /v1/reconciliation"),
        ({"operator"}, "POST /v1/runs, POST /v1/notices/resend, POST /v1/notices/discard"),
        ({"operator"}, "POST /v1/official, PUT /v1/feeds/OURS, DELETE /v1/feeds/OURS"),
        ({"operator", "approver", "fund"}, "POST /v1/requests/OURS/approve, POST /v1/requests/OURS/decline"),
    )
    for route in routes.split(", ")
}


def book(name, **terms):
    """A contract in every state."""
    live = {"expiry": "2040-01-03", "barrier": barrier("up", "discrete", knock_out="40")}
    return [
        contract(id=name, premium="1", **terms),
        structure(leg("bought", "put", "21"), leg("sold", "call", "26"), id=f"{name}-COLLAR", **terms),
        contract(id=f"{name}-LIVE", **live | terms),
        contract(id=f"{name}-KNOCKED", barrier=barrier("up", knock_out="24"), rebate="1", **terms),
        contract(id=f"{name}-DOUBTED", expiry=16, **terms),
        contract(id=f"{name}-PENDING", **terms | {"asset": "commodity", "underlying": f"{terms.get('book')}F23"}),
    ]


MARKET = [mark(13, "23.50"), bar(17, "24"), day_end(17)]
OURS = book("OURS", book="EQ")
THEIRS = {"holder": "SECRET", "book": "SECRET", "quantity": "777"}


@pytest.fixture(scope="module")
def monitors(tmp_path_factory):
    """Two monitors with the same users. Only the first has another party's contracts as well."""
    folder = tmp_path_factory.mktemp("roles")
    tokens = add_users(folder / "users.json", **USERS)
    env = {"GATILHO_USERS": str(folder / "users.json")}
    with (
        Serve(folder / "both.log", "--data-dir", folder / "both", env=env) as both,
        Serve(folder / "ours.log", "--data-dir", folder / "ours", env=env) as ours,
    ):
        theirs = [*book("SECRET", **THEIRS), *book("SECRET2", underlying="SECRET3", **THEIRS)]
        act_as(both, tokens["operator"]).send(*theirs, *OURS, *MARKET, mark(17, "1", "SECRET3"))
        both.post(command("cancel", contract_id="SECRET-NONE"))
        act_as(ours, tokens["operator"]).send(*OURS, *MARKET)
        yield both, ours, tokens


def known(path, query):
    """Those of some parameters that a route takes."""
    stem = path.removesuffix("OURS").removesuffix("SECRET").removesuffix("SECRET-COLLAR")
    routes = (route for router in ROUTERS for route in router.routes if re.sub("{.*}", "", route.path) == stem)
    names = {name for route in routes for name in parameters_of(route.dependant)}
    usual = {"id": "OURS", "move": "80"}
    if "/reports/" in path:
        usual = {"start": "2023-01-01", "end": "2040-12-31", "date": "2023-01-17", "party": "BANK", "format": "csv"}
        usual["contract_id"] = f"{query.get('id', 'OURS')}-KNOCKED"
    return {name: value for name, value in (usual | query).items() if name in names}


def test_every_route_admits_the_roles_that_it_should_and_no_others(monitors):
    monitor, _, tokens = monitors
    routes = [route for router in ROUTERS for route in router.routes]
    named = {f"{method} {re.sub('{.*}', 'OURS', route.path)}" for route in routes for method in route.methods}
    assert named == ALLOWED.keys()
    for user in sorted(EVERYBODY, key="fund".__ne__):  # Only the first hundred kinds of refusal in a minute are listed.
        with client(monitor, tokens.get(user)) as http:
            for route, users in ALLOWED.items():
                with http.stream(*route.split(), params=known(route.split()[1], {})) as answer:
                    refusal = None if user in users else 401 if user == "nobody" else 403
                    assert (answer.status_code if answer.status_code in (401, 403) else None) == refusal, (user, route)
                    assert answer.status_code < 500, (user, route)

    def refused():
        return monitor.http.get("/v1/audit", params={"act": "access_refused", "user": "fund"}).json()["entries"]

    until(lambda: "GET /metrics from 127.0.0.1" in [entry["detail"] for entry in refused()], "the audit trail")


@pytest.mark.parametrize("user", ["fund", "equities"])
def test_a_limited_user_gets_the_answers_of_a_monitor_that_has_nobody_elses_contracts(monitors, user):
    *servers, tokens = monitors
    paths = [route[4:] for route, users in ALLOWED.items() if users == NAMED and re.match("GET (?!.*stream)", route)]
    queries = [{}, {"party": "SECRET"}, {"book": "SECRET"}, {"party": "BANK", "all": "true", "netted": "true"}]
    queries += [
        {"id": "SECRET", "symbol": "SECRET3", "underlying": "SECRET3"},
        {"search": "S", "text": "s"},
        {"id": "SECRET-COLLAR"},
        {"symbol": "PETR4"},
    ]

    def answer(http, path, query):
        text = http.get(path, params=known(path, query)).text
        return re.sub(r'gAAAA[\w-]+|"(at|now)":"[^"]*"', "", text)

    with client(servers[0], tokens[user]) as both, client(servers[1], tokens[user]) as ours:
        for path in [*paths, "/v1/contracts/SECRET", "/v1/structures/SECRET-COLLAR"]:
            for query in queries:
                assert answer(both, path, query) == answer(ours, path, query), (path, query)
        frame = both.get("/desk/frame").json()["frame"]
        assert (sum(frame["statuses"].values()), frame["doubted"] > 0) == (7, True)
        assert both.get("/desk/cash").json()["totals"] == servers[1].http.get("/desk/cash").json()["totals"] != []
        ladders = (http.get("/desk/underlying?symbol=PETR4").json()["ladders"] for http in (both, servers[1].http))
        assert next(ladders) == next(ladders) != []
        ids, first = [event["id"] for event in servers[1].events()], both.get("/v1/events?limit=2").json()
        assert [e["id"] for e in both.get("/v1/events", params={"after": first["next"]}).json()["events"]] == ids[2:]
        assert both.get("/v1/events", params={"after": "3"}).status_code == 400
        with both.stream("GET", "/v1/events/stream") as stream:
            data = (json.loads(line[6:])["id"] for line in stream.iter_lines() if line.startswith("data: "))
            assert [next(data) for _ in ids] == ids


def test_events_are_filtered(monitors):
    def ids(**query):
        return [event["id"] for event in monitors[0].http.get("/v1/events", params=query).json()["events"]]

    assert ids(type=["knocked_out", "knocked_in"]) == ["OURS-KNOCKED:2", "SECRET-KNOCKED:2"]
    assert ids(type="knocked_out", party="SECRET") == ids(type="knocked_out", book="SECRET") == ["SECRET-KNOCKED:2"]
    assert ids(contract_id="OURS", end="2023-01-02", limit=1) == ["OURS:1"]
    assert ids(underlying="SECRET3", type="registered", start="2023-01-03") == []
    assert "did you mean 'knocked_out'" in monitors[0].http.get("/v1/events?type=knock_out").text


def test_users_come_and_go_while_it_runs_and_a_limited_operator_touches_only_their_own(monitor, tmp_path):
    def users(*arguments):
        return gatilho("users", *arguments, "--data-dir", tmp_path / "data")

    monitor.send(contract(premium="1"), contract(id="THEIRS", holder="OTHER", premium="1"))
    assert monitor.events()[0]["sent"].keys() == {"route", "at", "claimed"}
    desk = client(monitor, add_users(tmp_path / "data/users.json", desk={"roles": ["operator"]})["desk"])
    token = users("add", "fund", "--role", "operator", "--party", "FUND").stdout.strip()
    assert token[-20:] not in (tmp_path / "data/users.json").read_text()
    assert monitor.http.get("/v1/events").status_code == 401
    refused = (
        act_as(monitor, token)
        .post(
            command("cancel", "1", "THEIRS"),
            command("cancel", "2", "NOBODYS"),
            command("amend", "3", changes={"holder": "OTHER"}),
            contract(id="NEW", holder="OTHER"),
            quote(3, "1"),
            day_end(3),
        )
        .json()
    )
    assert (refused["accepted"], len(monitor.http.get("/v1/rejects").json()["rejects"])) == (0, 6)
    assert {f"contract_id: {name} is not registered" for name in ("THEIRS", "NOBODYS")} <= {
        r["reason"] for r in refused["rejected"]
    }
    desk.post("/v1/records", json=command("amend", "4", "THEIRS", changes={"holder": "FUND"})).raise_for_status()
    assert "OTHER" not in json.dumps(
        [monitor.events(), monitor.payments(), monitor.http.get("/v1/contracts/THEIRS").json()]
    )
    monitor.send(command("cancel", "5", by="somebody else"))
    assert {event["sent"]["user"] for event in monitor.events()[-2:]} == {"fund"}

    with monitor.http.stream("GET", "/v1/events/stream") as stream:
        assert users("revoke", "fund", "--token", token.split("_")[1]).returncode == 0
        assert b"registered" in stream.read()  # It ends.
    assert monitor.http.get("/v1/events").status_code == 401
    until(lambda: "fund,http,false,cancel,C," in desk.get("/v1/audit/export").text, "the audit trail")
    until(lambda: desk.get("/v1/audit?act=user_added&subject=desk").json()["entries"], "the user in the audit trail")
    (tmp_path / "data/users.json").unlink()
    assert {http.get("/v1/events").status_code for http in (desk, client(monitor, None))} == {503}


def test_after_a_transfer_each_party_sees_its_own_part_alone(serve, tmp_path):
    tokens = add_users(tmp_path / "users.json", **USERS)
    monitor = serve("--data-dir", tmp_path / "data", env={"GATILHO_USERS": str(tmp_path / "users.json")}).start()
    collar = structure(leg("bought", "put", "25", premium="1"), leg("sold", "call", "26"), holder="FORMER")
    transfers = command("transfer", "T", "S", date=5, holder="FUND"), command("transfer", "U", date=5, holder="LATER")
    act_as(monitor, tokens["operator"]).send(collar, contract(premium="2"), *transfers, bar(17, "24"), day_end(17))
    act_as(monitor, tokens["fund"])
    paths = "/v1/events /v1/contracts /v1/contracts/S/1 /v1/structures/S /v1/terms?id=S/1&id=C /desk/contract?id=S/1"
    seen = " ".join(monitor.http.get(path).raise_for_status().text for path in paths.split())
    assert ("FORMER" in seen, "LATER" in seen, monitor.http.get("/v1/contracts/C").status_code) == (False, False, 404)
    assert paid(monitor.payments()) == ["FUND pays 2000.00", "BANK pays 1000.00"]
    (refused,) = monitor.post(command("cancel", "K", "S")).json()["rejected"]
    assert "the parties from before the transfer of 2023-01-05" in refused["reason"]


def test_a_new_holder_is_not_shown_the_cash_that_is_held_for_the_former_one(serve, tmp_path):
    tokens = add_users(tmp_path / "users.json", **USERS)
    monitor = serve("--data-dir", tmp_path / "data", env={"GATILHO_USERS": str(tmp_path / "users.json")}).start()
    records = contract(holder="FORMER", premium="900"), command("transfer", date=5, holder="FUND"), bar(17, "24")
    act_as(monitor, tokens["operator"]).send(*records, day_end(17))
    assert monitor.http.get("/v1/contracts/C").json()["held"] == "901000.00"
    act_as(monitor, tokens["fund"])
    view, page = (monitor.http.get(path).json() for path in ("/v1/contracts/C", "/desk/contract?id=C"))
    assert (view["held"], page["held"], page["frame"]["held"]) == ("1000.00",) * 3
    assert [each["obligation"] for each in view["held_sums"]] == ["C:exercise"]
    assert "FORMER" not in json.dumps([view, page])
