"""Going live, paying and reporting, in a real browser."""

from dashboard import choose, click, downloaded, fill, region, send
from playwright.sync_api import expect
from scenes import bar, barrier, contract, day_end, paid, quote, standing
from treasurer import check_runs

SIGNED = {"Your name": "the desk", "Why": "agreed by phone"}
OPENED = {"The old system's last day": "2023-01-10", "The terms given are": "those of that day"}


def test_an_old_book_is_not_uploaded_until_its_opening_is_given(monitor, visit, tmp_path):
    monitor.send(day_end(10))
    header = "id,asset,underlying,right,strike,quantity,premium,trade_date,expiry"
    (book := tmp_path / "book.csv").write_text(f"{header}\nC,equity,PETR4,call,23,1000,2,2022-06-01,2023-06-01")
    page = visit(monitor, "watch")
    choose(page, "Actions", "Upload a file")
    fill(dialog := page.get_by_role("dialog"), {"File": book})
    expect(dialog).to_contain_text("They would raise R$ 2,000.00")
    expect(dialog.get_by_role("button", name="Confirm")).to_be_disabled()
    fill(dialog, OPENED)
    click(dialog, "Confirm")
    expect(dialog).to_have_count(0)
    assert [event["terms"]["opening"]["terms"] for event in monitor.events()] == ["as_of_date"]


def test_a_contract_is_booked_as_knocked_in_found_by_its_reference_and_restructured(monitor, visit):
    page = visit(monitor, "watch")
    choose(page, "Actions", "Book a contract")
    dialog = page.get_by_role("dialog")
    fill(dialog, {"Id": "C", "Underlying": "PETR4", "Call or put": "call", "Strike": "23", "Quantity": "1000"})
    fill(dialog, {"Trade date": "2023-01-02", "Expiry": "2023-01-17", "Holder": "FUND", "Writer": "BANK"})
    click(dialog, "Add a barrier")
    fill(dialog, {"Kind": "Knock-in", "Direction": "up", "Monitoring": "discrete", "Level": "25"})
    for part in ("More terms", "From another system"):
        dialog.get_by_text(part).click()
    send(page, {"Product code": "P7", "References": "b3=23A1; boleta=7", **OPENED, "Had knocked in on": "2023-01-05"})
    page.get_by_role("searchbox", name="Search").fill("23a1")
    page.get_by_role("link", name="23A1").click()
    page.get_by_role("link", name="C", exact=True).first.click()
    expect(region(page, "Terms")).to_contain_text("b3: 23A1")
    click(page, "Restructure")
    send(page, {"From the start of": "2023-01-12", "Fee": "150", "Payer": "FUND", "Strike": "22", **SIGNED})
    monitor.send(bar(17, "24"), day_end(17))
    assert paid(monitor.payments()) == ["FUND pays 150.00", "BANK pays 2000.00"], standing(monitor.events())


def test_a_run_is_made_fails_is_made_again_and_settles(monitor, visit):
    monitor.send(contract(premium="2"))
    page = visit(monitor, "cash")
    for button, fields in (("Mark failed", {}), ("Mark settled", {"The bank's reference": "TED-1"})):
        click(page, "Make a payment run")
        send(page, {"Your name": "the desk"}, shows="R$ 2,000.00 in all")
        expect(region(page, "Instructions")).to_contain_text("Sent")
        assert "FUND,BANK,2000.00" in downloaded(page, "Export", "Instructions (CSV)").read_text()
        click(page, button)
        send(page, fields | SIGNED)
    expect(region(page, "Instructions")).to_contain_text("TED-1")
    assert [each["state"] for each in check_runs(monitor.http, monitor.payments())] == ["failed", "settled"]


def test_each_report_has_a_page_that_prints_without_the_frame(monitor, visit):
    monitor.send(contract(premium="2", barrier=barrier("up", knock_out="28")), quote(3, "28.05"))
    page = visit(monitor, "contract?id=C")
    page.get_by_role("link", name="A knock's certificate").click()
    expect(page.locator("main")).to_contain_text("live trade")
    assert "28.05" in downloaded(page, "Export", "HTML").read_text()
    for report, shows in (("calendar", "2,000.00"), ("statement", "-2,000.00"), ("book", "PETR4")):
        page.goto(f"{monitor.url}/#/reports?report={report}&party=FUND&start=2023-01-01&end=2023-01-31&date=2023-01-02")
        expect(page.locator("main")).to_contain_text(shows)
    page.emulate_media(media="print")
    expect(page.locator("header")).to_be_hidden()
