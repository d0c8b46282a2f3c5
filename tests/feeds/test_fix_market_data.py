"""Which FIX entries become which records."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gatilho.feeds.fix.framing import parse
from gatilho.feeds.fix.market_data import MarketData
from gatilho.feeds.fix.settings import FixSettings, Prints
from gatilho.feeds.fix.subscriptions import Security

TODAY, YESTERDAY = "272=20230103|273=13:00:00.120", "272=20230102|273=20:00:00"


class Market:
    def __init__(self, places=0, **settings):
        self.records, self.faults, self.now, self._places = [], [], 0, places
        settings = FixSettings(host="-", port=1, sender="D", target="S", dialect="b3", **settings)
        self._data = MarketData(settings, self.records.append, self.faults.append)

    def __call__(self, *entries, kind="X", header=""):
        """The records that a message gives, once a running high has had its time to wait."""
        self.read(*entries, kind=kind, header=header)
        self.now += 5
        self._data.send_waiting(self.now)
        said, self.records[:] = [self._told(record) for record in self.records], []
        return said

    def read(self, *entries, kind="X", header=""):
        entries = [each if kind == "W" or each.startswith("279") else f"279=0|{each}" for each in entries]
        text = f"|35={kind}|34=9|52=20230103-14:00:00{header}|268={len(entries)}|{'|'.join(entries)}"
        self._data.read(parse(text.replace("|", "\x01")), lambda _: Security("PETR4", self._places), self.now)

    @staticmethod
    def _told(record):
        fields = {
            name: getattr(record, name)
            for name in ("price", "trade_id", "high", "low", "close", "settlement", "revision")
        }
        clock = [f"{record.time:%d %H:%M}"] if record.time else []
        return " ".join([record.type, str(record.date.day), *clock, *(f"{n}={v}" for n, v in fields.items() if v)])


def trade(price, trade_id, more=""):
    return f"269=2|270={price}|{TODAY}|1003={trade_id}{more}"


def test_trades_busts_corrections_and_index_values():
    market = Market()
    assert market(trade("23.10", 10), "269=0|270=23", f"269=3|270=104165.74|{TODAY}") == [
        "quote 3 03 10:00 price=23.10 trade_id=10", "quote 3 03 10:00 price=104165.74",
    ]  # fmt: skip
    assert market(f"279=1|{trade('23.20', 10)}") == ["bust 3 trade_id=10", "quote 3 03 10:00 price=23.20 trade_id=10/9"]
    assert market(f"279=2|269=2|1003=10|{TODAY}") == ["bust 3 trade_id=10/9"]
    assert Market(places=3)(trade("2455", 1)) == ["quote 3 03 10:00 price=2.455 trade_id=1"]
    assert market("269=2|270=1|272=20230103|273=90000004") == ["quote 3 03 06:00 price=1"]


@pytest.mark.parametrize(
    ("more", "prints", "counts"),
    [
        ("|277=R X", {}, True),
        ("|277=X PT", {}, False),
        ("|277=1", {}, False),
        ("|277=PT", {"ignore_conditions": []}, True),
        ("|336=6", {}, False),
        ("|336=6", {"after_hours": True}, True),
    ],
)
def test_which_prints_count_is_a_setting_and_the_high_that_one_sets_follows_it(more, prints, counts):
    market = Market(prints=Prints(**prints))
    market(trade(23, 1))
    assert market(f"269=7|270=30|{TODAY}", trade(30, 2, more)) == ["quote 3 03 10:00 price=30 trade_id=2"] * counts


def test_an_after_hours_trade_has_the_next_sessions_date():
    said = Market(prints=Prints(after_hours=True))(trade(23, 1, "|336=6"), header="|75=20230104")
    assert said == ["quote 4 03 10:00 price=23 trade_id=1"]


def test_a_running_high_is_sent_only_if_no_print_explains_it():
    market = Market()
    market.read(f"269=7|270=24|{TODAY}")
    assert market(trade(24, 1)) == ["quote 3 03 10:00 price=24 trade_id=1"]
    assert market(f"269=7|270=24|{TODAY}", f"269=8|270=22|{TODAY}", kind="W") == ["quote 3 03 10:00 low=22"]
    market(trade(99, 2), f"279=2|269=2|1003=2|{TODAY}")
    assert market(f"269=7|270=99|{TODAY}", kind="W") == []
    assert market(f"269=7|270=26|{TODAY}", kind="W") == ["quote 3 03 10:00 high=26"]


@pytest.mark.parametrize(
    ("entry", "header", "said"),
    [
        (f"269=7|270=30|{YESTERDAY}", "|75=20230103", ["quote 2 02 17:00 high=30"]),
        ("269=7|270=30", "|75=20230102", []),
        ("269=7|270=30", "|75=20230103", ["quote 3 03 11:00 high=30"]),
        (f"269=7|270=30|{TODAY}|286=4", "", []),
        ("269=2|270=30|1003=1", "", []),
        (f"269=5|270=30|{TODAY}", "", []),
        (f"269=6|270=30|{YESTERDAY}|731=1", "|75=20230103", []),
    ],
)
def test_nothing_old_in_a_snapshot_is_taken_for_todays(entry, header, said):
    assert Market()(entry, kind="W", header=header) == said


def test_only_final_figures_of_this_session_are_marks_and_a_change_is_a_revision():
    market = Market()
    assert market(f"269=5|270=20|{TODAY}") == []  # Before the first trade, it is yesterday's.
    market(trade(23, 1), f"269=7|270=23|{TODAY}", f"269=8|270=23|{TODAY}")
    for unfit in (
        "269=5|270=9|286=4",
        "269=5|270=9|286=3",
        "269=5|270=9|9325=20230102",
        "269=6|270=9|731=2",
        "269=6|270=9",
    ):
        assert market(f"{unfit}|{TODAY}") == []
    assert market(f"269=6|270=23.1|731=1|{TODAY}") == ["mark 3 settlement=23.1"]
    assert market(f"269=5|270=23|286=1|{TODAY}") == ["mark 3 high=23 low=23 close=23 settlement=23.1"]
    assert market(f"269=5|270=23|286=1|{TODAY}", kind="W") == []
    assert market(f"269=6|270=23.2|731=3|{TODAY}") == ["mark 3 high=23 low=23 close=23 settlement=23.2 revision=1"]
    assert Market()(f"269=6|270=23.2|731=3|{TODAY}") == ["mark 3 settlement=23.2 revision=1"]
    assert Market(marks=False)(f"269=6|270=23.2|731=1|{TODAY}") == []


@pytest.mark.parametrize(
    ("entry", "fault"),
    [
        (trade("23,10", 1), "MDEntryPx (270)"),
        ("269=2|270=1|272=20231303|273=10:00:00", "are not a date and a time"),
        (f"279=2|269=2|{TODAY}", "no TradeID (1003) says which"),
        (trade(1, 1, "|75=20230203"), "cannot be the session"),
    ],
)
def test_a_bad_entry_is_reported_and_the_next_is_read(entry, fault):
    market = Market()
    assert market(entry, trade(23, 2)) == ["quote 3 03 10:00 price=23 trade_id=2"]
    assert fault in market.faults[0]


FIELDS = st.sampled_from([
    *(f"269={kind}" for kind in "235678"), "270=1", "270=", "270=1e99", "272=20230103", "272=00010101", "272=x", "273=23:59:60",
    "273=00:00:00", "273=9", "75=99991231", "75=", "1003=1", "1003=", "286=1", "731=3", "336=6", "48=1", "9325=x",
])  # fmt: skip


@given(
    st.lists(st.tuples(st.sampled_from("0125"), st.lists(FIELDS, max_size=6)), min_size=1, max_size=4), st.booleans()
)
def test_no_entry_crashes_the_feed(entries, is_snapshot):
    said = Market()(
        *("|".join([f"279={action}", *fields]) for action, fields in entries), kind="W" if is_snapshot else "X"
    )
    assert all(each.startswith(("quote", "bust", "mark")) for each in said)


@pytest.mark.parametrize("stream", "XOT")
def test_only_the_electronic_stream_trades_busts_and_has_a_range(stream):
    market, other = Market(), f"|1500={stream}"
    assert market(trade("23", 1, "|1500=E"), f"269=7|270=23|{TODAY}|1500=E", f"269=8|270=23|{TODAY}") == [
        "quote 3 03 10:00 price=23 trade_id=1"
    ]
    figures = [f"269={kind}|270=40|{TODAY}{other}" for kind in "578"]
    assert market(trade("40", 2, other), f"279=2|269=2|1003=1|{TODAY}{other}", *figures) == []
    assert market(trade("40", 3), header=other) == []
    assert (market(f"269=5|270=23|{TODAY}"), market.faults) == (["mark 3 high=23 low=23 close=23"], [])


def test_its_marks_are_the_opinion_of_the_feed():
    market = Market(name="umdf")
    market.read(trade("23", 1), f"269=5|270=23|{TODAY}")
    assert [(each.type, each.vendor) for each in market.records] == [("quote", None), ("mark", "umdf")]


def test_what_is_sent_again_neither_busts_its_own_trade_nor_undoes_a_later_message():
    market, earlier = Market(), "|34=5|43=Y|122=20230103-13:59:00"
    market(trade("23", 1), trade("23", 2), f"279=1|{trade('24', 1)}", f"279=2|269=2|1003=2|{TODAY}")
    assert market(f"269=5|270=24|{TODAY}") == ["mark 3 close=24"]
    assert market(f"279=1|{trade('24', 1)}", header="|34=10|97=Y") == []
    assert market(f"279=1|{trade('30', 1)}", f"279=1|{trade('30', 2)}", f"269=5|270=30|{TODAY}", header=earlier) == []
    assert market("269=2|270=25|1003=3", header=earlier) == ["quote 3 03 10:59 price=25 trade_id=3"]
    assert market(f"279=2|269=2|1003=1|{TODAY}", header=earlier) == ["bust 3 trade_id=1/9"]
