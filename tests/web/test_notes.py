"""Notes on the dashboard, in the lists and in the terminal."""

import re

from dashboard import choose, click, fill, region, rows, send
from playwright.sync_api import expect
from scenes import barrier, bars, contract, day_end, knock, note, observation, quote
from servers import gatilho

FAR = "2040-01-03"
DATES = [*(observation(when, "2", "90", "100") for when in (4, 6, 10, 20)), observation(FAR, "2", "90")]


def book(monitor):
    """The coupons so far were missed, paid with that one, and missed."""
    monitor.send(
        note(*DATES, memory=True, knock_in=knock("80")),
        contract(id="OPTION", expiry=FAR, barrier=barrier("up", knock_out="22.55")),
    )
    monitor.send(
        *bars(3, 10, "20.50"), *bars(3, 4, "44", "VALE3"), *bars(5, 6, "46", "VALE3"), *bars(9, 10, "43", "VALE3")
    )
    monitor.send(day_end(10))


def test_a_notes_page_follows_its_members_and_says_what_the_next_observation_would_do(monitor, visit):
    book(monitor)
    page = visit(monitor, "contract?id=C")
    expect(rows(region(page, "Members")).filter(has_text="%").last).to_contain_text(re.compile(r"VALE3 worst.*86\.00%"))
    expect(region(page, "Members").locator("canvas")).to_be_visible()
    expect(rows(region(page, "Observations"))).to_contain_text(
        ["paid later", "4% with those remembered", "remembered", "", ""]
    )
    expect(region(page, "Next observation")).to_contain_text("It would pay no coupon. It would leave 4% remembered.")
    monitor.send(quote(11, "50.10", symbol="VALE3"))
    expect(region(page, "Next observation")).to_contain_text(
        re.compile("coupon of 4%.*called at 100%.*400.00.*10,000.00")
    )

    monitor.send(quote(11, "39.99", "11:00:00", "VALE3"))
    expect(page.locator("#announcements")).to_contain_text("VALE3 79.98% ≤ 80%")
    click(page, "Amend")
    send(page, {"Protection": "90", "Your name": "the desk", "Why": "the term sheet"})
    expect(rows(region(page, "Timeline")).last).to_contain_text("Protection: 0% → 90%")


def test_a_note_is_booked_by_its_period(monitor, visit):
    page = visit(monitor, "watch")
    choose(page, "Actions", "Book a note (COE)")
    dialog = page.get_by_role("dialog")
    fill(dialog, {"Symbol": "PETR4"})
    click(dialog, "Add a member")
    typed = {"Id": "N", "Nominal": "1,000", "Quantity": "10", "Holder": "FUND", "Writer": "BANK", "Symbol": "VALE3"}
    typed |= {"Trade date": "2023-01-02", "Every so many months": "6", "Final observation": "2024-07-02"}
    fill(dialog, typed | {"Coupon (%)": "6", "Call level": "100", "Protection": "100", "Cap": "40"})
    click(dialog, "Preview")
    expect(dialog.get_by_role("alert")).to_contain_text("must be above the strike")
    send(page, {"Cap": "140"}, shows="2024-01-02")
    terms = monitor.events()[0]["terms"]
    assert (terms["underlying"], len(terms["observations"]), terms["cap"]) == ("PETR4 + VALE3", 3, "140")


def test_watch_the_calendar_what_if_and_show_have_notes_beside_options(monitor):
    def get(path, **query):
        return monitor.http.get(path, params=query).raise_for_status().json()

    book(monitor)
    ranked = [(row["id"], row["barrier"], row["stake"]) for row in get("/desk/watch")["contracts"]]
    assert ranked == [("C", "knock_in", "2000.00"), ("OPTION", "knock_out", "0.00"), ("C", "call", "10000.00")]
    assert [row["id"] for row in get("/v1/contracts", underlying="VALE3")["contracts"]] == ["C"]
    assert {each["contract_id"] for each in get("/v1/events", underlying="VALE3")["events"]} == {"C"}
    calendar = get("/v1/reports/calendar", start="2023-01-11", end="2023-01-31")
    assert "2023-01-20" in str(calendar) and "observation" in str(calendar)
    moved = get("/v1/what-if", move="-10", underlying="VALE3")
    assert [(each["contract_id"], each["level"], each["in_percent"]) for each in moved["knocks"]] == [("C", "80", True)]
    assert [each["change"] for each in moved["contracts"]] == ["-2260.00"]
    monitor.send(note(*DATES[3:], id="D", members=[("VALE3", "50"), ("ITUB4", "30")], knock_in=knock("80")))
    (level,) = get("/desk/underlying", symbol="VALE3")["ladders"][0]["levels"]
    assert (level["level"], level["contracts"], level["stake"]) == ("40", 2, "4000.00")
    shown = gatilho("show", "C", "--url", monitor.url).stdout
    assert [each for each in ("PETR4 + VALE3", "coupon", "400.00") if each not in shown] == []
