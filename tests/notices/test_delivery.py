"""Notices from a real monitor to real servers."""

import json
import re
from datetime import timedelta

import pytest
from aiosmtpd.smtp import AuthResult
from authority import tls_server
from destinations import KNOCK_OUT, SECRET, table, webhook
from ports import until
from receivers import MailServer, Receiver
from scenes import bar, barrier, bust, contract, day_end, leg, mark, quote, structure
from servers import UNSAVED, gatilho
from standardwebhooks.webhooks import Webhook, WebhookVerificationError

from gatilho.engine.intake.router import today_in_sao_paulo
from gatilho.rules.holidays import published_calendar


def states(monitor):
    return {each["name"]: each["state"] for each in monitor.http.get("/v1/notices").json()["destinations"]}


def test_webhooks_verify_follow_their_rules_and_are_not_delayed_by_one_that_is_down(
    serve, receiver, configured, tmp_path
):
    with Receiver() as failing:
        failing.status = 500
        env = configured(
            webhook(failing, "failing"),
            webhook(receiver, "all"),
            webhook(receiver, "party", parties=["OTHER"]),
            webhook(receiver, "bare", follow_ups=False, underlyings=["PETR4"], min_notional=20_000, books=["EQ"]),
            webhook(receiver, "cash", events=["payment"], min_amount=600),
            webhook(receiver, "alerts", events=["alert"]),
        )
        monitor = serve("--data-dir", tmp_path / "data", env=env).start()
        small = KNOCK_OUT | {"id": "D", "holder": "OTHER", "quantity": "500", "book": "EQ", "premium": "1"}
        monitor.send(
            mark(2, "27"), KNOCK_OUT | {"book": "EQ", "premium": "1"}, small, quote(3, "28.05"), bust(3, "28.05")
        )
        monitor.send(quote(3, "28.10", "11:00:00"), bar(3, "28.10"), day_end(3), mark(4, "90"))
        story = ["knocked_out", "reversed", "knocked_out", "knock_confirmed"]
        everything = [f"{kind} {name}" for kind in story for name in "CD"]
        expected = {
            "/all": everything,
            "/party": everything[1::2],
            "/bare": ["knocked_out C"] * 2,
            "/cash": ["payment C"],
        }

        def told():
            return {path: receiver.told(path) for path in expected}

        until(lambda: told() == expected, told)
        until(lambda: "suspect_mark" in [each["data"]["kind"] for each in receiver.bodies("/alerts")], "the alert")
        for _, _, headers, body in receiver.posts:
            assert list(Webhook(SECRET).verify(body, headers)) == ["type", "timestamp", "data"]
        with pytest.raises(WebhookVerificationError):
            Webhook(SECRET).verify(body + b" ", headers)
        assert receiver.bodies("/all")[0]["data"] in monitor.events()

        until(
            lambda: states(monitor)["failing"] == "down" and monitor.metric("gatilho_destination_up") == 5, "its state"
        )
        assert monitor.http.get("/desk/attention").json()["destinations"][0]["detail"] == "it answered HTTP 500"
        until(lambda: len(failing.posts) > 1, "a second attempt")
        assert len({headers["webhook-id"] for _, _, headers, _ in failing.posts}) == 1
        failing.status = 200
        until(lambda: failing.told("/failing") == everything, "the backlog")
    assert "c2VjcmV0" not in monitor.log


def test_a_mail_server_gets_a_knock_and_its_retraction_and_a_flood_as_a_summary(serve, receiver, configured, tmp_path):
    tls = tls_server(tmp_path / "ca.pem")

    def log_in(server, session, envelope, mechanism, given):
        return AuthResult(success=(given.login, given.password) == (b"monitor", b"pass"))

    with MailServer(tls_context=tls, require_starttls=True, auth_required=True, authenticator=log_in) as mail:
        smtp = {"host": "127.0.0.1", "port": mail.port, "sender": "gatilho@bank.example", "username": "monitor"}
        env = configured(
            table("smtp", **smtp, password="pass", ca_file=str(tmp_path / "ca.pem")),
            table("email", to=["desk@bank.example"]),
            table("email", name="mesa", to=["mesa@bank.example", "gone@bank.example"], language="pt"),
            table("slack", url=f"{receiver.url}/slack"),
            table("teams", url=f"{receiver.url}/teams"),
        )
        monitor = serve("--data-dir", tmp_path / "data", env=env).start()
        name = "<b>*K*</b> <!channel> =?utf-8?q?=0ABcc:_x?="
        monitor.send(KNOCK_OUT | {"id": name}, quote(3, "28.05", "10:07:00"), bust(3, "28.05", "10:07:00"))
        until(lambda: len(mail.mails) == 4 and len(receiver.posts) == 4, "the notices")
        knock, retraction = mail.to("desk@")
        assert knock["subject"].startswith("Knock-out (provisional): <b>*K*</b>") and "\n" not in knock["subject"]
        text = knock.get_body(["plain"]).get_content()
        for fact in ("Level: 28", "Price: 28.05", "Time: 2023-01-03 10:07:00", f"{monitor.url}/#/contract?id=%3Cb%3E"):
            assert fact in text
        assert "<b>" not in knock.get_body(["html"]).get_content()
        assert (
            retraction["subject"].startswith("Knock-out RETRACTED") and retraction["in-reply-to"] == knock["message-id"]
        )
        assert "Cotação: 28,05" in mail.to("mesa@")[1].get_body(["plain"]).get_content()
        assert "<!channel>" not in json.dumps(receiver.bodies("/slack"))
        card = receiver.bodies("/teams")[0]["attachments"][0]["content"]
        assert {run["type"] for block in card["body"] for run in block["inlines"]} == {"TextRun"}

        monitor.send(*(KNOCK_OUT | {"id": f"M{n}"} for n in range(1_500)), quote(4, "29"))
        until(lambda: len(mail.to("desk@")) > 2, "the summary")
        assert [each["subject"] for each in mail.to("desk@")[2:]] == ["1,501 notices at once"]
        tried = gatilho("notices", "test", env=env)
        assert (tried.returncode, tried.stdout.count("delivered")) == (3, 2)
        assert "accepted. Its workflow may still fail" in tried.stdout
        assert "mesa: the mail server refuses mail for gone@bank.example" in tried.stderr
        assert mail.to("desk@")[-1]["subject"] == "TEST: Knock-out (provisional): SAMPLE"


def test_a_receiver_that_is_down_while_the_worker_is_killed_gets_everything_and_a_rebuild_sends_nothing_again(
    worker, configured, redis, prefix
):
    def knock(monitor, name, symbol):
        monitor.send(KNOCK_OUT | {"id": name, "underlying": symbol}, quote(3, "28.05", symbol=symbol))
        until(lambda: f"{name}:2" in [event["id"] for event in monitor.events()], "the knock")

    before = worker().start()
    knock(before, "HISTORY", "ITUB4")
    assert before.stop() == 0
    receiver = Receiver()
    env = configured(webhook(receiver, "hook"))
    first = worker(env=env).start()
    knock(first, "A", "PETR4")
    knock(first, "B", "VALE3")
    first.send(bust(3, "28.05"))
    until(lambda: states(first) == {"hook": "down"} and "A:3" in [e["id"] for e in first.events()], "the retraction")
    first.kill()
    second = worker(env=env).start()
    with receiver:
        until(lambda: len(receiver.posts) == 3, lambda: receiver.told("/hook"))
        assert sorted(receiver.told("/hook"), key=lambda told: told[-1]) == [
            "knocked_out A",
            "reversed A",
            "knocked_out B",
        ]
        until(lambda: not second.http.get("/v1/notices").json()["destinations"][0]["behind"], "nothing to wait")
        assert second.stop() == 0
        redis.client.delete(*redis.client.keys(f"{prefix}:*"))
        knock(worker(env=env).start(), "NEW", "BBAS3")
        until(lambda: "knocked_out NEW" in receiver.told("/hook"), "the new knock")
        assert len(receiver.posts) == 4


def test_a_digest_is_sent_once_a_day_and_an_alert_once_even_after_a_rebuild(
    serve, receiver, configured, redis, prefix, tmp_path
):
    where = ("--redis", redis.url, "--prefix", prefix, "--data-dir", tmp_path, UNSAVED)
    alerts = webhook(receiver, "alerts", events=["alert"])
    monitor = serve(*where, env=configured(alerts)).start()
    monitor.send(mark(16, "24"), contract(), contract(id="D", holder="OTHER"), day_end(17))
    monitor.send(contract(id="LIVE", expiry=31), mark(18, "90"))
    until(lambda: receiver.posts and redis.client.exists(f"{prefix}:{{0}}:saved:alerts_sent:alerts"), "the alert")
    env = configured(alerts, webhook(receiver, "digest", events=[], digest="00:00", parties=["OTHER"]))
    for day in (19, 20):
        assert monitor.stop() == 0
        redis.client.delete(*redis.client.keys(f"{prefix}:{{0}}:*"), *redis.client.keys(f"{prefix}:{{display}}:*"))
        monitor = serve(*where, env=env).start()
        until(lambda: redis.client.hexists(f"{prefix}:{{0}}:saved:notices", "digest digest"), "the digest")
        monitor.send(mark(day, str(day**3 * (day - 18))))
        sent = f"{prefix}:{{0}}:saved:alerts_sent:alerts"
        until(lambda: redis.client.hlen(sent) >= day - 17, "the new alert")  # noqa: B023
    assert [each["data"]["date"][-2:] for each in receiver.bodies("/alerts")] == ["18", "19", "20"]
    digests = {each["data"]["date"]: each["data"] for each in receiver.bodies("/digest")}
    assert len(digests) == len(receiver.bodies("/digest"))  # Midnight may pass during the test.
    assert all(each["doubts"] == {"count": 1, "first": ["D"]} and "requests" not in each for each in digests.values())


def test_a_structure_is_one_notice_a_product_is_one_for_the_traders_and_each_client_has_its_own(
    serve, configured, tmp_path
):
    def rubi(name, holder, **more):
        legs = (
            leg(side, right, "24", barrier=barrier("up", knock_out="28"))
            for side, right in (("bought", "put"), ("sold", "call"))
        )
        return structure(*legs, id=name, holder=holder) | more

    clients = [f"CLIENT{number}" for number in range(2_000)]
    rows = [f"{name};{'gone' if name == 'CLIENT0' else name}@client.example;" for name in clients[:300]]
    (tmp_path / "clients.csv").write_text("\n".join(["Cliente;E-mail;Idioma", *rows]))
    with MailServer() as mail:
        env = configured(
            table("smtp", host="127.0.0.1", port=mail.port, security="none", sender="gatilho@bank.example"),
            table("email", to=["traders@bank.example"]),
            table("clients", table="clients.csv"),
        )
        monitor = serve("--data-dir", tmp_path / "data", env=env).start()
        monitor.send(*(rubi(f"R-{name}", name, product="RUBI-7") for name in clients), rubi("OWN", "FUND"))
        with (tmp_path / "clients.csv").open("a") as file:
            file.write("\nFUND;fund@client.example;pt")
        monitor.send(quote(3, "28.05"))
        until(lambda: len(mail.mails) >= 302, "the mail", 240)
        alone, product = mail.to("traders@")
        assert (alone["subject"], product["subject"]) == (
            "Knock-out (provisional): OWN",
            "Knock-out (provisional): RUBI-7",
        )
        assert "OWN/2: Knock-out (provisional): 28.05 >= 28" in alone.get_body(["plain"]).get_content()
        for fact in ("Deals: 2,000", "contracts: 4,000; quantity: 4,000,000"):
            assert fact in product.get_body(["plain"]).get_content()
        (own,), (in_portuguese,) = mail.to("CLIENT77@"), mail.to("fund@")
        assert set(re.findall(r"CLIENT\d+|http", own.as_string())) == {"CLIENT77"}
        assert in_portuguese["subject"] == "Knock-out (a confirmar): OWN" and len(mail.mails) == 302
        alerts = monitor.http.get("/desk/attention").text
        assert "refuses mail for gone@client.example" in alerts and "with no party in the table of clients" in alerts


def test_a_digest_looks_some_days_ahead(serve, receiver, configured, tmp_path):
    today, data = today_in_sao_paulo(), ("--data-dir", tmp_path / "data")
    expiry = next(published_calendar("B3").days(today + timedelta(2), today + timedelta(9)))
    earlier = serve(*data).start()
    earlier.send(contract(expiry=str(expiry)))
    assert earlier.stop() == 0
    serve(*data, env=configured(webhook(receiver, "ahead", events=[], digest="00:00", days_ahead=10))).start()
    until(lambda: receiver.bodies("/ahead"), "the digest")
    assert receiver.bodies("/ahead")[0]["data"]["ahead"][0] == {
        "date": str(expiry),
        "kind": "expiry",
        "count": 1,
        "first": ["C"],
    }
