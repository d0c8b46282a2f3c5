"""Prices that stop, come late or are busted, notices that are refused, and a monitor that hangs."""

import random
import re
import signal
from datetime import datetime

import pytest
from dashboard import click, region, rows
from playwright.sync_api import expect
from ports import until
from receivers import Receiver
from scenes import action, barrier, bust, contract, day_end, mark, quote

from gatilho.desk.attention.stale import is_dead
from gatilho.state.views.feed_status import FeedStatus

WATCHED = contract(barrier=barrier("up", knock_out="30"), expiry="2040-01-03")


def last_prices(monitor):
    """As Watch, the contract, its underlying and What if have it."""

    def get(path):
        return monitor.http.get(path, headers={"gatilho-fresh": "true"}).raise_for_status().json()

    lasts = get("/desk/watch")["contracts"][0], get("/desk/contract?id=C"), get("/desk/underlying")["ladders"][0]
    return {*(float(each["last"]["price"]) for each in lasts), float(get("/v1/what-if?move=1")["prices"][0]["last"])}


@pytest.mark.long
def test_each_outage_of_a_feed_has_a_banner_a_title_and_a_badge(large_desk, visit):
    monitor = large_desk()
    page, limited = (visit(monitor, "attention", user=user) for user in ("maker", "alfa"))
    banner, item = page.locator("#banners .problem"), page.locator("ol > li", has_text="A feed is down")
    for _ in range(2):
        monitor.http.put("/v1/feeds/b3", json={"kind": "fix", "state": "failing"}).raise_for_status()
        expect(page).to_have_title("⚠ PRICES STOPPED · Attention · Gatilho")
        expect(limited.locator("#banners")).to_have_text(re.compile(r"^Live prices have stopped[^:]*$"))
        click(item, "Acknowledge")
        click(page.get_by_role("dialog"), "Confirm")
        expect(item).to_have_count(0)
        expect(banner).to_contain_text("Feeds that are down: b3.")
        monitor.http.put("/v1/feeds/b3", json={"kind": "fix", "state": "live", "price_age": 0}).raise_for_status()
        expect(banner).to_have_count(0)

    page.goto(f"{monitor.url}/#/watch")
    rows(region(page, "Contracts")).last.scroll_into_view_if_needed()
    monitor.process.send_signal(signal.SIGSTOP)
    expect(page).to_have_title("⚠ NO ANSWER · Watch · Gatilho")
    expect(banner).to_be_in_viewport(ratio=1)
    monitor.process.send_signal(signal.SIGCONT)
    expect(page).not_to_have_title(re.compile("NO ANSWER"))


@pytest.mark.parametrize(
    ("status", "in_session", "at_night"),
    [
        ({"state": "live", "price_age": 20}, False, False),
        ({"state": "live", "price_age": 400}, True, False),
        ({"state": "stopped"}, True, False),
        ({"state": "silent"}, True, True),
        ({"state": "failing", "kind": "fetch"}, False, False),
    ],
)
def test_a_feed_may_rest_only_outside_trading_hours(status, in_session, at_night):
    feed, times = FeedStatus(**{"kind": "fix"} | status), ("10T14", "10T20", "14T14")  # The 14th is a Saturday.
    assert [is_dead(feed, datetime.fromisoformat(f"2023-01-{each}:00-03:00")) for each in times] == [
        in_session,
        at_night,
        at_night,
    ]


def test_a_late_trade_and_a_bust_leave_one_last_price_on_every_page(monitor):
    monitor.send(WATCHED, mark(2, "24"), quote(3, "31"))
    assert monitor.http.get("/desk/watch").json()["contracts"] == []
    for records, last in (
        ([bust(3, "31")], 24),  # The day's only trade.
        ([quote(3, "23", "10:01:00"), quote(3, "27", "10:02:00"), quote(3, "25", "10:03:30")], 25),
        ([quote(3, "26", "10:03:10")], 25),
        ([quote(3, "24", "10:02:30")], 25),
        ([quote(3, "25.50", "10:04:00"), quote(3, "24.50", "10:01:30")], 25.5),
        ([bust(3, "25.50", "10:04:00")], 25),
    ):
        monitor.send(*records)
        assert last_prices(monitor) == {last}, records


def test_an_ex_date_moves_the_level_and_the_price_together(monitor):
    monitor.send(WATCHED, mark(2, "24"), action(4, ("split", "100")), day_end(2))
    for records, level, last in (
        ([mark(3, "24"), day_end(3)], "30", 24),
        ([day_end(4)], "15", 12),
        ([quote(5, "12")], "15", 12),
    ):
        monitor.send(*records)
        (row,) = monitor.http.get("/desk/watch").json()["contracts"]
        assert (row["level"], row["distance"], last_prices(monitor)) == (level, "25.00", {last})


def test_a_feed_that_reconnects_with_a_shuffled_backlog_gives_one_knock_and_the_newest_price(worker, topics):
    monitor, dice = worker().start(), random.Random(1)
    monitor.send(WATCHED, contract(id="K", barrier=barrier("up", knock_out="26"), expiry="2040-01-03"), mark(2, "24"))
    backlog = [quote(3, f"{24 + dice.randrange(150) / 100:.2f}", f"10:{n // 60:02}:{n % 60:02}") for n in range(1_800)]
    backlog[700]["price"], backlog[900]["price"] = "26.10", "26.50"
    topics.send("quotes", quote(3, "25.01", "10:30:00"))
    monitor.http.get("/desk/frame", headers={"gatilho-fresh": "true"}).raise_for_status()
    until(lambda: last_prices(monitor) == {25.01}, "the first trade after the outage")
    dice.shuffle(backlog)
    topics.send("quotes", *backlog)

    topics.send("quotes", quote(3, "29", "10:00:00.5"))
    until(lambda: monitor.http.get("/desk/knocks").json()["knocks"], "the knock")

    def trades():
        return [each["price"] for each in monitor.http.get("/desk/underlying").json()["ladders"][0]["trades"]]

    until(lambda: "29" in trades(), "the last of the backlog")
    assert [(each["contract_id"], each["type"]) for each in monitor.events() if each["seq"] > 1] == [
        ("K", "knocked_out")
    ]
    assert last_prices(monitor) == {25.01}


def test_a_refused_notice_is_on_attention_with_its_reason_and_is_sent_again_from_there(serve, visit, tmp_path):
    with Receiver() as receiver:
        receiver.status = 404
        (tmp_path / "notices.toml").write_text(f'[[slack]]\nname = "chat"\nurl = "{receiver.url}/room"')
        monitor = serve("--data-dir", tmp_path, env={"GATILHO_NOTICES": tmp_path / "notices.toml"}).start()
        monitor.send(mark(2, "29"), WATCHED, quote(3, "30"))
        page = visit(monitor, "attention")
        expect(page.locator("main")).to_contain_text("Notices set aside: 1")
        page.get_by_role("link", name="See all").click()
        expect(rows(page).filter(has_text="Knock-out (provisional): C")).to_contain_text("HTTP 404: no room at /room")
        receiver.status = 200
        click(page, "Send again")
        page.get_by_role("dialog").get_by_role("textbox").press("Enter")
        until(lambda: receiver.bodies("/room"), "the notice")
        expect(page.locator("main")).not_to_contain_text("Notices set aside")
