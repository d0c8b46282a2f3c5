"""Framing, the session layer and subscriptions, without a network."""

import zlib
from itertools import pairwise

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


def framed_as_given(fields):
    body = f"{fields}|".replace("|", "\x01")
    start = f"8=FIX.4.4\x019={len(body)}\x01{body}".encode()
    return start + b"10=%03d\x01" % (sum(start) % 256)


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
        (framed_as_given("34=1|35=X"), "no MsgType"),
        (encoded("35=X|34=1|268=3|279=0|270=1"), "promises 3 entries and has 1"),
    ],
)
def test_a_malformed_message_is_reported_once_and_the_next_is_read(size, bad, fault):
    prices, (said,) = framed(GOOD[0] + bad + GOOD[2], size)
    assert (prices, fault in said, said.isprintable()) == ([["10", "20"], ["12", "22"]], True, True)


def test_a_message_in_an_unusual_but_valid_form_is_read():
    stream = framed_as_given("35=X|56=DESK|49=SOURCE|34=1|268=1|279=0|270=5|269=2") + encoded("35=W|34=2|268=0")
    assert framed(stream, 1_000) == ([["5"], []], [])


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


GAP_FILL, AGAIN = "|123=Y|36=", "|43=Y"
# fmt: off
# What comes after the logon, as a type, a number and more fields. Then the numbers of the messages that are read, what
# we send, and the number that is expected next. Each is named after the QuickFIX definition that it follows.
SEQUENCES = {
    "2a in order": ([("X", 2), ("0", 3), ("X", 4)], [2, 4], [], 5),
    "2b too high": ([("X", 4), ("X", 2, AGAIN), ("X", 3, AGAIN)], [4, 2, 3], ["2 2 3"], 5),
    "2e already received": ([("X", 2), ("X", 2, AGAIN), ("1", 2, AGAIN)], [2], [], 3),
    "2e received after a gap, and twice": ([("X", 4), *(("X", n, AGAIN) for n in (3, 3, 4, 2, 2))], [4, 3, 2], ["2 2 3"], 5),
    "2e not received": ([("X", 2, AGAIN)], [2], [], 3),
    "2q of an unknown type": ([("*", 2)], [2], [], 3),
    "7 a reject": ([("3", 2, "|45=1")], [], [], 3),
    "10 a gap fill in its place": ([("4", 2, GAP_FILL + "20")], [], [], 20),
    "10 a gap fill too high": ([("4", 5, GAP_FILL + "20"), ("X", 3, AGAIN)], [3], ["2 2 4"], 20),
    "10 a gap fill too low": ([("4", 1, AGAIN + GAP_FILL + "20")], [], [], 2),
    "10 a gap fill of a part": (
        [("X", 6), ("4", 2, AGAIN + GAP_FILL + "4"), ("X", 3, AGAIN), ("X", 4, AGAIN)], [6, 4], ["2 2 5"], 7),
    "10 a gap fill that goes back": ([("4", 2, GAP_FILL + "1")], [], ["3"], 3),
    "11a a reset ahead": ([("4", 0, "|36=25")], [], [], 25),
    "11b a reset to the same": ([("4", 0, "|36=2")], [], [], 2),
    "11c a reset back": ([("4", 0, "|36=1")], [], ["3"], 2),
    "20 each side lacks messages": ([("0", 5), ("2", 6, "|7=1|16=0"), ("X", 2, AGAIN)], [2], ["2 2 4", "4"], 7),
}
ENDINGS = {
    "2c too low": ("35=X|49=SOURCE|56=DESK|34=1", "went back", ["5"]),
    "2k of another session": ("35=X|49=OTHER|56=DESK|34=2", "not of this session", []),
    "10 a gap fill too low, and no repeat": ("35=4|49=SOURCE|56=DESK|34=1|123=Y|36=20", "went back", ["5"]),
    "13b a logout": ("35=5|49=SOURCE|56=DESK|34=2", "logged us out", ["5"]),
    "SessionReset": ("35=A|49=SOURCE|56=DESK|34=1|141=Y", "began the session again", []),
}
# fmt: on


@pytest.mark.parametrize("case", SEQUENCES)
def test_each_message_is_read_once_and_none_is_skipped_unasked(wire, case):
    coming, read, sent, following = SEQUENCES[case]
    assert [each[1] for each in coming if wire.receive(*each)] == read
    assert [" ".join(filter(None, each)) for each in wire.sent("7", "16")] == sent
    wire.faults.clear()
    assert (wire.receive("X", following), wire.faults) == (True, [])


@pytest.mark.parametrize("more", ["|123=Y|36=9", "|36=9"])
def test_messages_that_will_never_come_are_reported_and_snapshots_are_wanted(wire, more):
    wire.receive("4", 2, more)
    assert wire.faults == ["the source will not send messages 2 to 8: a bust among them is missed"]
    assert wire.session.has_gap


@pytest.mark.parametrize("case", ENDINGS)
def test_the_session_ends_with_its_cause(wire, case):
    fields, cause, sent = ENDINGS[case]
    with pytest.raises(Disconnected, match=cause):
        wire.session.receive(message(fields))
    assert [kind for (kind,) in wire.sent()] == sent


@pytest.mark.parametrize(
    ("first", "cause"),
    [("35=0|49=SOURCE|56=DESK|34=1", "before the logon"), ("35=A|49=SOURCE|56=OTHER|34=1", "not of this session")],
)
def test_only_this_sessions_logon_may_come_first(first, cause):
    with pytest.raises(Disconnected, match=cause):
        Wire().session.receive(message(first))


def test_a_logon_that_is_not_answered_is_given_up():
    wire = Wire()
    wire.now = 21
    with pytest.raises(Disconnected, match="not answered"):
        wire.session.tick()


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
    assert (follow(2.5, "C"), follow(3, "C")) == ([], [("V", 1, "3")])
    assert subscriptions.security_of({"48": "3"}) == Security("C", 3)
    assert subscriptions.lacking({"C"}, 100) == {}


class BusySource:
    """It works on one request at a time, for half a second. It refuses any that comes meanwhile, or beyond its limit."""

    def __init__(self, most=1_000):
        self.client = Subscriptions(SETTINGS.model_copy(update={"dialect": "plain"}), self._receive)
        self.now, self.subscribed, self.snapshots, self.refusals = 0, set(), [], []
        self._most, self._busy_until, self._answers = most, 0, []

    def run(self, wanted, seconds):
        for _ in range(5 * seconds):
            self.now = round(self.now + 0.2, 1)
            self.client.follow(wanted, self.now)
            for due, fields in [each for each in self._answers if each[0] <= self.now]:
                self._answers.remove((due, fields))
                if "281" in fields:
                    self.refusals.append(self.now)
                    self.client.note_refusal(fields, self.now)
                else:
                    self.client.note_snapshot(fields)
                    self.client.security_of(fields)

    def _receive(self, _, pairs):
        fields = dict(pairs)
        symbol, answer = fields[55], {"262": fields[262]}
        if fields[263] == 2:
            self.subscribed.remove(symbol)
        elif self.now < self._busy_until or (fields[263] == 1 and len(self.subscribed) >= self._most):
            self._answers.append((self.now, answer | {"281": "T" if self.now < self._busy_until else "M"}))
        else:
            self._busy_until = self.now + 0.5
            (self.subscribed.add if fields[263] else self.snapshots.append)(symbol)
            self._answers.append((self._busy_until, answer))


SYMBOLS = {f"S{number}" for number in range(100)}


def test_subscriptions_are_paced_and_a_busy_source_gets_them_one_at_a_time():
    source = BusySource()
    source.run(SYMBOLS, 90)
    assert (source.subscribed, len(source.refusals), source.client.lacking(SYMBOLS, source.now)) == (SYMBOLS, 9, {})


def test_a_source_with_no_room_is_asked_once_a_second_at_most_and_gets_the_rest_when_it_has_room():
    source = BusySource(most=60)
    source.run(SYMBOLS, 200)
    assert min(later - earlier for earlier, later in pairwise(source.refusals[9:])) > 0.99
    lacking = source.client.lacking(SYMBOLS, source.now)
    assert lacking == dict.fromkeys(SYMBOLS - source.subscribed, "the subscription was refused (281=M)")
    source.run(set(lacking), 90)
    assert source.subscribed == set(lacking)


def test_a_snapshot_that_is_refused_is_asked_for_again():
    source, wanted = BusySource(), set()
    for symbol in "ABC":
        source.run(wanted := wanted | {symbol}, 1)
    source.client.ask_for_snapshots()
    source.run(wanted, 1)
    assert source.client.lacking(wanted, source.now) == dict.fromkeys(
        "BC", "the snapshot after a gap was refused (281=T)"
    )
    source.run(wanted, 5)
    assert (source.snapshots, source.client.lacking(wanted, source.now)) == (["A", "B", "C"], {})
