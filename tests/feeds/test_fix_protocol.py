"""Framing, the session layer and subscriptions, without a network."""

import zlib

import pytest
import simplefix
from hypothesis import given
from hypothesis import strategies as st

from gatilho.feeds.fix.framing import Decompressor, Framer, parse
from gatilho.feeds.fix.session import Disconnected, Sequence, Session
from gatilho.feeds.fix.settings import FixSettings
from gatilho.feeds.fix.subscriptions import Security, Subscriptions

SETTINGS = FixSettings(host="-", port=1, sender="DESK", target="SOURCE", dialect="b3", heartbeat_seconds=10)


def encoded(fields):
    message = simplefix.FixMessage()
    message.append_strings(["8=FIX.4.4", *fields.split("|")])
    return message.encode()


def message(fields):
    return parse("\x01" + fields.replace("|", "\x01"))


GOOD = [encoded(f"35=X|34={n}|268=2|279=0|269=2|270=1{n}|279=0|269=7|270=2{n}") for n in range(3)]


def framed(stream, size):
    faults, decompressor = [], Decompressor()
    framer = Framer(faults.append)
    pieces = (plain for at in range(0, len(stream), size) for plain in decompressor.feed(stream[at : at + size]))
    return [[entry["270"] for entry in each.entries] for piece in pieces for each in framer.feed(piece)], faults


@pytest.mark.parametrize("size", [1, 7, 1_000])
@pytest.mark.parametrize("compressed", [False, True])
def test_messages_are_whole_however_the_stream_is_cut(size, compressed):
    stream, compressor = b"".join(GOOD), zlib.compressobj()
    stream = compressor.compress(stream) + compressor.flush(zlib.Z_SYNC_FLUSH) if compressed else stream
    assert framed(stream, size) == ([["10", "20"], ["11", "21"], ["12", "22"]], [])


@pytest.mark.parametrize("size", [1, 1_000])
@pytest.mark.parametrize(
    ("bad", "fault"),
    [
        (GOOD[1].replace(b"270=11", b"270=91"), "CheckSum is wrong"),
        (GOOD[1].replace(b"\x019=", b"\x019=99"), "BodyLength is wrong"),
        (GOOD[1][:30], "BodyLength is wrong"),
        (b"\x00\xffnoise" * 20, "begin no message"),
        (encoded("35=X|34=1|268=3|279=0|270=1"), "promises 3 entries and has 1"),
    ],
)
def test_a_malformed_message_is_reported_once_and_the_next_is_read(size, bad, fault):
    prices, (said,) = framed(GOOD[0] + bad + GOOD[2], size)
    assert (prices, fault in said, said.isprintable()) == ([["10", "20"], ["12", "22"]], True, True)


@given(st.integers(0, len(GOOD[1]) - 1), st.binary(max_size=3), st.integers(1, 200))
def test_damage_to_one_message_gives_no_wrong_price_and_loses_no_other(place, noise, size):
    prices, faults = framed(GOOD[0] + GOOD[1][:place] + noise + GOOD[1][place + 1 :] + GOOD[2] + GOOD[0], size)
    assert [each for each in prices if each != ["11", "21"]] == [["10", "20"], ["12", "22"], ["10", "20"]]
    assert len(prices) == 4 or faults


class Wire:
    def __init__(self, settings=SETTINGS, sequence=None):
        self.now, self.written, self.faults = 0, b"", []
        self.session = Session(settings, sequence or Sequence(), self._write, self.faults.append, lambda: self.now)
        self.session.log_on("secret")

    def _write(self, data):
        self.written += data

    def receive(self, kind, number, more=""):
        return self.session.receive(message(f"35={kind}|49=SOURCE|56=DESK|34={number}{more}"))

    def sent(self, *tags):
        written, self.written = self.written, b""
        return [[each.fields.get(tag) for tag in ("35", *tags)] for each in Framer(pytest.fail).feed(written)]


@pytest.fixture
def wire():
    wire = Wire()
    assert wire.sent("34", "141", "554") == [["A", "1", "Y", "secret"]]
    wire.receive("A", 1)
    return wire


def test_heartbeats_then_a_test_request_then_the_end(wire):
    wire.receive("1", 2, "|112=are you there")
    assert wire.sent("112") == [["0", "are you there"]]
    for wire.now, sent in ((9, []), (10, [["0"]]), (12, [["1"]]), (13, [])):
        wire.session.tick()
        assert wire.sent() == sent
    wire.now = 23
    with pytest.raises(Disconnected, match="not even a heartbeat"):
        wire.session.tick()


def test_a_gap_is_asked_for_and_nothing_waits_for_it(wire):
    assert wire.receive("X", 5)
    assert (wire.sent("7", "16"), wire.session.has_gap, wire.faults) == (
        [["2", "2", "4"]],
        True,
        ["messages 2 to 4 are missing"],
    )
    assert wire.receive("X", 3, "|43=Y")
    assert not wire.receive("4", 4, "|43=Y|123=Y|36=5")
    assert wire.receive("X", 6)
    with pytest.raises(Disconnected, match="went back"):
        wire.receive("X", 6)


def test_a_source_that_keeps_sequence_numbers_is_told_ours_or_tells_us():
    settings, sequence = SETTINGS.model_copy(update={"reset_sequence": False}), Sequence()
    with pytest.raises(Disconnected, match="the logon was refused"):
        Wire(settings, sequence).receive("5", 70, "|58=MsgSeqNum too low, expecting 41 but received 1")
    wire = Wire(settings, sequence)
    assert wire.sent("34", "141") == [["A", "41", None]]
    wire.receive("A", 71)
    assert wire.receive("X", 72)
    wire.receive("2", 73, "|7=40|16=0")
    assert wire.sent("34", "36", "123") == [["4", "40", "42", "Y"]]


def test_subscriptions_follow_what_is_wanted_and_what_the_list_has():
    sent = []
    subscriptions = Subscriptions(SETTINGS, lambda kind, pairs: sent.append((kind, dict(pairs))))

    def follow(now, *wanted):
        sent.clear()
        subscriptions.follow(set(wanted), now)
        return [(kind, fields[263], fields.get(48)) for kind, fields in sent]

    assert follow(0, "A", "B") == [("x", 1, None)]
    subscriptions.note_list(message("35=y|893=Y|146=2|55=A|48=1|55=C|48=3|37012=1000"), 0)
    assert (follow(1, "A", "B"), subscriptions.lacking({"B"}, 1)) == (
        [("V", 1, "1")],
        {"B": "it is not in the security list"},
    )
    assert follow(2, "C") == [("V", 2, "1"), ("V", 1, "3")]
    subscriptions.note_refusal({"262": sent[-1][1][262], "281": "T"}, 2)
    assert (follow(3, "C"), follow(40, "C")) == ([], [("V", 1, "3")])
    assert subscriptions.security_of({"48": "3"}) == Security("C", 3)
    assert subscriptions.lacking({"C"}, 100) == {}
