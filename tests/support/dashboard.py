"""Using the dashboard as a person does: by what its buttons and fields are called."""

import re
from pathlib import Path

from playwright.sync_api import expect


def region(page, name):
    return page.get_by_role("region", name=name)


def rows(within):
    return within.locator("tbody tr")


def click(within, name):
    within.get_by_role("button", name=name, exact=True).first.click()


def choose(page, menu, name):
    page.locator("summary", has_text=menu).click()
    click(page.locator("details[open]"), name)


def fill(within, fields):
    for label, value in fields.items():
        control = within.locator("label").filter(has_text=_label(label)).locator("input, select, textarea").last
        kind = control.evaluate("control => control.type")
        if kind == "select-one":
            control.select_option(label=value)
        elif kind == "file":
            control.set_input_files(value)
        elif kind == "checkbox":
            control.check()
        else:
            control.fill(value)


def _label(text):
    return re.compile(f"^{re.escape(text)}")


def send(page, fields=None, shows=None, confirm="Confirm"):
    """Fill in the open dialog, look at its preview, and confirm."""
    dialog = page.get_by_role("dialog")
    fill(dialog, fields or {})
    click(dialog, "Preview")
    if shows:
        expect(region(dialog, "Preview")).to_contain_text(shows)
    click(dialog, confirm)
    expect(dialog).to_have_count(0)


def downloaded(page, menu, name):
    with page.expect_download() as download:
        choose(page, menu, name)
    return Path(download.value.path())
