"""Workers on real Kafka and Redis, fed and read by librdkafka as any other system would."""

import json
import re
import signal

import pytest
from confluent_kafka import Producer, TopicPartition
from confluent_kafka.admin import NewPartitions, NewTopic
from naive import Model, outcomes_of
from ports import free_port, until
from scenes import (
    Scene,
    bar,
    barrier,
    bars,
    bust,
    contract,
    day,
    day_end,
    leg,
    mark,
    note,
    observation,
    paid,
    quote,
    standing,
    structure,
    symbol_change,
    told,
)
from servers import gatilho
from subscriber import Subscriber, check_payments, check_stream, facts_of
from topics import done, exit_of, told_by
from world import World

from gatilho.engine.journal import partition_of

KNOCK_OUT = contract(barrier=barrier("up", knock_out="28"), rebate="0.10", rebate_at="hit")
KNOCKED_ON_QUOTES_ALONE = [
    "registered",
    "knocked_out provisional",
    "knock_confirmed",
    "doubted no_range",
    "settlement rebate 100.00 provisional",
]


def test_two_workers_share_the_partitions_and_give_the_naive_models_events(worker, topics, redis, prefix, tmp_path):
    workers = [worker(partitions=4).launch(), worker(partitions=4).launch()]

    def lanes():
        return [set(each.await_ready().http.get("/v1/status").json()["lag"]) - {"quotes"} for each in workers]

    until(lambda: sorted(map(len, lanes())) == [2, 3], "each worker to have its share")
    world = World(seed=1, contracts=60, notes=True)
    (tmp_path / "book.jsonl").write_text("\n".join(map(json.dumps, world.commands)))
    loaded = gatilho("load", tmp_path / "book.jsonl", "--kafka", topics.servers, "--prefix", prefix)
    assert loaded.returncode == 0, loaded.stderr
    for record in world.market:
        topics.send("quotes" if record["type"] in ("quote", "bust", "mark") else "commands", record)

    expected = Model(world.commands + world.market).outcomes()
    in_one_partition = facts_of(Scene(*world.commands, *world.market).events)
    with topics.read("events") as subscriber:
        until(lambda: outcomes_of(standing(subscriber.poll())) == expected, "the model's events")
        until(lambda: facts_of(subscriber.poll()) == in_one_partition, "the notes' events")
        check_stream(subscriber.poll())
    message, event = subscriber.messages[0], json.loads(subscriber.messages[0].value())
    assert message.key().decode() == event["contract_id"]
    assert dict(message.headers()).items() >= {"ce_id": event["id"].encode(), "ce_type": b"gatilho.registered"}.items()
    kept = [topics.setting(name, "retention.ms") for name in ("journal", "events", "payments", "quotes")]
    assert kept == ["-1", "-1", "-1", "604800000"]
    assert outcomes_of(standing(workers[0].events())) == expected
    assert gatilho("verify", "--kafka", topics.servers, "--redis", redis.url, "--prefix", prefix).returncode == 0
    assert [each.stop() for each in workers] == [0, 0]


def test_the_payments_topic_has_confirmed_cash_alone_and_each_pay_back(worker, topics, redis, prefix):
    running = worker().start()
    running.send(contract(), mark(16, "30"), day_end(17))
    with topics.read("events") as events, topics.read("payments") as payments:
        assert told_by(events, 4)[-1] == "settlement exercise 7000.00 provisional"
        running.send(mark(17, "24"), mark(17, "25", revision=1))
        until(lambda: len(payments.poll()) >= 3, "three payments")
        assert paid(payments.poll()) == ["BANK pays 1000.00", "FUND pays 1000.00", "BANK pays 2000.00"]
        until(lambda: events.poll() == running.events(), "the events")
        check_payments(events.poll(), payments.poll())
        assert (payments.messages[0].key(), payments.poll()) == (b"C", running.payments())
    where = ("--kafka", topics.servers, "--prefix", prefix)
    assert list(map(json.loads, gatilho("payments", *where).stdout.splitlines())) == running.payments()
    assert gatilho("verify", *where, "--redis", redis.url).returncode == 0


def test_no_transaction_ends_between_the_payments_of_a_structure(worker, topics):
    """Each gives 14 events and then 7 payments. After the 3 items of A, a full transaction would end among those."""
    running, legs = worker().start(), [leg("bought", "call", str(strike)) for strike in range(11, 18)]
    running.send(contract(id="A"), *(structure(*legs, id=f"S{number}") for number in range(300)))
    with topics.read("events") as events, topics.read("payments") as payments:
        until(lambda: len(events.poll()) == 2_101, "the registrations")
        running.send(mark(17, "24"), day_end(17))
        until(lambda: len(payments.poll()) == 2_101, "the payments")
        deals, offsets = [each.get("structure") for each in payments.poll()], [m.offset() for m in payments.messages]
    # A transaction's marker takes an offset, so the offsets have a gap where one ends.
    ends = [place for place in range(1, len(offsets)) if offsets[place] > offsets[place - 1] + 1]
    assert ends and all(deals[place] != deals[place - 1] for place in ends)


def test_a_burst_is_published_before_its_commit_and_a_crash_between_the_two_doubles_nothing(
    worker, topics, redis, prefix
):
    book = [KNOCK_OUT | {"id": f"C{number:03}"} for number in range(600)]
    running, in_the_commits_way = worker(partitions=1).start(), f"{prefix}:{{0}}:ticks:PETR4|{day(3)}"
    running.send(*book)
    with topics.read("events") as events:
        until(lambda: len(events.poll()) == 600, "the registrations")
        redis.client.set(in_the_commits_way, "not a list")
        topics.send("quotes", quote(3, "28"))
        until(lambda: len(events.poll()) == 1_200, "every slice")
        assert redis.client.xlen(f"{prefix}:{{0}}:outbox") < 610
        running.kill()
        redis.client.delete(in_the_commits_way)
        running.start()
        running.send(KNOCK_OUT | {"id": "LATER", "underlying": "VALE3"})
        until(lambda: len(events.poll()) > 1_200, "an event after the burst")
        assert events.poll() == running.events()
        assert [each["contract_id"] for each in events.poll()[600:]] == [*(each["id"] for each in book), "LATER"]


def test_a_late_symbol_change_brings_prices_from_another_partition_and_survives_an_emptied_redis(
    worker, topics, redis, prefix
):
    new = next(name for n in range(99) if partition_of(name := f"NEW{n}", 2) != partition_of("PETR4", 2))
    running = worker().start()
    running.send(contract(), contract(id="D", expiry=19), mark(9, "23"), mark(17, "24", new), day_end(17))
    with topics.read("payments") as payments:
        running.send(symbol_change(10, new_symbol=new))
        assert paid(until(payments.poll, "the first payment")) == ["BANK pays 1000.00"]
        redis.client.delete(*redis.client.keys(f"{prefix}:*"))
        topics.send("commands", mark(19, "25", new), day_end(19))
        until(lambda: len(payments.poll()) > 1, "the second payment")
        assert paid(payments.poll()) == ["BANK pays 1000.00", "BANK pays 2000.00"]
    assert gatilho("verify", "--kafka", topics.servers, "--redis", redis.url, "--prefix", prefix).returncode == 0


def test_bad_records_go_to_the_rejects_and_block_nothing(worker, topics):
    running = worker().start()
    topics.send("commands", KNOCK_OUT, contract(underlying="VALE3"), mark(2, "23"), mark(2, "24"))
    lines = [b"{broken", json.dumps(contract(id="SMUGGLED")).encode(), json.dumps(quote(3, "28")).encode()]
    topics.send("quotes", b"\n".join(lines), partition=1)
    assert running.post(mark(3, "NaN")).status_code == 422
    with topics.read("events") as events, topics.read("rejects") as rejects:
        assert told_by(events, 2) == ["registered", "knocked_out provisional"]
        until(lambda: len(rejects.poll()) == 5, "five rejects")
        found = {reject["origin"].removeprefix(topics.prefix): reject for reject in rejects.poll()}
    assert found[".quotes[1]@0, line 1"]["raw"] == "{broken"
    assert "not market data" in found[".quotes[1]@0, line 2"]["reason"]
    assert "already registered with other terms" in found[".commands[0]@1"]["reason"]
    assert "already says 23" in found[".commands[0]@3"]["reason"]
    assert "NaN" in found["HTTP"]["reason"]


def test_a_days_end_waits_for_the_quotes_published_before_it_on_the_users_own_topic(worker, topics, prefix):
    feed = f"{prefix}.feed"
    done(topics.admin.create_topics([NewTopic(feed, 3, 1)]))
    first = worker("--quotes-topics", feed).start()
    first.send(KNOCK_OUT)
    with topics.read("events") as events:
        told_by(events, 1)
        first.stop()
        topics.send(feed, *[quote(3, "23")] * 30_000, quote(3, "28", "17:00:00"))
        assert gatilho("close-day", "2023-01-03", "--kafka", topics.servers, "--prefix", prefix).returncode == 0
        worker("--quotes-topics", feed).start()
        assert told_by(events, 5) == KNOCKED_ON_QUOTES_ALONE


def test_a_bust_on_another_topic_brings_back_the_quote_that_was_hidden(worker, topics):
    worker().start().send(KNOCK_OUT)
    with topics.read("events") as events:
        told_by(events, 1)
        topics.send(
            "quotes", b"\n".join(json.dumps(q).encode() for q in (quote(3, "1"), quote(3, "82"), quote(3, "28.05")))
        )
        told_by(events, 2)
        topics.send("commands", bust(3, "82"))
        assert told_by(events, 4)[2:] == ["reversed knocked_out", "knocked_out provisional"]
        assert events.poll()[-1]["price"] == "28.05"


def test_quotes_of_an_aborted_transaction_are_not_taken_and_its_markers_hold_no_day_open(worker, topics):
    worker().start().send(KNOCK_OUT)
    topics.begin("quotes", quote(3, "99")).abort_transaction(60)
    topics.send("commands", *bars(3, 17, "24"), day_end(17))
    with topics.read("events") as events:
        assert told_by(events, 3) == ["registered", "exercised", "settlement exercise 1000.00"]


def test_a_worker_woken_after_its_session_publishes_nothing_of_what_it_had_in_hand(worker, topics):
    frozen = worker().start()
    frozen.send(KNOCK_OUT)
    with topics.read("events") as events:
        told_by(events, 1)
        frozen.process.send_signal(signal.SIGSTOP)
        topics.send("quotes", quote(3, "28"))  # This answers the fetch that it has waiting.
        successor = worker().start()
        told_by(events, 2)
        frozen.process.send_signal(signal.SIGCONT)
        until(lambda: frozen.log.count("Working on") > 1 and frozen.ready and successor.ready, "it to rejoin")
        successor.send(day_end(3))
        assert told_by(events, 5) == KNOCKED_ON_QUOTES_ALONE


def test_an_emptied_redis_is_rebuilt_with_its_ids_and_nothing_is_published_twice(worker, topics, redis, prefix):
    running = worker().start()
    running.send(KNOCK_OUT, quote(3, "28"))
    with topics.read("events") as events, topics.read("rejects") as rejects:
        told_by(events, 2)
        cursor = running.http.get("/v1/events").json()["next"]
        redis.client.delete(*redis.client.keys(f"{prefix}:*"))
        assert running.http.get("/v1/events", params={"after": cursor}).json() == {"events": [], "next": cursor}
        topics.send("commands", contract(underlying="VALE3"), day_end(3))
        assert told_by(events, 5) == KNOCKED_ON_QUOTES_ALONE
        assert "already registered" in until(rejects.poll, "a reject")[0]["reason"]


def test_a_journal_that_no_longer_reaches_back_is_refused(worker, topics, redis, prefix):
    first = worker(partitions=1).start()
    first.send(KNOCK_OUT)
    until(first.events, "an event")
    first.stop()
    done(topics.admin.delete_records([TopicPartition(f"{prefix}.journal", 0, 1)]))
    assert worker(partitions=1).start().stop() == 0  # With Redis whole, it has no need of the start.
    redis.client.delete(*redis.client.keys(f"{prefix}:*"))
    status, last_line = exit_of(worker(partitions=1).launch())
    assert status == 3
    assert "no longer reaches back far enough" in last_line


def test_a_changed_partition_count_or_a_journal_that_would_expire_is_refused(worker, serve, topics, redis, prefix):
    worker().start().stop()
    assert "written for 2 partitions, and now there are 3" in exit_of(worker(partitions=3).launch())[1]
    topics.set("journal", "retention.ms", "86400000")
    assert "set retention.ms=-1" in exit_of(worker().launch())[1]
    done(topics.admin.create_partitions([NewPartitions(f"{prefix}.journal", 3)]))
    until(lambda: len(topics.admin.list_topics().topics[f"{prefix}.journal"].partitions) == 3, "a third partition")
    assert "written for 2 partitions, and now there are 3" in exit_of(worker(partitions=3).launch())[1]
    assert "belongs to a monitor with --kafka" in exit_of(serve("--redis", redis.url, "--prefix", prefix).launch())[1]


def test_a_rebuild_that_differs_from_what_was_published_stops_the_relay(worker, topics, redis, prefix):
    first = worker(partitions=1).start()
    first.send(KNOCK_OUT)
    with topics.read("events") as events:
        told_by(events, 1)
    first.stop()
    feed = Producer({"bootstrap.servers": topics.servers})
    feed.produce(f"{prefix}.cursors", b'{"position": 1, "crc": 12345}', b"cursor", partition=0)
    feed.flush(60)
    assert "are not those that were published" in exit_of(worker(partitions=1).launch())[1]


def test_a_worker_that_cannot_commit_is_not_ready_and_then_exits(worker, redis, prefix):
    running = worker(partitions=1, env={"GATILHO_STALL_SECONDS": "10"}).start()
    redis.client.set(f"{prefix}:{{0}}:watches", "not a hash")
    running.send(KNOCK_OUT)
    until(lambda: not running.ready, "it to stop looking ready")
    status, last_line = exit_of(running)
    assert status == 3
    assert re.search("journal-0 has been stuck for 10 s.*WRONGTYPE", last_line)
    assert not redis.client.exists(f"{prefix}:{{0}}:ledgers", f"{prefix}:{{0}}:outbox")


def by_id(events):
    """Different partitions' events come in any order."""
    return sorted(events, key=lambda event: event["id"])


def test_a_backup_restores_into_another_cluster_and_gives_the_same_events(
    worker, serve, topics, redis, prefix, tmp_path
):
    first = worker().start()
    basket = note(observation(4), id="NOTE", members=[("PETR4", "20"), ("ITUB4", "20")])  # In two partitions.
    first.send(KNOCK_OUT, basket, quote(3, "28"), bar(3, "28"), day_end(3))
    until(first.payments, "the rebate")
    where, file = ("--kafka", topics.servers, "--prefix"), tmp_path / "journal.gz"
    assert gatilho("backup", file, *where, prefix).returncode == 0
    assert "is not empty" in gatilho("restore", file, *where, prefix).stderr
    assert gatilho("restore", file, *where, f"{prefix}-copy").returncode == 0
    copy = serve(*where, f"{prefix}-copy", "--redis", redis.url).start()
    with Subscriber(topics.servers, f"{prefix}-copy.events") as events:
        told_by(events, 5)
        assert by_id(events.poll()) == by_id(first.events())
    printed = gatilho("events", *where, f"{prefix}-copy").stdout
    assert by_id(map(json.loads, printed.splitlines())) == by_id(first.events())
    with Subscriber(topics.servers, f"{prefix}-copy.payments") as payments:
        assert until(payments.poll, "the payment") == first.payments()
    # The new commands topic starts at offset 0 again, whatever the journal says of the old one.
    copy.send(contract(id="NEW"))
    until(lambda: "NEW" in {event["contract_id"] for event in copy.events()}, "the new contract")
    copy.send(bar(4, "24"), bar(4, "20", "ITUB4"), day_end(4))
    until(lambda: copy.payments()[-1]["reason"] == "redemption", "the subscription to go on")


@pytest.mark.parametrize("flag", ["--kafka", "--redis"])
def test_a_server_that_cannot_be_reached_gets_one_line_with_its_address(flag, tmp_path):
    address = f"127.0.0.1:{free_port()}"
    where = address if flag == "--kafka" else f"redis://:hunter2@{address}"
    result = gatilho("serve", flag, where, "--data-dir", tmp_path, "--port", free_port())
    (line,) = result.stderr.splitlines()
    assert (result.returncode, address in line, "hunter2" in line) == (3, True, False)


def test_an_indicative_price_shows_what_it_would_knock_moves_no_cash_and_is_compared_with_b3s(worker, topics):
    running, day = worker("--indicative", "BGIV17,ICFZ17").start(), "2017-07-20"
    terms = {
        "asset": "commodity",
        "underlying": "BGIV17",
        "strike": "130",
        "trade_date": "2017-07-03",
        "expiry": "2017-10-31",
    }
    book = [
        contract(id=level, barrier=barrier("up", "discrete", knock_out=level), **terms) for level in ("132.70", "133")
    ]
    abroad = [mark(when, symbol=symbol, settlement=price) for when, symbol, price in (
        (day, "ICE:KCZ17", "138.50"), ("2017-07-19", "ICE:KCZ17", "139.30"), ("2017-07-19", "ICFZ17", "165"),
    )]  # fmt: skip
    running.send(*book, *abroad)
    trade = {"type": "trade", "symbol": "BGIV17", "time": f"{day}T16:20:00-03:00", "price": "132.75", "quantity": 30}
    topics.send("trades", trade | {"quantity": 0}, trade)

    def shown():
        rows = running.http.get("/desk/watch").json()["indications"]
        return [(row["price"], [each["id"] for each in row["would_knock"]], row.get("difference")) for row in rows]

    until(lambda: shown() == [("132.75", ["132.70"], None), ("163.94", [], None)], shown)
    assert [told(event) for event in running.events()] == ["registered", "registered"]
    running.send(mark(day, symbol="BGIV17", settlement="132.65"))
    until(lambda: "B3 published 132.65, and the indication was 132.75" in running.log, "the comparison")
    until(lambda: shown()[0] == ("132.75", [], "-0.10"), shown)
    with topics.read("rejects") as rejects:
        assert "quantity" in until(rejects.poll, "the reject")[0]["reason"]
