"""An analyst's day in the browser, with no JSON typed. Only the market's feed comes by the API."""

import re

import pytest
from dashboard import choose, click, downloaded, fill, region
from dashboard import send as send_form
from large_desk import with_users
from people import act_as
from playwright.sync_api import expect
from scenes import bar, bars, day_end, paid, quote

from desk import ROWS, desk_book

SIGNED = {"Your name": "the desk", "Why": "agreed by phone"}


@pytest.mark.parametrize(
    "where", ["one process", pytest.param("Kafka, two workers and four eyes", marks=pytest.mark.long)]
)
def test_from_the_upload_to_the_export(request, where, visit, tmp_path):
    if where == "one process":
        monitor, second, signed, confirm = request.getfixturevalue("monitor"), None, SIGNED, "Confirm"
        page = visit(monitor, "watch")
    else:
        (tokens, env), worker = with_users(tmp_path), request.getfixturevalue("worker")
        monitor, other = (act_as(worker(env=env), tokens["feed"]).start() for _ in range(2))
        monitor.tokens = other.tokens = tokens
        page, second = visit(monitor, "watch", user="maker"), visit(other, "attention", user="checker")
        signed, confirm = {"Why": SIGNED["Why"]}, "Send for approval"

    def approve(shows=""):
        """On the other worker."""
        if second:
            click(second, "Review")
            expect(second.get_by_role("dialog")).to_contain_text(shows)
            click(second.get_by_role("dialog"), "Confirm")
            expect(second.get_by_role("button", name="Review")).to_have_count(0)

    def feed(*records):
        """It returns once these, and all records before them, have been applied."""
        if records:
            monitor.send(*records)
        monitor.http.get("/desk/frame", headers={"gatilho-fresh": "true"}).raise_for_status()

    def send(page, fields=None, shows=""):
        feed()
        send_form(page, fields, shows, confirm)
        approve(shows)

    dialog, queue = page.get_by_role("dialog"), region(page, "Work queue")
    badge = page.get_by_role("link", name="Attention").locator(".count")

    # The desk's own workbook. OP-1 is a call at 23.00 that ends at 24.15, and OP-2 a put at 25 that begins at 22.50.
    vanilla = ROWS[0] | {
        "Nº Operação": "OP-3",
        "Ativo": "ITUB4",
        "Tipo Barreira": "-",
        "Barreira": None,
        "Rebate": None,
    }
    (book := tmp_path / "posição.xlsx").write_bytes(
        desk_book([*ROWS, vanilla, vanilla | {"Nº Operação": "OP-4", "Strike": "abc"}])
    )
    choose(page, "Actions", "Upload a file")
    fill(dialog, {"File": book})
    expect(dialog).to_contain_text("Answer the marked questions")
    expect(dialog.get_by_label("Cliente")).to_have_value("counterparty")
    fill(dialog, {"Our own name": "Banco", "A level in % is of": "Strike", "Monitoring, for all rows": "continuous"})
    fill(dialog, {'"Compra" in': "we buy (we hold it)", '"Venda" in': "we sell (we write it)"})
    expect(region(dialog, "Problems")).to_contain_text(re.compile(r"posição.xlsx, sheet Posição, row 7.*Strike"))
    expect(dialog.get_by_role("button", name=confirm)).to_be_disabled()
    assert monitor.events() == []
    fill(dialog, {"Send the good rows": True})
    click(dialog, confirm)
    expect(page.get_by_label("Announcements")).to_contain_text("Rejected: 1.")
    approve("OP-3")

    # A bad print knocks OP-1 out, and is busted.
    feed(*bars(2, 16, "23.50"), *bars(2, 16, "24", "VALE3"), *bars(2, 16, "25", "ITUB4"), day_end(16))
    feed(quote(17, "23.60"), quote(17, "236.10", "10:05:00"), quote(17, "23.70", "10:06:00"))
    expect(page).to_have_title("(1) Knocked out: OP-1 · Gatilho")
    knocks = region(page, "Recent knocks")
    click(knocks, "This print is wrong")
    send(page, shows="Reversal: Knock-out")
    expect(knocks).to_contain_text(re.compile(r"OP-1 reversed.*the bust of PETR4 at 236.10"))
    expect(page).to_have_title(re.compile(r"\(2\) Knock-out reversed: OP-1"))
    click(page, "Dismiss")

    # The day is closed without the prices of PETR4 and ITUB4.
    feed(bar(17, "24", "VALE3"))
    choose(page, "Actions", "Close a day")
    send(page, {"Date": "2023-01-17"}, shows="Paid: R$ 0.00")
    page.get_by_role("link", name="Attention").click()
    items = queue.locator("ol > li")
    expect(items.locator("h3")).to_have_text(
        ["Stale price · ITUB4", *[re.compile("PETR4")] * 2, "Rejected: 1 · posição.xlsx, sheet Posição"]
    )
    expect(items.first).to_contain_text("R$ 20,000.00 held back")
    expect(badge).to_have_text("4")

    # PETR4's close comes late, and ITUB4's stale one is accepted.
    click(items.filter(has_text="Stale price · PETR4"), "Supply a price")
    send(page, {"Close": "23.80", "High": "23.90", "Low": "23.55"}, shows="Paid: R$ 8,000.00")
    expect(badge).to_have_text("2")
    click(items.first, "Accept for all that share it")
    send(page, signed, shows="Paid: R$ 20,000.00")
    click(items.last, "Acknowledge")
    click(dialog, "Confirm")
    expect(queue).to_contain_text("Nothing waits for you.")
    expect(badge).to_have_count(0)

    # The close was mistyped. Its correction brings a refund.
    page.get_by_role("searchbox", name="Search").fill("op-1")
    page.keyboard.press("Enter")
    click(region(page, "Timeline").get_by_role("row").filter(has_text="in the money, at 23.8"), "Correct the price")
    send(page, {"Close": "23.60"}, shows="Paid: R$ 6,000.00. Paid back: R$ 8,000.00")
    page.goto(f"{monitor.url}/#/cash?start=2023-01-18&end=2023-01-18")
    expect(region(page, "By day and pair").locator("tbody tr")).to_have_text(
        ["2023-01-18BancoFundo Alfa8,000.00", "2023-01-18Fundo AlfaBanco34,000.00"]
    )
    assert sorted(paid(each for each in monitor.payments() if each["reason"] != "premium")) == [
        *("Banco pays 8000.00", "Fundo Alfa pays 20000.00", "Fundo Alfa pays 6000.00", "Fundo Alfa pays 8000.00")
    ]
    assert "2023-01-18,Fundo Alfa,Banco,26000.00" in downloaded(page, "Export", "Netted CSV").read_text()

    # The export reconciles, and a statement that has the old amount does not.
    (statement := tmp_path / "statement.csv").write_text("contract_id,amount\nOP-1,8000.00\nOP-3,20000.00\n")
    export = downloaded(page, "Export", "Payments CSV")
    choose(page, "Actions", "Reconcile a statement")
    for file, said in ((export, "Breaks: 0."), (statement, re.compile(r"Breaks: 1.*OP-1.*6,000.008,000.00"))):
        fill(dialog, {"File": file})
        click(dialog, "Compare")
        expect(region(dialog, "Breaks")).to_contain_text(said)
