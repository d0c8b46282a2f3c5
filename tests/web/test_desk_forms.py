"""Forms and tomorrow's workbook, on a desk of 2,000 contracts, in a real browser."""

import re

import pytest
from dashboard import choose, click, fill, region, rows, send
from large_desk import FAR, closes
from playwright.sync_api import expect
from scenes import command, quote, standing

WHY = {"Why": "agreed by phone"}
USUAL = {"Id": "N", "Underlying": "PETR4", "Call or put": "call", "Strike": "23", "Quantity": "1000"}
USUAL |= {"Trade date": "2023-01-09", "Expiry": "2023-01-31", "Holder": "Fundo Alfa", "Writer": "Banco"}
PHONE = {"viewport": {"width": 390, "height": 700}}


def agreed(monitor, name):
    return monitor.http.get("/v1/terms", params={"id": name}).json()["contracts"][0]["agreed"]


def test_on_a_phone_an_error_is_in_view_at_its_field_and_portuguese_figures_are_understood(large_desk, visit):
    monitor = large_desk()
    page = visit(monitor, "watch", user="maker", locale="en-US", **PHONE)
    page.evaluate("localStorage.setItem('locale', 'pt-BR')")  # The browser's own language stays American.
    page.reload()
    choose(page, "Comandos", "Registrar contrato")
    dialog = page.get_by_role("dialog")
    typed = {"id": "N", "underlying": "PETR4", "strike": "R$ 30,50", "quantity": "10.000", "limit": "29", "holder": "A"}
    typed |= {"writer": "B", "trade_date": "9/1/2023", "expiry": "31/02/2027"}
    for name, text in typed.items():
        dialog.locator(f"[name={name}]").fill(text)
    dialog.locator("[name=right]").select_option("call")
    for name, said, mended in (("expiry", "não é uma data", "05032027"), ("limit", "limitador", "1.000.000,00")):
        click(dialog, "Prévia")
        expect(dialog.get_by_role("alert")).to_contain_text(said)
        for each in (dialog.get_by_role("alert"), dialog.locator(f"[name={name}][aria-invalid=true]:focus")):
            expect(each).to_be_in_viewport(ratio=1)
        dialog.locator(f"[name={name}]").fill(mended)
    click(dialog, "Prévia")
    expect(dialog.locator("[name=expiry]")).to_have_value("05/03/2027")
    click(dialog, "Confirmar")
    expect(dialog).to_have_count(0)
    terms = agreed(monitor, "N")
    assert [terms[name] for name in ("strike", "quantity", "limit", "trade_date", "expiry")] == [
        *("30.50", "10000", "1000000.00", "2023-01-09", "2027-03-05")
    ]


@pytest.mark.parametrize(
    ("locale", "read", "refused"),
    [
        (
            "pt-BR",
            {"1.285": "1285", "-0,5": "-0.5", "8/12/2026": "2026-12-08", "2026-12-08": "2026-12-08"},
            ["30.50", "0.500", "1,000.5", "1 0", "12/13/2026", "8/12/26"],
        ),
        (
            "en",
            {"1,285": "1285", "1.285": "1.285", "R$ 1,000.50": "1000.50", "20261208": "2026-12-08"},
            ["30,50", "1.000,5", "8/12/2026", "05032027", "2026-02-30"],
        ),
    ],
)
def test_what_could_be_read_two_ways_is_refused(monitor, visit, locale, read, refused):
    page = visit(monitor, "watch", locale=locale)
    script = """async (text) => {
        const { typedDay, typedNumber } = await import("./static/format.js");
        try { return /^\\d{8}$|\\d[/-]/.test(text) ? typedDay(text) : typedNumber(text) } catch { return null }
    }"""
    assert {text: page.evaluate(script, text) for text in (*read, *refused)} == read | dict.fromkeys(refused)


def test_an_asian_is_booked_by_its_name_with_warnings_and_every_term_is_shown_in_words(large_desk, visit):
    monitor = large_desk()
    page = visit(monitor, "watch", user="maker")
    choose(page, "Actions", "Book a contract")
    dialog = page.get_by_role("dialog")
    fill(dialog, USUAL | {"Underlying": "petr4", "Writer": "fundo alfa"})
    dialog.locator("[name=payoff]").select_option(label="Asian")
    page.keyboard.press("Escape")
    page.keyboard.press("Escape")
    click(dialog, "Preview")
    expect(dialog.get_by_role("alert")).to_contain_text("An Asian needs its averaging dates")
    dialog.get_by_text("More terms").click()
    fill(dialog, {"Averaging dates": "2023-01-20 2023-01-31", "Weights": "300 700", "Settlement lag": "2"})
    click(dialog, "Preview")
    expect(dialog.locator(".warning")).to_have_text(
        [
            re.compile("petr4 has never had a price.*Did you mean PETR4"),
            "Fundo Alfa is both the holder and the writer of N.",
        ]
    )
    terms = re.compile(r"2023-01-20 \u00d7 300.*2023-01-31 \u00d7 700.*Settlement lag \(days\)2")
    send(page, {"Underlying": "PETR4", "Writer": "Banco"}, shows=terms)
    page.goto(f"{monitor.url}/#/contract?id=N")
    for each in ("Asian call", terms):
        expect(region(page, "Terms")).to_contain_text(each)

    click(page, "Amend")
    click(dialog, "Add a barrier")
    send(page, {"Kind": "Knock-out", "Direction": "up", "Monitoring": "discrete", "Level": "40", "Strike": "22", **WHY})
    expect(rows(region(page, "Timeline")).last).to_contain_text(
        re.compile(r"Strike: 23\.00 → 22\.00Barriers: ▲ Out 40\.00 discrete")
    )
    page.goto(f"{monitor.url}/#/structure?id=COLLAR")
    expect(region(page, "Terms: COLLAR/2")).to_contain_text(re.compile(r"Premium.*0\.20.*Price lag \(days\)0"))
    expect(rows(region(page, "Timeline"))).to_have_count(4)

    choose(page, "Actions", "Book a contract")
    dialog.locator("[name=payoff]").select_option(label="target forward")
    send(page, USUAL | {"Id": "TARF", "Fixing dates": "2023-01-20 2023-01-31", "Target": "5,000"}, shows="2023-01-20")
    page.goto(f"{monitor.url}/#/watch?search=TARF")
    expect(rows(region(page, "Contracts"))).to_contain_text(["target forward call"])


def test_a_change_of_shape_keeps_what_was_typed(monitor, visit):
    page = visit(monitor, "watch")
    choose(page, "Actions", "Book a structure")
    dialog = page.get_by_role("dialog")
    strikes = dialog.get_by_label("Strike", exact=True)
    for shape, kept, typed in (
        ("collar", ["", ""], ["23", "27"]),
        ("fence", ["23", "", "27"], ["23", "20", "27"]),
        ("RUBI", ["23", "27"], []),
        ("fence", ["23", "20", "27"], []),
    ):
        dialog.locator("[name=shape]").select_option(label=shape)
        expect(strikes).to_have_count(len(kept))
        assert [each.input_value() for each in strikes.all()] == kept
        for place, text in enumerate(typed):
            strikes.nth(place).fill(text)


@pytest.mark.long
def test_a_command_that_waits_shows_everywhere_and_a_preview_has_only_its_own_cash(large_desk, visit):
    monitor = large_desk()
    page = visit(monitor, "contract?id=OP-0000", user="alfa")
    expect(region(page, "Terms")).to_be_visible()
    monitor.send(command("unwind", "U", "OP-0000", date=12, quantity="40", premium="2"))
    waits = re.compile(r"OP-00002023-01-12UnwindQuantity: 40Banco→ Fundo Alfa2023-01-1380\.00")
    expect(region(page, "Commands that wait")).to_contain_text(waits)
    click(page, "Transfer")
    dialog = page.get_by_role("dialog")
    expect(dialog.locator(".warning")).to_contain_text("Unwind, 2023-01-12, Quantity: 40")
    click(dialog, "Cancel")

    page = visit(monitor, "contract?id=OP-0000", user="maker")
    click(page, "Transfer")
    own = re.compile(r"Once 2023-01-20 has ended.*Paid: R\$ 0\.00.*Transferred")
    send(page, {"Date": "2023-01-20", "New holder": "Fundo Beta", **WHY}, shows=own)
    page.goto(f"{monitor.url}/#/cash")
    expect(rows(region(page, "Commands that wait"))).to_contain_text([waits, "New holder: Fundo Beta"])
    monitor.send(*closes(10), *closes(11), *closes(12))
    expect(rows(region(page, "Commands that wait"))).to_have_count(1)


@pytest.mark.long
def test_a_knock_from_a_running_high_is_undone_by_giving_the_true_range(large_desk, visit):
    monitor = large_desk()
    monitor.send(quote(10, "25.10", high="25.27", low="24.90"))
    page = visit(monitor, "knocks", user="maker")
    expect(rows(page)).to_have_count(3)
    click(page, "This print is wrong")
    send(page, {"High": "25.12"}, shows="Reversal: Knock-out")
    expect(rows(page)).to_contain_text(["reversed"] * 3)
    monitor.send(*closes(10))
    assert not [each for each in standing(monitor.events()) if each["type"] == "knocked_out"]


@pytest.mark.long
def test_tomorrows_workbook_is_compared_with_the_contracts_as_they_are_now(large_desk, visit, tmp_path):
    monitor, book = large_desk(), tmp_path / "book.csv"
    page = visit(monitor, "watch", user="maker")
    dialog, against = page.get_by_role("dialog"), region(page, "Against the monitor")

    def choose_file(lines, extra=""):
        header = "id,underlying,right,strike,quantity,trade_date,expiry,holder,writer,book,Campo 1"
        cells = (f"{name},PETR4,call,{strike},{size},2023-01-02,{FAR},A,B,DAILY,x" for name, strike, size in lines)
        book.write_text("".join(f"{line}{extra}\n" for line in (header, *cells)))
        with page.expect_file_chooser() as chooser:
            dialog.get_by_label("File", exact=True).click()
        chooser.value.set_files(book)

    choose(page, "Actions", "Upload a file")
    choose_file([(name, "23", "1000") for name in "ABCD"] + [("E", "abc", "1000")])
    fill(dialog, {"Campo 1": "(pass over)"})
    expect(region(dialog, "Problems")).to_contain_text("abc")
    choose_file([(name, "23", "1000") for name in "ABCDE"])
    expect(dialog).to_contain_text("Contracts: 5")
    click(dialog, "Confirm")
    expect(dialog).to_have_count(0)
    monitor.send(
        *(command("amend", f"M{name}", name, changes={"strike": "22"}) for name in "AB"),
        command("unwind", "U", "C", date=9, quantity="400", premium="1"),
    )

    choose(page, "Actions", "Upload a file")
    choose_file(
        [("A", "22.00", "1000"), ("B", "23", "1000"), ("C", "23", "600"), ("D", "23", "1000"), ("F", "23", "5")],
        ",Novo",
    )
    expect(dialog.get_by_label("Campo 1")).to_have_value("pass over")
    fill(dialog, {"Novo": "(pass over)"})
    expect(against).to_contain_text("New: 1. Changed: 1. Gone: 1. Unchanged: 3.")
    expect(rows(against.get_by_role("group", name="Changed"))).to_contain_text(["BStrike22.0023.00"])
    expect(dialog.get_by_role("button", name="Confirm")).to_be_disabled()
    click(against.get_by_role("group", name="Gone"), "Cancel the booking")
    fill(cancelling := page.get_by_role("dialog", name="Cancel the booking: E"), WHY)
    for step in ("Preview", "Confirm"):
        click(cancelling, step)
    expect(cancelling).to_have_count(0)
    fill(against, {"The changed rows": "amend them from the trade date (1)", **WHY})
    expect(dialog).to_contain_text("Amendments: 1")
    click(dialog, "Confirm")
    expect(dialog).to_have_count(0)
    terms = monitor.http.get("/v1/terms", params={"id": list("ABEF")}).json()["contracts"]
    assert {each["id"]: (each["agreed"]["strike"], each["status"]) for each in terms} == {
        "A": ("22", "active"),
        "B": ("23", "active"),
        "E": ("23", "cancelled"),
        "F": ("23", "active"),
    }
