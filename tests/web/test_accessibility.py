"""axe, and the width of a phone, on every page and dialog."""

import json

import pytest
from dashboard import choose, click, fill, region
from npm import MISSING, npm_file
from people import client
from playwright.sync_api import expect
from scenes import barrier, bars, contract, day_end, knock, leg, mark, note, observation, quote, structure
from treasurer import make_run

from desk import desk_book

PAGES = ("watch", "underlying?symbol=PETR4", "what_if?move=10", "cash?start=2023-01-01&end=2040-12-31", "attention")
PAGES += ("contract?id=KNOCKED", "contract?id=LIVE", "structure?id=S", "contract?id=NOBODY")
PAGES += (
    "contract?id=NOTE",
    "knocks",
    "audit",
    "watch?all=true",
    "treasury",
    "reports?report=certificate&contract_id=KNOCKED",
)
MEMBERS = [("PETR4", "22"), ("ITUB4", "31")]

pytestmark = pytest.mark.skipif(MISSING, reason=MISSING or "")


def checker_of(page):
    page.evaluate(npm_file("axe-core", "4.14.1", "axe.min.js").read_text())

    def check(what):
        found = page.evaluate("axe.run({ resultTypes: ['violations'] })")["violations"]
        serious = [
            (each["id"], each["nodes"][0]["html"]) for each in found if each["impact"] in ("serious", "critical")
        ]
        too_wide = "[document.documentElement, ...document.querySelectorAll('dialog')].some((e) => e.scrollWidth > e.clientWidth)"
        assert (serious, page.evaluate(too_wide)) == ([], False), what

    return check


@pytest.mark.parametrize(
    ("width", "locale", "scheme", "words"),
    [
        (
            1440,
            "en-US",
            "light",
            ("Actions", "Book a structure", "Upload a file", "File", "Supply a price", "Close", "Preview"),
        ),
        (
            390,
            "pt-BR",
            "dark",
            (
                "Comandos",
                "Registrar estrutura",
                "Enviar arquivo",
                "Arquivo",
                "Informar cotação",
                "Fechamento",
                "Prévia",
            ),
        ),
    ],
)
def test_axe_finds_nothing_serious_and_nothing_overflows(monitor, visit, tmp_path, width, locale, scheme, words):
    actions, book_structure, upload, file, supply, close, preview = words
    far = {"expiry": "2040-01-03"}
    monitor.send(
        contract(id="LIVE", premium="1", barrier=barrier("down", knock_out="23.90"), **far),
        contract(id="DOUBTED", underlying="VALE3", expiry=16),
        contract(id="PENDING", asset="commodity", underlying="BGIF23", expiry=16),
        contract(id="KNOCKED", barrier=barrier("up", knock_out="28"), rebate="1", **far),
        structure(leg("bought", "put", "21", premium="1"), leg("sold", "call", "26"), **far),
        note(
            observation(5, "2", "80", "130"),
            observation(far["expiry"], "2"),
            id="NOTE",
            members=MEMBERS,
            knock_in=knock("70"),
        ),
        *(*bars(2, 16, "30", "ITUB4"), *bars(2, 16, "24"), mark(13, "25", "VALE3"), day_end(16), quote(17, "24.10")),
    )
    make_run(monitor.http).raise_for_status()
    monitor.post(contract(id="BAD", strike="x"))
    page = visit(monitor, "watch", viewport={"width": width, "height": 850}, locale=locale, color_scheme=scheme)
    expect(page.locator("tbody tr").first).to_be_visible()
    monitor.send(quote(17, "241", "10:01:00"), quote(17, "24", "10:02:00"))
    expect(page.locator("#announcements")).to_contain_text("KNOCKED")
    check = checker_of(page)
    for path in PAGES:
        page.goto(f"{monitor.url}/#/{path}")
        expect(page.locator("main section").first).to_be_visible()
        expect(page.locator(".loading")).to_have_count(0)
        check(path)
    dialog = page.get_by_role("dialog")
    choose(page, actions, book_structure)
    check(book_structure)
    page.keyboard.press("Escape")
    (book := tmp_path / "book.xlsx").write_bytes(desk_book())
    choose(page, actions, upload)
    dialog.get_by_label(file, exact=True).set_input_files(book)
    expect(dialog.get_by_label("Cliente")).to_be_visible()
    check(upload)
    dialog.locator(".leave").click()
    page.goto(f"{monitor.url}/#/attention")
    click(page.locator("ol > li", has_text="DOUBTED"), supply)
    fill(dialog, {close: "25"})
    click(dialog, preview)
    expect(region(dialog, preview)).to_be_visible()
    check(preview)


@pytest.mark.parametrize(("width", "locale"), [(1280, "pt-BR"), (390, "en-US")])
@pytest.mark.long
def test_nor_on_a_large_desk_with_long_names_a_bad_print_and_a_dead_feed(large_desk, visit, width, locale):
    monitor = large_desk(four_eyes=True)
    monitor.send(quote(10, "25.45"), quote(10, "0.25", "10:01:00"), contract(id="X" * 64, holder="Y" * 64, expiry=31))
    monitor.http.put("/v1/feeds/b3", json={"kind": "fix", "state": "failing"}).raise_for_status()
    book = "\n".join(json.dumps(contract(id=f"N-{n}", premium="1", expiry=31)) for n in range(60))
    client(monitor, monitor.tokens["maker"]).post("/v1/records", content=book)
    page = visit(monitor, "watch", user="checker", viewport={"width": width, "height": 850}, locale=locale)
    check, paths = checker_of(page), ["watch", "watch?search=X", "knocks", "underlying?symbol=PETR4", "what_if?move=2"]
    paths += [
        "cash?start=2023-01-31&end=2023-02-01",
        f"contract?id={'X' * 64}",
        "structure?id=COLLAR",
        "audit",
        "attention",
    ]
    for path in paths:
        page.goto(f"{monitor.url}/#/{path}")
        expect(page.locator("main table").first).to_be_visible()
        check(path)
    page.locator("li.holds button").first.click()
    expect(page.locator("dialog .pager").first).to_be_visible()
    check("the review")
