"""The dashboard, in a real browser."""

import re
from pathlib import Path

from playwright.sync_api import expect
from scenes import action, average, bar, barrier, contract, day_end, leg, mark, paid, quote, single, structure, told

import gatilho.web

KNOCK_OUT = contract(
    id="KO-1", barrier=barrier("up", knock_out="28", end="2040-01-03"), expiry="2040-01-03", rebate="0.10"
)


def test_a_quote_turns_into_a_knock_on_an_open_page(monitor, visit):
    monitor.send(KNOCK_OUT, KNOCK_OUT | {"id": "FAR", "barrier": barrier("down", knock_in="20")}, quote(3, "27.72"))
    page = visit(monitor, "watch")
    watched, knocks = (page.get_by_role("region", name=name) for name in ("Contracts", "Recent knocks"))
    expect(watched.locator("tbody tr")).to_contain_text(
        [re.compile(r"KO-1.*28\.00.*1\.01%.*27\.72.*rebate 100\.00"), "FAR"]
    )
    monitor.send(quote(3, "28.05", "10:07:00"))
    expect(knocks).to_contain_text(re.compile(r"KO-1.*provisional.*28\.05"))
    expect(watched).not_to_contain_text("KO-1")
    monitor.send(day_end(3))
    expect(knocks).not_to_contain_text("provisional")
    page.get_by_label("Status").select_option("knocked_out")
    expect(watched.locator("tbody tr")).to_contain_text(["KO-1"])


def test_a_pending_valuation_is_mended_through_the_form_by_keyboard_in_portuguese(monitor, visit):
    monitor.send(contract(asset="commodity", underlying="BGIF23", strike="280"), day_end(17))
    page = visit(monitor, "attention", locale="pt-BR")
    pending = page.get_by_role("region", name="Pendentes de avaliação")
    expect(pending).to_contain_text("BGIF23 17/01/2023")
    pending.get_by_role("button", name="Informar cotação").press("Enter")
    page.keyboard.type("1.285\n")
    expect(page.get_by_role("alert")).to_contain_text("não é um número")
    page.get_by_label("Cotação", exact=True).fill("285,50")
    page.keyboard.press("Enter")
    expect(pending).to_contain_text("Nada pendente")
    assert told(monitor.events()[-1]) == "settlement exercise 5500.00"
    page.goto(f"{monitor.url}/#/cash?start=2023-01-18&end=2023-01-18")
    expect(page.locator("main")).to_contain_text("-5.500,00")
    with page.expect_download() as download:
        page.get_by_role("button", name="Exportar CSV").click()
    assert ";5500,00;" in Path(download.value.path()).read_text()


def test_a_doubt_shows_the_cash_that_waits_and_is_accepted_or_mended_on_attention(monitor, visit):
    monitor.send(contract(), contract(id="D"), mark(16, "25"), day_end(17))
    page = visit(monitor, "attention")
    doubts = page.get_by_role("region", name="Doubts")
    expect(doubts).to_contain_text("Contracts doubted: 2. Held back: R$ 4,000.00.")
    expect(doubts).to_contain_text("Send the price of PETR4 for 2023-01-17")
    for button, fields, left in (
        ("Accept the contract", {"by": "desk", "why": "agreed"}, "Held back: R$ 2,000.00"),
        ("Supply", {"close": "24"}, "Nothing is doubted"),
    ):
        doubts.get_by_role("button", name=button).first.click()
        for name, value in fields.items():
            page.locator(f"dialog [name={name}]").fill(value)
        page.get_by_role("button", name="Confirm").click()
        expect(doubts).to_contain_text(left)
    assert paid(monitor.payments()) == ["BANK pays 2000.00", "FUND pays 2000.00", *["BANK pays 1000.00"] * 2]
    page.goto(f"{monitor.url}/#/cash?start=2023-01-18&end=2023-01-18")
    expect(page.get_by_role("region", name="Payments, by due date")).to_contain_text("pay-back")
    with page.expect_download() as download:
        page.get_by_role("button", name="Netted CSV").click()
    assert "2023-01-18,BANK,FUND,2000.00" in Path(download.value.path()).read_text()


def test_a_contract_shows_its_chart_its_reversals_its_working_and_its_past(monitor, visit):
    name = "<img src=x onerror=alert(1)>"
    terms = contract(id=name, holder=name, barrier=barrier("up", knock_in="24"), average=average(10, 17))
    monitor.send(
        terms, action(5, ("dividend", "1")), mark(9, "24"), mark(16, "25"), day_end(17), mark(16, "26", revision=1)
    )
    page = visit(monitor, "watch?all=true")
    page.get_by_role("region", name="Contracts").get_by_role("link", name=name).click()
    expect(page.get_by_role("heading", level=1)).to_have_text(f"{name} Exercised")
    expect(page.locator("canvas")).to_be_visible()
    expect(page.locator("s")).to_contain_text(["Exercise R$ 2,500.00"])
    page.get_by_text("Why").last.click()
    expect(page.locator("details[open]")).to_contain_text("cut(3.00 * 1000, 2)")
    page.get_by_label("State as of").fill("2023-01-04")
    expect(page.get_by_role("heading", level=1)).to_contain_text("Awaiting knock-in")
    expect(page.get_by_role("region", name="Terms")).to_contain_text("Strike23.00")
    assert page.locator("img").count() == 0


def test_a_structure_is_one_page_and_each_of_a_contracts_levels_is_watched(monitor, visit):
    far = {"expiry": "2040-01-03"}
    corridor = [single("out", "up", "30"), single("out", "down", "22")]
    legs = leg("bought", "put", "95", premium="0.50"), leg("sold", "call", "110", barriers=[single("in", "up", "120")])
    touch = contract(id="T", payoff="touch", payout="1", right=None, strike=None, barriers=corridor, **far)
    monitor.send(structure(*legs, name="collar", percent_of=2, **far), touch, bar(2, "23"), day_end(2))
    page = visit(monitor, "watch")
    rows = page.get_by_role("region", name="Contracts").locator("tbody tr")
    expect(rows).to_contain_text(
        [re.compile(r"T.*touch.*22\.00"), re.compile(r"S/2.*27\.60"), re.compile(r"T.*30\.00")]
    )
    page.get_by_role("link", name="S", exact=True).click()
    expect(page.get_by_role("region", name="Legs")).to_contain_text(re.compile(r"bought: put21\.85.*sold: call25\.30"))
    expect(page.get_by_role("region", name="Net cash")).to_contain_text("2023-01-03FUNDBANK500.00")
    expect(page.get_by_role("region", name="Payoff at expiry")).to_contain_text("If ▲ 27.60 is touched")
    page.get_by_role("link", name="S/2").click()
    expect(page.get_by_role("region", name="Terms")).to_contain_text("25.30 110% of the price of 2023-01-02")
    expect(page.get_by_role("region", name="Timeline")).to_contain_text("Strike set")


def test_with_a_token_a_file_is_uploaded_a_suspect_mark_corrected_and_a_day_closed(serve, visit, tmp_path):
    token = "a-token-that-operates"
    monitor = serve("--data-dir", tmp_path / "data", env={"GATILHO_OPERATOR_TOKENS": token}).start()
    monitor.http.headers["authorization"] = f"Bearer {token}"
    monitor.send(contract(), contract(id="D"), KNOCK_OUT | {"barrier": barrier("down", knock_out="20")})
    (tmp_path / "prices.csv").write_text("symbol,date,close\nPETR4,2023-01-16,24\nPETR4,2023-01-17,240\n")
    page = visit(monitor, "attention")

    def fill_in(button, **fields):
        if button:
            page.get_by_role("button", name=button).first.click()
        for name, value in fields.items():
            control = page.locator(f"dialog [name={name}]")
            control.set_input_files(value) if name == "file" else control.fill(value)
        page.get_by_role("button", name="Confirm").click()
        expect(page.locator("dialog")).to_have_count(0)

    fill_in(None, token=token)
    expect(page.get_by_role("region", name="No recent price")).to_contain_text("PETR4")
    monitor.http.put(
        "/v1/feeds/fix", json={"kind": "fix", "state": "partial", "detail": "no <b>X</b>", "price_age": 125}
    )
    expect(page.get_by_role("region", name="Feeds").get_by_role("row").last).to_have_text("fixno <b>X</b>partial2 min0")
    fill_in("Upload a file", file=tmp_path / "prices.csv")
    fill_in("Correct", close="24.50")
    fill_in("Block exercise", contract_id="D", by="desk", why="the holder asked")
    fill_in("Close a day", date="2023-01-17")
    assert [told(event) for event in monitor.events()[-3:]] == ["exercised", "settlement exercise 1500.00", "expired"]
    page.get_by_role("link", name="Underlying").click()
    expect(page.locator("tbody tr")).to_contain_text(
        [re.compile(r"24\.50.*Last"), re.compile(r"20\.00.*18\.36%.*1,000")]
    )


def test_every_word_that_the_pages_ask_for_is_there_in_both_languages():
    static = Path(gatilho.web.__file__).with_name("static")
    known = set(re.findall(r'^  (\w+): \[".+", ".+"\],$', (static / "words.js").read_text(), re.MULTILINE))
    scripts = (path.read_text() for path in static.rglob("*.js") if "uplot" not in path.parts)
    assert {word for script in scripts for word in re.findall(r'\bt\("(\w+)"', script)} - known == set()
