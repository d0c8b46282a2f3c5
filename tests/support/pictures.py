"""`make pictures`: takes the manual's pictures again, from the demo and from the tutorial's day."""

import shutil
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from dashboard import choose, click
from playwright.sync_api import expect, sync_playwright
from servers import Serve, gatilho

ROOT = Path(__file__).parents[2]
PICTURES, DAY = ROOT / "docs/pictures", ROOT / "examples/day"
expect.set_options(timeout=60_000)


@contextmanager
def running(*arguments, **options):
    with tempfile.TemporaryDirectory() as folder:
        monitor = Serve(Path(folder, "log"), *arguments, env={"GATILHO_DATA_DIR": folder}, **options)
        try:
            yield monitor.start()
        finally:
            monitor.stop()


def opened(browser, monitor, path, locale="pt-BR", height=720):
    page = browser.new_page(locale=locale, viewport={"width": 1500, "height": height})
    page.goto(f"{monitor.url}/#/{path}")
    expect(page.get_by_role("heading").first).to_be_visible()
    return page


def take(name, page, part=None):
    time.sleep(2)  # For the charts, and for a form's preview.
    (part or page).screenshot(path=PICTURES / f"{name}.png")


def of_the_demo(browser):
    with running(command="demo", manual=False) as demo:
        time.sleep(45)  # By then some contracts have knocked.
        take("watch", opened(browser, demo, "watch", "en"))
        take("monitor", opened(browser, demo, "watch"))
        take("simulacao", opened(browser, demo, "what_if?move=-10"))


def of_the_tutorials_day(browser):
    with running() as monitor:

        def run(*command):
            assert gatilho(*command, env={"GATILHO_URL": monitor.url}).returncode == 0

        page = opened(browser, monitor, "watch", height=900)
        choose(page, "Comandos", "Enviar arquivo")
        (dialog := page.get_by_role("dialog")).get_by_label("Arquivo", exact=True).set_input_files(DAY / "book.csv")
        take("carteira", page, dialog)

        run("load", DAY / "book.csv", DAY / "history.csv", "--through", "2023-01-09")
        run("load", DAY / "trades.csv")
        page = opened(browser, monitor, "watch")
        click(page, "Negócio errado")
        click(page.get_by_role("dialog"), "Prévia")
        take("negocio-errado", page, page.get_by_role("dialog"))

        run("load", DAY / "bust.jsonl", DAY / "unwind.jsonl", DAY / "closes.csv")
        run("close-day", "2023-01-10")
        take("atencao", opened(browser, monitor, "attention", height=560))

        run("load", DAY / "late-close.csv")
        take("contrato", opened(browser, monitor, "contract?id=PUT", height=1100))
        take("financeiro", opened(browser, monitor, "cash?start=2023-01-11&end=2023-01-11"))


if __name__ == "__main__":
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=shutil.which("chromium"), env={"LANGUAGE": "pt_BR"}) as chromium,
    ):
        of_the_demo(chromium)
        of_the_tutorials_day(chromium)
