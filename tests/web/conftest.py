import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

expect.set_options(timeout=30_000)


@pytest.fixture
def visit():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("The dashboard's tests need Chromium: on Debian, apt-get install chromium")
    with sync_playwright() as playwright:
        browser, faults = playwright.chromium.launch(executable_path=chromium), []

        def opened(monitor, path, provider=None, **options):
            page = browser.new_page(**options)
            page.on("pageerror", lambda error: faults.append(error))
            page.on("console", lambda line: "There is no word" in line.text and faults.append(line.text))
            page.on(
                "request",
                lambda request: (
                    request.url.startswith((monitor.url, provider or monitor.url)) or faults.append(request.url)
                ),
            )
            page.goto(f"{monitor.url}/#/{path}")
            return page

        yield opened
        browser.close()
    assert not faults
