"""Two worlds differ only in other parties' dealings. A user who is limited to FUND cannot tell them apart."""

import json
import re
from itertools import zip_longest

import pytest
from deals import DAYS, LAST_DAY, LIFE, PRODUCTS, booking, legs_of, session
from people import act_as, add_users, client
from routes import ROUTES, ask, with_options
from scenes import accept, bar, command, contract, day_end, paid
from servers import Serve

from gatilho.models.identity import Caller, Scope
from gatilho.web.access.policy import is_public, why_not

FUND = Caller("fund", ("operator", "approver"), scope=Scope(parties=("FUND",)))
USERS = {
    "desk": {"roles": ["operator"], "service": True},
    "fund": {"roles": FUND.roles, "parties": ["FUND"]},
    **{name.lower(): {"roles": ["operator"], "parties": [name]} for name in ("ALPHA", "BETA")},
}
FLEXIBLE = [each for each in PRODUCTS if not each.startswith("listed")]
HANDED_OVER, MIDWAY, LATER = LIFE[2], LIFE[4], LIFE[6]
# These change the world. They give the refusals that the previews give, which are compared.
NOT_COMPARED = {"POST /v1/records", "POST /v1/files", "POST /desk/upload/send", "POST /desk/acknowledge"}


def days(first, last):
    prices = dict.fromkeys(DAYS, "20") | {LIFE[1]: "19.30", LIFE[3]: "20.50", LIFE[8]: "20.90"}
    return [record for day in DAYS if first < day <= last for record in session(day, prices[day])]


def play(monitor, tokens, other, size):
    """FUND gets one deal of each product from `other`, gives it one, and has agreed to give it a third."""

    def send(user, *records):
        act_as(monitor, tokens[user]).send(*records)

    def unwind(name, day, quantity):
        return command(
            "unwind", f"{other}-{name}", name, date=day, quantity=str(quantity), premium=f"0.{size}", **signed
        )

    def transfer(name, day, holder):
        return command("transfer", f"T-{name}", name, date=day, holder=holder)

    def book(stem, product, **terms):
        return booking(product, "share", f"{stem}{FLEXIBLE.index(product)}", underlying="C", **terms)

    signed, numbers = {"by": f"{other} trader", "why": f"{other} secret"}, range(len(FLEXIBLE))
    # Weights and a target carry an earlier quantity on to the next party, so there the worlds keep it the same.
    extra = [0 if each == "weighted asian" or "target" in each else 100 * size for each in FLEXIBLE]
    got = [
        book("GOT", each, holder=other, premium=f"0.{size}", quantity=str(1000 + extra[n]))
        for n, each in enumerate(FLEXIBLE)
    ]
    given = [book(stem, each) for stem in ("GAVE", "GIVING") for each in FLEXIBLE]
    mistyped = book("MISTYPED", "vanilla", holder=other, premium=f"9{size}0")
    amended = book("AMENDED", "vanilla", holder=other)
    strangers = [book(f"X{n}-", "knock-out", holder=other, book=other) for n in range(size)]
    send("desk", *got, *given, mistyped, amended, *strangers, *days("", LIFE[0]))
    send(other.lower(), *(unwind(f"GOT{n}", LIFE[1], 400 + extra[n]) for n in numbers))
    for name in ("GOT0", "AMENDED0"):
        send(other.lower(), *(accept(f"{name}-{n}", name, **signed) for n in range(size)))
    send(
        "desk",
        command("amend", "M", "AMENDED0", changes={"holder": "FUND"}),
        transfer("MISTYPED0", HANDED_OVER, "FUND"),
    )
    for n in numbers:
        send("desk", transfer(f"GOT{n}", HANDED_OVER, "FUND"), transfer(f"GAVE{n}", HANDED_OVER, other))
        if FLEXIBLE[n] != "calendar spread":  # One of its legs has expired by then.
            send("desk", transfer(f"GIVING{n}", LATER, other), unwind(f"GIVING{n}", LIFE[7], 100 * size))
    send("desk", *days(LIFE[0], HANDED_OVER))
    send(other.lower(), *(unwind(f"GAVE{n}", LIFE[3], 100 * size) for n in numbers))
    send("desk", *days(HANDED_OVER, MIDWAY))
    return [*got, *given, mistyped, amended]


@pytest.fixture(scope="module")
def worlds(tmp_path_factory):
    folder = tmp_path_factory.mktemp("worlds")
    tokens, env = add_users(folder / "users.json", **USERS), {"GATILHO_USERS": str(folder / "users.json")}
    with (
        Serve(folder / "a.log", "--data-dir", folder / "a", env=env) as first,
        Serve(folder / "b.log", "--data-dir", folder / "b", env=env) as second,
    ):
        deals = play(first, tokens, "ALPHA", 1)
        play(second, tokens, "BETA", 2)
        yield (first, second), tokens, deals


def requests_for(name, deals):
    """Each is a subject, a body and some parameters."""
    subjects = [*(each for deal in deals for each in {deal["id"], *legs_of(deal)}), "X0-4", "X1-4"]
    probes = [command("unwind", "P", each["id"], date=LIFE[8], quantity="1", premium="1") for each in deals]
    probes += [command("unwind", "Q", each["id"], date=LIFE[5], quantity="1", premium="1") for each in deals[::3]]
    probes += [accept("P", "MISTYPED0"), command("revoke", "P", "GOT0", revokes="ALPHA-GOT0")]
    probes += [command("amend", "P", "GOT0", changes={"expiry": LIFE[0]})]
    if name == "POST /desk/preview":
        return [("", json.dumps(each), {}) for each in probes]
    if name == "POST /desk/upload/check":
        return [("", with_options("\n".join(map(json.dumps, probes)).encode()), {})]
    if name in ("POST /desk/reconcile", "POST /v1/reconciliation"):
        rows = "".join(
            f"\n{each},{reason},1" for each in sorted(subjects) for reason in ("premium", "unwind", "fixing")
        )
        statement, wanted = f"contract_id,reason,amount{rows}".encode(), {"whole_book": True, "start": DAYS[0]}
        return [("", statement if "v1" in name else with_options(statement, compared=wanted), wanted)]
    if name.endswith("/certificate"):
        return [("", None, {"contract_id": each}) for each in subjects]
    if "/reports/" in name:
        asked = ({"start": DAYS[0], "end": day, "date": day, "ended": True} for day in (LIFE[1], LIFE[3], LAST_DAY))
        return [("", None, each | {"party": party}) for each in asked for party in ("FUND", "BANK", "ALPHA")]
    if name.startswith("POST"):
        return [("NONE", '{"seen": ""}', {})]
    if "{" in name or name.split("/")[-1] in ("contract", "structure", "terms", "waiting"):
        days = (LIFE[1], LAST_DAY) if name == "GET /desk/contract" else (None,)
        return [(each, None, {"id": each, "as_of": when}) for each in subjects for when in days]
    usual = {"move": "3", "limit": 1_000, "symbol": "C", "start": DAYS[0], "end": LAST_DAY}
    queries = [{}, {"party": "BANK", "all": "true", "netted": "true"}, {"text": "g"}, {"text": "a"}, {"text": "x"}]
    queries += [{"party": "ALPHA"}, {"book": "ALPHA"}] * ("stream" not in name)
    return [("", None, usual | each) for each in queries]


def comparable(content):
    """Gaps in `seq` are a stated exception, and ids follow from `seq`. The rest are times and sealed cursors."""
    text = re.sub(r'gAAAA[\w-]+|"(at|now)":"[^"]*"|"seq":\d+|\["Made","[^"]*"|\b[0-9a-f]{16,}\b', "", content.decode())
    return re.sub(r'(?<=\d):\d+(?=[",\r ])', "", text).split(",")


@pytest.mark.parametrize("stage", ["midway", pytest.param("at the end", marks=pytest.mark.long)])
def test_every_route_gives_a_limited_user_the_same_answer_in_both(worlds, stage):
    monitors, tokens, deals = worlds
    for monitor in monitors if stage == "at the end" else ():
        act_as(monitor, tokens["desk"]).send(*days(MIDWAY, LAST_DAY))
    users, answered = [client(monitor, tokens["fund"]) for monitor in monitors], set()
    for name in sorted(ROUTES.keys() - NOT_COMPARED):
        if is_public(*name.split()) or why_not(FUND, *name.split()):
            continue
        for subject, body, query in requests_for(name, deals):
            (status, _, first), (other_status, _, second) = (ask(http, name, subject, body, **query) for http in users)
            differences = [pair for pair in zip_longest(comparable(first), comparable(second)) if pair[0] != pair[1]]
            assert (status, differences[:5]) == (other_status, []), (name, subject, body, query)
            assert status < 500
            assert body or query.get("party") or not re.search(b"(?i)alpha|secret", first), (name, subject)
            answered |= {name} if status == 200 else set()
    assert len(answered) >= 31
    whole = [comparable(client(each, tokens["desk"]).get("/v1/payments/export").content) for each in monitors]
    assert whole[0] != whole[1]


def test_the_next_party_has_its_own_terms_its_own_cash_and_the_knock_in_from_before(worlds):
    (monitor, _), tokens, _ = worlds
    name = f"GOT{FLEXIBLE.index('knock-in')}"
    seen = client(monitor, tokens["fund"]).get(f"/v1/contracts/{name}").json()
    assert (seen["terms"]["quantity"], seen["terms"]["holder"], "premium" in seen["terms"]) == ("600", "FUND", False)
    assert [event["type"] for event in seen["events"]][:2] == ["knocked_in", "transferred"]


@pytest.mark.parametrize(
    "record",
    [
        accept("P", "C"),
        command("release"),
        command("unwind", date=4, quantity="1", premium="1"),
        command("unwind", date=13, quantity="1", premium="1"),
        command("override", target="final_price", price="30"),
        command("block_exercise"),
    ],
    ids=lambda value: value["type"],
)
def test_a_party_cannot_move_the_cash_of_the_one_before_it_or_the_one_after(serve, tmp_path, record):
    tokens = add_users(tmp_path / "users.json", **USERS)
    monitor = serve("--data-dir", tmp_path / "data", env={"GATILHO_USERS": str(tmp_path / "users.json")}).start()
    transfers = command("transfer", "T", date=5, holder="FUND"), command("transfer", "U", date=12, holder="BETA")
    act_as(monitor, tokens["desk"]).send(contract(holder="ALPHA", premium="900"), *transfers, bar(5, "24"), day_end(5))
    (refused,) = act_as(monitor, tokens["fund"]).post(record).json()["rejected"]
    assert "it could change the cash of" in refused["reason"]
    monitor.send(command("unwind", "OWN", date=6, quantity="1", premium="1"))
    assert "accept" not in monitor.http.get("/desk/contract?id=C").json()["offers"]
    assert act_as(monitor, tokens["desk"]).payments() == []


def test_a_limited_approver_neither_sees_nor_approves_a_request_that_reaches_another_party(serve, tmp_path):
    tokens = add_users(tmp_path / "users.json", **USERS, maker={"roles": ["operator"]})
    env = {"GATILHO_USERS": str(tmp_path / "users.json"), "GATILHO_FOUR_EYES": "true"}
    monitor = act_as(serve("--data-dir", tmp_path / "data", env=env), tokens["desk"]).start()
    monitor.send(contract(holder="ALPHA", premium="900"), command("transfer", date=5, holder="FUND"), day_end(5))
    monitor.send(contract(id="KEPT", premium="900"))
    maker, fund = (client(monitor, tokens[name]) for name in ("maker", "fund"))
    theirs, own = (maker.post("/v1/records", json=accept(name, name)).json()["request"] for name in ("C", "KEPT"))
    assert [each["id"] for each in fund.get("/v1/requests").json()["requests"]] == [own]
    assert fund.post(f"/v1/requests/{theirs}/approve", json={"seen": ""}).status_code == 404
    seen = fund.get(f"/v1/requests/{own}").json()["would"]["checksum"]
    fund.post(f"/v1/requests/{own}/approve", json={"seen": seen}).raise_for_status()
    assert paid(monitor.payments()) == ["FUND pays 900000.00"]
