"""`gatilho feed fix` against a real FIX engine, into a real monitor."""

import random
import shutil
import subprocess

import pytest
import trustme
from fix_source import MISSING, PASSWORD, Compressing, FixFeed, FixSource, when
from ports import until
from scenes import Scene, bar, barrier, contract, day_end, quote, told

pytestmark = pytest.mark.long


@pytest.fixture(autouse=True)
def jdk(java):
    if not shutil.which("javac"):
        pytest.skip(MISSING)


def knock_out(name, level, symbol="PETR4"):
    way = "up" if level > 23 else "down"
    return contract(
        id=name, underlying=symbol, barrier=barrier(way, knock_out=str(level)), rebate="0.10", rebate_at="hit"
    )


def at(clock, day=3):
    return f"2023-01-{day:02}T{clock}-03:00"


def statuses(monitor):
    return {event["contract_id"]: event["status"] for event in monitor.events()}


def await_status(monitor, feed, name, status):
    until(lambda: statuses(monitor).get(name) == status, lambda: f"{name} to be {status}: {feed.log}")


def await_feed(monitor, feed, state, detail=""):
    def found():
        feeds = monitor.http.get("/v1/feeds").json()["feeds"]
        return next(
            (each for each in feeds if each["name"] == "fix" and each["state"] == state and detail in each["detail"]),
            None,
        )

    return until(found, lambda: f"the feed to be {state}: {monitor.http.get('/v1/feeds').text} {feed.log}")


def test_b3s_stream_through_busts_faults_a_disconnection_and_a_monitor_that_is_away(serve, tmp_path):
    monitor = serve("--data-dir", tmp_path / "data").start()
    monitor.send(*(knock_out(f"UP-{level}", level) for level in (24, 25, 26, 27)), knock_out("DOWN", 22))
    with (
        FixSource(tmp_path, "b3", ["VALE3", "PETR4"]) as source,
        Compressing(source.port) as front,
        FixFeed(tmp_path, front.port, "b3", "--url", monitor.url) as feed,
    ):
        until(lambda: list(source.subscribed) == ["PETR4"], lambda: f"a subscription: {feed.log}")
        source.trade("PETR4", at("10:00:00"), "23.00", 10)
        source.send("PETR4", f"269=2|270=30.00|{when(at('10:00:01'))}|1003=20|277=PT")  # A block.
        source.send("PETR4", f"269=2|270=31.00|{when(at('10:00:02'))}|1003=30|1500=T")  # A forward.
        source.trade("PETR4", at("10:01:00"), "24.00", 30)
        source.trade("PETR4", at("10:01:00"), "24.00", 40)
        await_status(monitor, feed, "UP-24", "knocked_out")
        for trade_id in (30, 40):
            source.send("PETR4", f"269=2|1003={trade_id}|{when(at('10:30:00'))}", action=2)
        await_status(monitor, feed, "UP-24", "active")
        assert [told(event) for event in monitor.events() if event["seq"] > 1] == [
            "knocked_out provisional",
            "reversed knocked_out",
        ]

        # A contract on a new symbol is followed. Garbage, and a message that was lost, hold nothing up.
        monitor.send(knock_out("VALE", 24, "VALE3"), knock_out("NONE", 24, "NONE3"))
        until(lambda: "VALE3" in source.subscribed, "the new symbol")
        front.inject(b"8=FIX.4.4\x019=900\x0135=X\x0110=000\x01")
        source.trade("VALE3", at("10:31:00"), "24.50", 10, lost=True)
        source.write("skip")
        source.trade("PETR4", at("10:32:00"), "24.10", 50)
        for name in ("UP-24", "VALE"):
            await_status(monitor, feed, name, "knocked_out")
        shown = await_feed(monitor, feed, "partial", "no prices of NONE3: it is not in the security list")
        assert shown["price_age"] is not None
        until(lambda: monitor.metric("gatilho_feed_faults") >= 2, lambda: f"two faults: {feed.log}")
        assert monitor.metric("gatilho_feed_up") == 0

        source.drop()
        source.trade("PETR4", at("11:00:00"), "25.00", 60)
        await_status(monitor, feed, "UP-25", "knocked_out")

        monitor.kill()
        until(lambda: "PETR4" in source.subscribed, "the subscription")
        source.trade("PETR4", at("12:00:00"), "22.00", 70)
        until(lambda: "Cannot deliver prices" in feed.log, "the feed to say so")
        monitor.start()
        await_status(monitor, feed, "DOWN", "knocked_out")

        source.send(
            "PETR4", f"269=5|270=99|{when(at('17:00:00'))}|286=4", f"269=5|270=23.50|{when(at('17:05:00'))}|286=1"
        )
        until(
            lambda: sum(event["type"] == "knock_confirmed" for event in monitor.events()) == 3,
            lambda: f"the close to confirm the knocks: {feed.log}",
        )
        assert (statuses(monitor)["UP-26"], feed.stop()) == ("active", 0)
        await_feed(monitor, feed, "stopped")
        until(lambda: any("|35=5|" in line and "49=DESK" in line for line in source.printed), "a logout")
    assert PASSWORD not in feed.log


def test_a_plain_source_over_tls_into_kafka_gives_what_a_replay_gives(worker, kafka, prefix, tmp_path):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "source.pem")
    subprocess.run(["openssl", "pkcs12", "-export", "-in", "source.pem", "-out", "keys.p12", "-passout", "pass:secret"], cwd=tmp_path, check=True)  # fmt: skip
    tls = f"SocketUseSSL=Y\nSocketKeyStore={tmp_path / 'keys.p12'}\nSocketKeyStorePassword=secret\nKeyStoreType=PKCS12"
    tls += "\nEnabledProtocols=TLSv1.2"  # With 1.3, QuickFIX/J on a busy machine has left logons unread.
    draw, price, tape = random.Random(1), 2_300, []
    for second in range(2_000):
        price += draw.choice((-3, 0, 3))
        tape.append(quote(3, f"{price / 100:.2f}", f"10:{second // 60:02}:{second % 60:02}"))
    book = [knock_out(f"C-{level}", level / 100) for level in range(2_105, 2_500, 10)]
    closing = [bar(3, "23.00", high=max(q["price"] for q in tape), low=min(q["price"] for q in tape)), day_end(3)]
    expected = Scene(*book, *tape)
    assert 5 < sum(event["type"] == "knocked_out" for event in expected.events) < 35

    running = worker().start()
    running.send(*book, knock_out("NONE", 24, "NONE3"))
    where = "--url", running.url, "--kafka", kafka.servers, "--prefix", prefix
    trusting = f'ca_file = "{tmp_path / "ca.pem"}"\nheartbeat_seconds = 2'
    with FixSource(tmp_path, "plain", ["PETR4"], tls) as source:
        for settings, password, cause in (("tls = true", PASSWORD, "CERTIFICATE_VERIFY_FAILED"), (trusting, "wrong", "the logon was refused: wrong password")):  # fmt: skip
            with FixFeed(tmp_path, source.port, "plain", *where, settings=settings, password=password) as feed:
                until(lambda: cause in feed.log, lambda: feed.log)  # noqa: B023
        with FixFeed(tmp_path, source.port, "plain", *where, settings=trusting) as feed:
            await_feed(running, feed, "partial", "NONE3: the subscription was refused (unknown symbol)")
            until(lambda: source.subscribed, "a subscription")
            for number, trade in enumerate(tape):
                source.trade("PETR4", trade["time"], trade["price"], number)
            wanted = {event["contract_id"] for event in expected.events if event["type"] == "knocked_out"}
            until(lambda: {name for name, status in statuses(running).items() if status == "knocked_out"} == wanted, lambda: feed.log)  # fmt: skip
            until(lambda: any("|35=0|" in line and "49=DESK" in line for line in source.printed), "a heartbeat")
            with source.hung():
                await_feed(running, feed, "failing", "not even a heartbeat")
            await_feed(running, feed, "partial")
        assert not [line for line in source.printed if line.startswith("sent") and "|35=3|" in line], (
            "a request was invalid"
        )
    running.send(*closing)
    expected.send(*closing)
    until(lambda: len(running.payments()) == len(expected.payments), "the rebates")
    assert sorted(each["contract_id"] for each in running.payments()) == sorted(wanted)
