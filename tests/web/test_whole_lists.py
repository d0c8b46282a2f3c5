"""No list is cut, on a desk of 2,000 contracts, in a real browser."""

import csv
import json
import re
from decimal import Decimal
from pathlib import Path

import pytest
from dashboard import choose, click, downloaded, fill, region, rows
from large_desk import FAR, PARTIES
from people import client
from playwright.sync_api import expect
from scenes import bar, command, contract, day_end, mark, quote

pytestmark = pytest.mark.long


def saved(page, within):
    with page.expect_download() as download:
        choose(within, "Save", "CSV")
    with Path(download.value.path()).open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_watch_sorts_filters_pages_and_exports_all_that_are_near(large_desk, visit):
    page = visit(large_desk(), "watch", user="maker")
    watched = region(page, "Contracts")
    expect(watched).to_contain_text("50 of 1,800")
    fill(page, {"Within": "5"})
    page.keyboard.press("Enter")
    expect(watched).to_contain_text("50 of 402")  # On each share, the levels from 1% to 4.99% away.
    for way in ("ascending", "descending"):
        click(watched, "At stake")
        expect(watched.locator(f"[aria-sort={way}]")).to_be_visible()
    expect(rows(watched).first).to_contain_text(re.compile(r"OP-0733.*4\.99%.*66,866"))
    click(watched, "Next")
    expect(watched).to_contain_text("51\u2013100 of 402")
    page.reload()
    expect(watched).to_contain_text("51\u2013100 of 402")
    stakes = [Decimal(row["stake"]) for row in saved(page, watched)]
    assert (len(stakes), stakes) == (402, sorted(stakes, reverse=True))
    watched.get_by_label("Find in this list").fill("credito")
    page.keyboard.press("Enter")
    expect(watched).to_contain_text("50 of 78")

    fill(page, {"Show": "All, by id", "Ended from": "2023-01-06", "Ended to": "2023-01-31"})
    expect(watched).to_contain_text("12 of 12")
    page.goto(page.url.partition("?")[0] + "?ended_from=2023-01-01&contracts.sort=-end_date")
    expect(watched).to_contain_text("50 of 119")
    expect(rows(watched).first).to_contain_text(re.compile(r"Exercised.*2023-01-062023-01-06"))


def test_knocks_that_came_while_the_page_was_cut_off_are_counted_and_listed_by_arrival(large_desk, visit):
    monitor = large_desk()
    page = visit(monitor, "watch", user="maker")
    expect(region(page, "Recent knocks")).to_contain_text("No knock yet")
    page.context.set_offline(True)
    expect(page).to_have_title(re.compile("NO ANSWER"))
    monitor.send(quote(10, "25.44"))
    page.context.set_offline(False)
    expect(page).to_have_title(re.compile(r"^\(26\) Knocked out"))
    page.get_by_role("link", name="26 new: see them all").click()
    expect(rows(page)).to_have_count(26)

    monitor.send(quote(10, "88.30", "09:59:00", "VALE3"))  # An earlier trade, that arrives later.
    expect(region(page, "All knocks")).to_contain_text("50 of 339")
    expect(rows(page).first).to_contain_text("VALE3")
    page.goto(f"{monitor.url}/#/watch?party=Fundo+Beta&underlying=PETR4")
    expect(region(page, "Recent knocks")).to_contain_text("5 of 5")
    own = visit(monitor, "knocks", user="alfa")
    expect(region(own, "All knocks")).to_contain_text("50 of 69")
    assert {row["holder"] for row in saved(own, region(own, "All knocks"))} == {"Fundo Alfa"}


def test_cash_lists_all_that_is_coming_and_nets_by_due_date_as_the_export_does(large_desk, visit):
    monitor = large_desk()
    page = visit(monitor, "cash?start=2023-01-17&end=2023-01-17", user="maker")
    coming = region(page, "Coming expiries")
    expect(coming).to_contain_text("50 of 79")
    click(coming, "Next")
    expect(rows(coming)).to_have_count(29)
    assert [row["amount"] for row in saved(page, coming)] == ["2000.00"] * 60 + [""] * 19

    # The pay date of the corrected exercises has passed, so they and the refunds are due on a later day.
    monitor.send(bar(10, "25"), day_end(10), bar(5, "25.10", revision=1))
    page.goto(f"{monitor.url}/#/cash?start=2023-01-11&end=2023-01-11")
    expect(region(page, "Payments, by due date").first).to_contain_text("50 of 118")
    nets = {row["party"]: row["net"] for row in saved(page, region(page, "by due date and party"))}
    netted = csv.DictReader(downloaded(page, "Export", "Netted CSV").read_text("utf-8-sig").splitlines())
    assert nets == {row["receiver"]: row["amount"] for row in netted} | {"Banco": "-5900.00"}


def test_what_if_lists_every_knock_with_its_party_and_amount_and_labels_partial_totals(large_desk, visit):
    page = visit(large_desk(), "what_if?move=6.17", user="maker")
    knocks = region(page, "Would knock: 519")
    expect(rows(knocks).first).to_contain_text(re.compile(r"OP-0000.*Fundo AlfaBanco.*10\.00-90\.00"))
    click(knocks, "Last page")
    expect(knocks).to_contain_text("501\u2013519 of 519")
    assert len({row["contract_id"] for row in saved(page, knocks)}) == 519
    fill(page, {"Party": "fundo beta"})
    page.keyboard.press("Enter")
    expect(rows(region(page, "by party"))).to_contain_text(
        [re.compile("^Bancoonly its cash with Fundo Beta"), re.compile(r"^Fundo Beta\d")]
    )


def test_an_approver_sees_every_row_the_sender_is_told_and_the_audit_finds_each_contract(large_desk, visit):
    monitor = large_desk(four_eyes=True)
    book = [contract(id=f"N-{n}", premium="0.40", holder=PARTIES[n % 5], expiry=FAR) for n in range(1, 251)]
    book[229] |= {"strike": "1.00", "quantity": "9000000"}
    maker = client(monitor, monitor.tokens["maker"])
    for records in (book, [bar(5, "25.10", revision=1)]):
        assert maker.post("/v1/records", content="\n".join(map(json.dumps, records))).status_code == 202
    sender, page = (visit(monitor, "attention", user=user) for user in ("maker", "checker"))
    dialog, items = page.get_by_role("dialog"), page.locator("ol > li")

    click(items.filter(has_text="250 contract"), "Review")
    for name, first in (("Records", r"#230.*9,000,000"), ("Payments", r"N-230.*3,600,000\.00"), ("Events", "N-230")):
        listed = dialog.get_by_role("group", name=name, exact=True)
        expect(rows(listed).first).to_contain_text(re.compile(first))
        assert len(saved(page, listed)) == (500 if name == "Events" else 250)
    expect(rows(dialog.get_by_role("group", name="Totals by party")).nth(1)).to_contain_text("Fundo Alfa3,619,600.00")
    click(dialog, "Confirm")
    expect(sender.get_by_label("Announcements")).to_contain_text("checker approved your request: 250 contract")

    click(items.filter(has_text="mark PETR4"), "Review")
    expect(rows(dialog.get_by_role("group", name="Prices that it replaces")).last).to_contain_text("Close25.0025.10")
    click(dialog, "Cancel")
    click(items.filter(has_text="mark PETR4"), "Decline")
    fill(dialog, {"Why": "B3 says 25.00"})
    click(dialog, "Confirm")
    sender.reload()
    expect(region(sender, "Work queue")).to_contain_text(
        re.compile("checker declined your request: mark PETR4.*Reason: B3 says 25.00")
    )

    page.goto(f"{monitor.url}/#/contract?id=N-230")
    page.get_by_role("link", name="Who did what").click()
    expect(rows(region(page, "Audit trail"))).to_contain_text([re.compile(r"makercheckerContracts.*250 booked")])
    expect(rows(page)).to_have_count(1)
    assert len(saved(page, region(page, "Audit trail"))[0]["booked"].split(", ")) == 250
    page.goto(f"{monitor.url}/#/audit?user=checker")
    expect(rows(page)).to_contain_text(["Request declined", "Request approved", "250 booked"])
    assert client(monitor, monitor.tokens["alfa"]).get("/desk/audit").status_code == 403


def test_the_work_queue_leads_to_every_item_and_to_every_contract_and_reject_of_one(large_desk, visit):
    monitor = large_desk()
    stale = [contract(id=f"STALE-{n}", underlying="BBAS3", expiry=9) for n in range(70)]
    mistyped = [contract(id=f"ODD-{n}", premium=str(900 + n), expiry=FAR) for n in range(60)]
    monitor.send(mark(5, "24", "BBAS3"), *stale, *mistyped)
    monitor.post(*(command("cancel", f"K{n}", f"NOBODY-{n}") for n in range(55)))
    page = visit(monitor, "attention", user="maker")
    queue = region(page, "Work queue")
    expect(queue.locator("ol > li").first).to_contain_text("959,000.00")
    click(queue, "Next")
    expect(queue.locator(".pager")).to_contain_text(re.compile(r"51\u20136\d of 6\d"))
    queue.get_by_text("70 contracts").click()
    for link, whole in (("10 of 70 · See all", "50 of 70"), ("10 of 55 · See all", "50 of 55")):
        queue.get_by_role("link", name=link).click()
        expect(queue.locator(".pager")).to_contain_text(whole)
        page.go_back()


def test_a_report_is_paged_on_the_screen_and_whole_on_paper(large_desk, visit):
    page = visit(large_desk(), "reports?report=book&date=2023-01-09", user="maker")
    expect(page.locator("main")).to_contain_text("50 of 1,881")
    page.evaluate("() => { window.print = () => (window.printed = document.querySelectorAll('tbody tr').length) }")
    choose(page, "Export", "Print")
    page.wait_for_function("() => window.printed === 1881")
