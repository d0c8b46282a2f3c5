"""Notices that a destination refuses, and mail servers that want a token."""

import base64
import re
from collections import Counter
from datetime import UTC, datetime

import pytest
from aiosmtpd.smtp import AuthResult
from authority import tls_server
from destinations import KNOCK_OUT, table, webhook
from issuer import CLIENT_SECRET, Issuer
from people import act_as, add_users, client
from ports import until
from receivers import MailServer
from scenes import barrier, leg, quote, structure
from servers import UNSAVED, gatilho

from gatilho.engine.intake.router import today_in_sao_paulo
from gatilho.notices.channels.posting import seconds_to_wait
from gatilho.rules.holidays import published_calendar


def knock(monitor, *names):
    symbol = names[-1]
    monitor.send(*(KNOCK_OUT | {"id": name, "underlying": symbol} for name in names), quote(3, "28", symbol=symbol))


def set_aside(monitor, **query):
    return monitor.http.get("/v1/notices/set-aside", params=query).raise_for_status().json()["notices"]


@pytest.mark.parametrize("status", [400, 410])
def test_a_refused_notice_holds_up_no_other_survives_a_rebuild_and_can_be_sent_again(
    status, serve, receiver, configured, redis, prefix, tmp_path
):
    receiver.refuses = lambda body: status if b"BAD" in body else None
    where = "--redis", redis.url, "--prefix", prefix, "--data-dir", tmp_path, UNSAVED
    env = configured(
        webhook(receiver, "a-secret-path", follow_ups=False).replace('name = "a-secret-path"', 'name = "hook"')
    )
    monitor = serve(*where, env=env).start()
    knock(monitor, "BAD1", "BAD2", "GOOD")
    until(lambda: receiver.bodies("/a-secret-path") and len(set_aside(monitor)) == 2, "the notice after them")
    assert monitor.stop() == 0
    redis.client.delete(*redis.client.keys(f"{prefix}:{{0}}:*"), *redis.client.keys(f"{prefix}:{{display}}:*"))
    monitor = serve(*where, env=env).start()
    first, second = set_aside(monitor)
    assert (first["reason"], first["next_try"]) == (f"it answered HTTP {status}: no room at /...", None)
    until(lambda: monitor.metric("gatilho_notices_set_aside") == 2, "the metric")
    assert "notice_refused" in monitor.http.get("/desk/attention").text
    assert "BAD1: it answered" in gatilho("notices", "set-aside", "--url", monitor.url).stdout
    assert "hook has refused 2 notices" in gatilho("doctor", *where[:-1], env=env).stdout

    receiver.refuses = lambda body: None
    assert gatilho("notices", "discard", "hook", second["id"], "--url", monitor.url).stdout == "Discarded 1 notice.\n"
    assert gatilho("notices", "resend", "hook", "--why", "mended", "--url", monitor.url).returncode == 0
    until(lambda: not set_aside(monitor), "it to be sent")
    assert receiver.told("/a-secret-path") == ["knocked_out GOOD", "knocked_out BAD1"]
    (refused, _, _, again) = receiver.posts
    assert (refused[2]["webhook-id"], refused[3]) == (again[2]["webhook-id"], again[3])
    assert "notices_resent" in monitor.http.get("/v1/audit").text


@pytest.mark.long
def test_a_destination_that_is_gone_is_not_called_for_each_of_2000_knocks_and_loses_none(
    serve, receiver, configured, tmp_path
):
    tokens = add_users(
        tmp_path / "users.json", desk={"roles": ["operator"]}, fund={"roles": ["operator"], "parties": ["FUND"]}
    )
    receiver.status, as_desk = 410, {"GATILHO_TOKEN": tokens["desk"]}
    monitor = act_as(serve("--data-dir", tmp_path, env=configured(webhook(receiver, "hook"))), tokens["desk"]).start()
    knock(monitor, *(f"C{number}" for number in range(2_000)))
    until(lambda: monitor.metric("gatilho_notices_set_aside") == 2_000, "all to be set aside")
    until(
        lambda: "2,000 notices set aside" in gatilho("notices", "set-aside", "--url", monitor.url, env=as_desk).stdout,
        "the list",
    )
    assert len(receiver.posts) == 5
    fund, choice = client(monitor, tokens["fund"]), {"destination": "hook"}
    assert (
        fund.get("/v1/notices/set-aside").status_code
        == fund.post("/v1/notices/discard", json=choice).status_code
        == 403
    )
    receiver.status = 200
    assert monitor.http.post("/v1/notices/resend", json=choice).json() == {"notices": 2_000}
    until(lambda: not monitor.metric("gatilho_notices_set_aside"), "all to be sent", 240)
    assert receiver.told("/hook") == [
        f"knocked_out {e['contract_id']}" for e in monitor.events() if e["type"] == "knocked_out"
    ]


def test_a_structures_a_products_and_a_digests_notice_is_sent_again_whole_and_says_that_it_is_late(
    serve, receiver, configured, tmp_path
):
    def deal(name, **more):
        legs = (leg(side, "put", "24", barrier=barrier("up", knock_out="28")) for side in ("bought", "sold"))
        return structure(*legs, id=name) | more

    receiver.status, data = 403, ("--data-dir", tmp_path / "data")
    monitor = serve(*data, env=configured(table("slack", name="chat", url=f"{receiver.url}/chat"))).start()
    monitor.send(deal("OWN"), deal("A", product="RUBI"), deal("B", product="RUBI"), quote(3, "28"))
    until(lambda: len(set_aside(monitor)) == 2, "two refusals")
    monitor.send(
        KNOCK_OUT | {"underlying": "VALE3", "expiry": str(published_calendar("B3").shift(today_in_sao_paulo(), 2))}
    )
    assert monitor.stop() == 0
    rule = table("slack", name="chat", url=f"{receiver.url}/chat", digest="00:00", days_ahead=10)
    monitor = serve(*data, env=configured(rule)).start()
    until(lambda: len(set_aside(monitor)) == 3, "the digest's refusal")
    receiver.status = 200
    monitor.http.post("/v1/notices/resend", json={"destination": "chat"}).raise_for_status()
    until(lambda: not set_aside(monitor), "all to be sent")
    bodies = [re.sub(rb"127.0.0.1:\d+", b"", body) for *_, body in receiver.posts]
    late = rb"Delayed: first tried on .{16}, so a later notice may have replaced it\\n"
    assert [re.subn(late, b"", body) for body in bodies[3:]] == [(body, 1) for body in bodies[:3]]


def test_each_recipient_gets_a_mail_once_whatever_the_server_says_of_the_others(serve, configured, tmp_path):
    with MailServer() as mail:
        mail.replies["full"] = "452 mailbox full"
        env = configured(
            table("smtp", host="127.0.0.1", port=mail.port, security="none", sender="gatilho@bank.example"),
            table("email", name="desk", to=[f"{name}@bank.example" for name in ("well", "full", "gone")]),
        )
        monitor = serve("--data-dir", tmp_path / "data", env=env).start()
        knock(monitor, "A")
        until(lambda: [each for each in set_aside(monitor) if each["attempts"] > 1], "a second attempt")
        knock(monitor, "B")
        until(lambda: len(set_aside(monitor)) == 2, "the next notice")
        del mail.replies["full"]
        until(lambda: not any(each["next_try"] for each in set_aside(monitor)), "only the 550 to be left")
        assert Counter(mail.got) == {"well@bank.example": 2, "full@bank.example": 2}
        assert "gone@bank.example (550 no such mailbox)" in set_aside(monitor)[0]["reason"]
        del mail.replies["gone"]
        monitor.http.post("/v1/notices/resend", json={"destination": "desk"})
        until(lambda: not set_aside(monitor), "them to be sent")
        assert list(Counter(mail.got).values()) == [2, 2, 2]


@pytest.mark.parametrize(
    ("header", "seconds"),
    [
        ("120", 120),
        ("Tue, 03 Jan 2023 12:01:30 GMT", 90),
        ("Tuesday, 03-Jan-23 12:01:30 GMT", 90),
        ("Tue Jan  3 12:01:30 2023", 90),
        ("Tue, 03 Jan 2023 11:00:00 GMT", 0),
        ("Wed, 03 Jan 2024 12:00:00 GMT", 3_600),
        ("soon", 0),
        ("-1", 0),
    ],
)
def test_retry_after_is_seconds_or_a_date(header, seconds):
    assert seconds_to_wait(header, datetime(2023, 1, 3, 12, tzinfo=UTC)) == seconds


def test_mail_goes_out_with_a_token_as_microsoft_365_wants(configured, tmp_path):
    class TokensOnly(MailServer):
        async def auth_XOAUTH2(self, server, arguments):
            wanted = f"user=monitor@bank.example\1auth=Bearer {issuer.issued[-1]}\1\1"
            return AuthResult(success=base64.b64decode(arguments[1]).decode() == wanted, handled=False)

    strict = {"require_starttls": True, "auth_required": True, "auth_exclude_mechanism": ["LOGIN", "PLAIN"]}
    with Issuer() as issuer, TokensOnly(tls_context=tls_server(tmp_path / "ca.pem"), **strict) as mail:
        smtp = {"host": "127.0.0.1", "port": mail.port, "ca_file": str(tmp_path / "ca.pem")}
        env = configured(
            table("smtp", **smtp, sender="monitor@bank.example", username="monitor@bank.example"),
            f'[smtp.oauth]\ntoken_url = "{issuer.url}/token"\nclient_id = "gatilho"\nclient_secret_env = "SECRET"',
            table("email", to=["desk@bank.example"]),
        )
        sent = gatilho("notices", "test", env=env | {"SECRET": CLIENT_SECRET})
        assert (sent.stderr, mail.got) == ("", ["desk@bank.example"])
        assert (
            "That secret has expired"
            in gatilho("doctor", "--data-dir", tmp_path / "none", env=env | {"SECRET": "old"}).stdout
        )
