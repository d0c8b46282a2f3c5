"""A desk's own topics, read as they are."""

import json

import pytest
from confluent_kafka.admin import NewTopic
from ports import until
from scenes import barrier, contract
from servers import gatilho
from topics import done

from gatilho.models.records import dump_record, parse_record
from gatilho.streams.consuming.topic_mapping import TopicMapping, Translator

MAPPING = """
[[topic]]
name = "{name}"
symbol = "instrument.code"
time = "ts"
price = "px"
trade_id = "id"
time_format = "epoch_ms"
price_scale = 0.0001
symbol_prefix = "BVMF:"
take = {{ kind = ["TRADE", "CANCEL"] }}
skip = {{ flags = ["BLOCK"] }}
bust = {{ kind = ["CANCEL"] }}
"""
THEIRS = {"kind": "TRADE", "instrument": {"code": "BVMF:PETR4"}, "ts": 1672751220120, "px": 250_000, "id": 7}


def translated(theirs, **mapping):
    (value,), rejects = Translator(TopicMapping(name="t", **mapping)).translate([json.dumps(theirs).encode()], str)
    return [json.loads(dump_record(parse_record(line))) for line in value.splitlines()] + [
        each.reason for each in rejects
    ]


@pytest.mark.parametrize(
    ("time", "mapping"),
    [
        ("2023-01-03T10:07:00.120-03:00", {}),
        ("2023-01-03 10:07:00.120", {"time_zone": "America/Sao_Paulo"}),
        ("03/01/2023 10:07:00.120", {"time_format": "%d/%m/%Y %H:%M:%S.%f", "time_zone": "America/Sao_Paulo"}),
        (1672751220.12, {"time_format": "epoch_s"}),
        ("1672751220120000999", {"time_format": "epoch_ns"}),
    ],
)
def test_each_way_of_writing_a_time(time, mapping):
    assert translated({"symbol": "A", "time": time, "price": 23.1}, **mapping) == [
        {"type": "quote", "symbol": "A", "time": "2023-01-03T10:07:00.120000-03:00", "price": "23.1"}
    ]


@pytest.mark.parametrize(
    ("theirs", "mapping", "reason"),
    [
        ({"time": "2023-01-03 10:07"}, {}, "has no offset: give the mapping a time_zone"),
        ({"time": "2023-01-03"}, {"time_zone": "UTC"}, "is not a time"),
        ({"time": 1672751220120}, {"time_format": "epoch_s"}, "is not a time in the format epoch_s"),
        ({"price": "23,10"}, {}, "price: '23,10' is not a finite decimal"),
        ({"price": None}, {}, "price: is required"),
        ({}, {"take": {"vneue": ["B3"]}}, "vneue: is required"),
        ({}, {"records": "trades"}, "trades: is not a list"),
    ],
)
def test_what_does_not_fit_the_mapping_is_rejected_by_the_desks_own_field(theirs, mapping, reason):
    (said,) = translated({"symbol": "A", "time": "2023-01-03T10:07:00Z", "price": 1} | theirs, **mapping)
    assert reason in said


def test_a_list_of_trades_may_share_its_objects_fields():
    theirs = {
        "symbol": "dólar",
        "day": 20230104,
        "trades": [{"time": "2023-01-03T22:00:00Z", "p": [n]} for n in (1, 2)],
    }
    said = translated(theirs, records="trades", price="p.0", date="day", symbols={"dólar": "DOLG23"})
    assert [(each["symbol"], each["date"], each["price"]) for each in said] == [
        ("DOLG23", "2023-01-04", n) for n in "12"
    ]


def test_a_sample_is_translated_before_anything_is_read(tmp_path):
    (tmp_path / "m.toml").write_text(MAPPING.format(name="t"))
    (tmp_path / "sample").write_text("\n".join(map(json.dumps, [THEIRS, {"kind": "HEARTBEAT"}, THEIRS | {"px": None}])))
    result = gatilho("feed", "translate", "m.toml", "sample", cwd=tmp_path)
    assert (result.returncode, json.loads(result.stdout)["price"]) == (1, "25.0000")
    assert "line 3: px: is required" in result.stderr
    assert "left out 1 record" in result.stderr


def test_a_worker_knocks_and_busts_from_the_desks_topic_and_shows_it_as_a_feed(worker, topics, prefix, tmp_path):
    (tmp_path / "m.toml").write_text(MAPPING.format(name=f"{prefix}.theirs"))
    done(topics.admin.create_topics([NewTopic(f"{prefix}.theirs", 1, 1)]))
    running = worker(
        "--quotes-topics", f"{prefix}.theirs,{prefix}.quotes", "--quotes-mapping", tmp_path / "m.toml"
    ).start()
    running.send(contract(barrier=barrier("up", knock_out="25")))
    until(running.events, "the contract")
    topics.send(
        "theirs", THEIRS | {"px": 990_000, "flags": ["BLOCK"]}, {"kind": "HEARTBEAT"}, THEIRS | {"ts": "soon"}, THEIRS
    )
    assert until(lambda: running.events()[1:], "the knock")[0]["price"] == "25.0000"
    topics.send("theirs", THEIRS | {"kind": "CANCEL", "ts": 1672759999999, "px": None})
    until(lambda: running.events()[-1]["status"] == "active", "the bust")
    assert running.http.get("/v1/symbols").json() == {"symbols": ["PETR4"], "topics": [f"{prefix}.quotes"]}
    (feed,) = until(
        lambda: [each for each in running.http.get("/v1/feeds").json()["feeds"] if each["faults"]], "its report"
    )
    assert (feed["state"], feed["price_age"] is None) == ("live", False)
    assert "left out 2 records; last fault: ts: 'soon' is not a time" in feed["detail"]
