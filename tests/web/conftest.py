import shutil

import pytest
from large_desk import fill_desk, with_users
from playwright.sync_api import expect, sync_playwright

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    """Playwright has an event loop of its own while this lasts, so a module's async tests must come before it."""
    chromium = next(filter(None, map(shutil.which, ("chromium-headless-shell", "chromium", "chromium-browser"))), None)
    if not chromium:
        pytest.skip("The dashboard's tests need Chromium: on Debian, apt-get install chromium-headless-shell")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])


@pytest.fixture
def visit(browser):
    faults = []

    def opened(monitor, path, provider=None, user=None, **options):
        page = browser.new_page(**options)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda line: "There is no word" in line.text and faults.append(line.text))
        page.on(
            "request",
            lambda request: (
                request.url.startswith((monitor.url, provider or monitor.url)) or faults.append(request.url)
            ),
        )
        if user:
            page.add_init_script(f"sessionStorage.setItem('token', '{monitor.tokens[user]}')")
        page.goto(f"{monitor.url}/#/{path}")
        return page

    yield opened
    for context in browser.contexts:
        context.close()
    assert not faults


@pytest.fixture
def large_desk(serve, tmp_path):
    """Makes a monitor with 2,000 contracts."""

    def make(four_eyes=False):
        tokens, env = with_users(tmp_path, four_eyes)
        return fill_desk(serve("--data-dir", tmp_path / "data", env=env).start(), tokens)

    return make
