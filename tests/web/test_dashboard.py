"""The dashboard, in a real browser."""

import re
from pathlib import Path
from typing import get_args

from dashboard import click, downloaded, fill, region, send
from playwright.sync_api import expect
from scenes import action, average, bar, barrier, command, contract, day_end, leg, mark, quote, single, structure, told

import gatilho.web
from gatilho.engine.partition.storage import AlertKind
from gatilho.models.events import BlockerReason, DoubtReason, Status
from gatilho.models.records import RECORD_TYPES
from gatilho.words.catalogue import entries

KNOCK_OUT = contract(
    id="KO-1", barrier=barrier("up", knock_out="28", end="2040-01-03"), expiry="2040-01-03", rebate="0.10"
)


def test_a_quote_turns_into_a_knock_on_an_open_page(monitor, visit):
    monitor.send(KNOCK_OUT, KNOCK_OUT | {"id": "FAR", "barrier": barrier("down", knock_in="20")}, quote(3, "27.72"))
    page = visit(monitor, "watch")
    watched, knocks = region(page, "Contracts"), region(page, "Recent knocks")
    first = re.compile(r"KO-1.*FUNDBANK.*28\.00.*27\.72.*1\.01%near.*23,000.*5,000rebate 100\.00")
    expect(watched.locator("tbody tr")).to_contain_text([first, "FAR"])
    click(watched, "At stake")
    expect(watched.locator("tbody tr")).to_contain_text(["FAR", "KO-1"])
    page.get_by_label("Party").fill("fund")
    page.keyboard.press("Enter")
    expect(page).to_have_url(f"{monitor.url}/#/watch?contracts.sort=stake&party=FUND")
    monitor.send(quote(3, "28.05", "10:07:00"))
    expect(knocks).to_contain_text(re.compile(r"KO-1.*provisional.*28\.05"))
    expect(watched).not_to_contain_text("KO-1")
    monitor.send(day_end(3))
    expect(knocks).not_to_contain_text("provisional")
    page.get_by_label("Status").select_option("knocked_out")
    expect(watched.locator("tbody tr")).to_contain_text(["KO-1"])


def test_a_hidden_tab_still_announces_a_knock_by_its_title_a_sound_and_the_desktop(monitor, visit):
    monitor.send(KNOCK_OUT, KNOCK_OUT | {"id": "OLD", "barrier": barrier("up", knock_out="25")}, quote(3, "26"))
    page = visit(monitor, "cash")
    # A browser with no screen has no speaker and no desktop, so what the page asks of them is recorded.
    page.evaluate("""() => {
        window.heard = [];
        OscillatorNode.prototype.start = OscillatorNode.prototype.stop = () => heard.includes("sound") || heard.push("sound");
        window.Notification = class { static requestPermission = async () => "granted"; constructor(title) { heard.push(title) } };
    }""")
    page.get_by_text("Settings").click()
    fill(page, {"Play a sound": True, "Notify on the desktop": True})
    expect(page.get_by_role("heading", level=1)).to_have_text("Cash")
    page.evaluate("() => { heard.length = 0; Object.defineProperty(document, 'hidden', { value: true }) }")
    monitor.send(quote(3, "28.05", "10:07:00"))
    expect(page).to_have_title("(1) Knocked out: KO-1 · Gatilho")
    assert page.evaluate("heard") == ["sound", "Knocked out: KO-1"]


def test_a_pending_valuation_is_mended_by_keyboard_and_explained_and_exported_in_portuguese(monitor, visit):
    monitor.send(contract(asset="commodity", underlying="BGIF23", strike="280"), day_end(17))
    page = visit(monitor, "attention", locale="pt-BR")
    queue = region(page, "Fila de trabalho")
    expect(queue).to_contain_text(re.compile("BGIF23 17/01/2023.*C está registrado sobre este ativo, que nunca teve"))
    queue.get_by_role("button", name="Informar cotação").first.press("Enter")
    expect(page.get_by_label("Preço de ajuste")).to_be_focused()
    page.keyboard.type("285.50\n")
    expect(page.get_by_role("alert")).to_contain_text("não é um número")
    page.get_by_label("Preço de ajuste").fill("285,50")
    page.keyboard.press("Enter")
    expect(region(page, "Prévia")).to_be_focused()
    page.get_by_role("button", name="Confirmar").press("Enter")
    expect(queue).to_contain_text("Nada à sua espera")
    assert told(monitor.events()[-1]) == "settlement exercise 5500.00"
    page.goto(f"{monitor.url}/#/contract?id=C")
    expect(region(page, "Histórico")).to_contain_text("a cotação oficial de BGIF23 em 17/01/2023, revisão 0")
    expect(page.locator("pre").last).to_contain_text(
        re.compile(r"ganho = cotação - preço_de_exercício.*= 285,50 - 280.*truncar\(", re.S)
    )
    page.goto(f"{monitor.url}/#/cash?start=2023-01-18&end=2023-01-18")
    expect(page.locator("main")).to_contain_text("-5.500,00")
    exported = downloaded(page, "Exportar", "Liquidações CSV").read_text("utf-8-sig")
    assert re.match(r"Data de liquidação;Contrato;Motivo.*;C;exercício;5500,00;BANK;FUND;C:\d;não", exported, re.S)


def test_a_bad_print_does_not_flatten_the_chart_and_labels_keep_apart(monitor, visit):
    trades = [quote(3, price, f"10:0{n}:00") for n, price in enumerate(["27.50", "27.60", "276.00", "27.40", "27.70"])]
    monitor.send(KNOCK_OUT, bar(2, "27.45"), *trades)
    page = visit(monitor, "underlying?symbol=PETR4")
    expect(page.locator("canvas")).to_be_visible()
    page.get_by_text("Trades around it").click()
    expect(region(page, "Recent knocks").locator("tbody tr")).to_contain_text([each["price"] for each in trades])

    def call(module, function, *arguments):
        return page.evaluate(
            f"async (given) => (await import('./static/charts/{module}.js')).{function}(...given)", arguments
        )

    for prices in ([27.5, 27.6, 276, 27.4, 27.7], [27.5, 27.6, 2.76], [276]):
        low, high = call("day_chart", "rangeOf", prices, 27.45, [28, 40])
        assert 27 < low < 27.6 < 28 < high < 28.5
    assert call("day_chart", "rangeOf", [20, 20.1, 20, 19.9], 27.45, [])[0] < 19.9  # A real gap is no bad print.
    assert call("plot", "spread", [{"y": y} for y in (50, 51, 52, 99, 100)], 0, 100, 10) == [50, 60, 70, 90, 100]


def test_a_move_is_tried_and_the_users_volatility_gives_a_chance(monitor, visit):
    monitor.send(KNOCK_OUT, quote(3, "27"))
    page = visit(monitor, "underlying?symbol=PETR4")
    expect(region(page, "Ladder")).to_contain_text("too few closes")
    page.get_by_label("Your volatility").fill("80")
    page.keyboard.press("Enter")
    expect(region(page, "Ladder")).to_contain_text(
        re.compile(r"28\.00.*3\.70%[4-6]\d%.*estimates, from your volatility, 80%")
    )
    page.get_by_role("link", name="What if it moves").click()
    click(page, "+5%")
    expect(region(page, "Would knock: 1")).to_contain_text("KO-1")
    expect(region(page, "by party").locator("tbody tr").first).to_have_text("FUND4,000.00100.00-3,900.00")


def test_a_page_says_when_it_is_not_current_or_cannot_be_shown(monitor, visit):
    page = visit(monitor, "contract?id=NOBODY")
    expect(page.get_by_role("alert")).to_have_text("no contract 'NOBODY' is registered")
    monitor.send(contract(id="NOBODY"))
    expect(page.get_by_role("heading", level=1)).to_have_text("NOBODY Active")
    monitor.kill()
    expect(page.get_by_role("status").first).to_have_text("This page is not current: The monitor does not answer.")


def test_a_contract_shows_its_chart_its_reversals_its_working_and_its_past(monitor, visit):
    name = "<img src=x onerror=alert(1)>"
    terms = contract(id=name, holder=name, barrier=barrier("up", knock_in="24"), average=average(10, 17))
    monitor.send(
        terms, action(5, ("dividend", "1")), mark(9, "24"), mark(16, "25"), day_end(17), mark(16, "26", revision=1)
    )
    page = visit(monitor, "watch?all=true")
    page.get_by_role("region", name="Contracts").get_by_role("link", name=name).first.click()
    expect(page.get_by_role("heading", level=1)).to_have_text(f"{name} Exercised")
    expect(page.locator("canvas")).to_be_visible()
    expect(page.locator("s")).to_contain_text(["exercise BRL 2,500.00"])
    page.get_by_text("Why").last.click()
    for _ in range(2):  # What the reader has opened stays open when the page is drawn again.
        page.wait_for_event("response")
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
    page.get_by_role("link", name="S/2").first.click()
    terms = page.get_by_role("region", name="Terms", exact=True)  # The page before has one for each leg.
    expect(terms).to_contain_text("25.30 110% of the price of 2023-01-02")
    expect(page.get_by_role("region", name="Timeline")).to_contain_text("Strike set")


def test_held_cash_says_what_it_waits_for_and_a_late_unwind_is_revoked_from_the_queue(monitor, visit):
    knock_out = leg("sold", "call", "21", barrier=barrier("up", knock_out="26"))
    unwind = command("unwind", "U", "S", date=4, quantity="400", premium="0.50")
    monitor.send(structure(leg("bought", "call", "20"), knock_out), bar(3, "25"), bar(4, "26"), unwind, day_end(4))
    waits = re.compile(r"BANK → FUND.*200\.00.*Unwind after a knock-out: PETR4 2023-01-04 · S/2")
    page = visit(monitor, "structure?id=S")
    expect(region(page, "Cash held back")).to_contain_text(waits)
    page.goto(f"{monitor.url}/#/contract?id=S/1")
    expect(page.get_by_role("heading", level=1)).to_contain_text("S/1")
    expect(region(page, "Cash held back")).to_contain_text(waits)
    page.goto(f"{monitor.url}/#/attention")
    expect(region(page, "Work queue")).to_contain_text(re.compile(r"Unwind after a knock-out.*R\$ 200\.00 held back"))
    click(page, "Revoke")
    send(page, {"Your name": "the desk", "Why": "agreed after the knock-out"}, shows="Command revoked")
    expect(region(page, "Work queue")).not_to_contain_text("Unwind after a knock-out")
    assert (monitor.http.get("/v1/structures/S").json()["held"], monitor.payments()) == ("0", [])


def test_every_word_that_the_pages_ask_for_is_there_in_both_languages():
    static = Path(gatilho.web.__file__).with_name("static")
    known = entries("en", "page").keys() & entries("pt", "page").keys()
    scripts = (path.read_text() for path in static.rglob("*.js") if not {"uplot", "preact"} & set(path.parts))
    asked = {word for script in scripts for word in re.findall(r'(?:\bt\(|column\(|label: )"(\w+)"', script)}
    asked |= {
        *(f"event_knocked_{name}" for name in ("in", "out")),
        *(f"record_{name}" for name in RECORD_TYPES),
        *get_args(Status),
    }
    doubts = set(get_args(DoubtReason))
    asked |= doubts | {f"waits_{name}" for name in set(get_args(BlockerReason)) - doubts}
    asked |= set(get_args(AlertKind))
    assert asked - known == set()
