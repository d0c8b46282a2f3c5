"""The manual names things that exist, and names everything that it should."""

import re
from collections import Counter
from pathlib import Path

import pytest

from gatilho.api import replay
from gatilho.cli.main import app
from gatilho.cli.settings import Settings
from gatilho.models import Contract, Note, limits
from gatilho.models.records import RECORD_TYPES

ROOT = Path(__file__).parents[2]
PAGES = {path: path.read_text() for path in (ROOT / "README.md", *(ROOT / "docs").rglob("*.md"))}
TESTS = {
    name for path in (ROOT / "tests").rglob("test_*.py") for name in re.findall(r"def (test_\w+)", path.read_text())
}
FOLDERS = {path.name for path in ROOT.iterdir() if path.is_dir() and path.name.isalpha()}
SOURCE = (".py", ".toml", ".yaml")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", PAGES[page], re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_every_test_file_and_link_that_a_page_names_exists(page):
    text = PAGES[page]
    assert set(re.findall(r"`(test_\w+)`", text)) <= TESTS
    paths = re.findall(rf"`((?:{'|'.join(FOLDERS)})/[\w./-]*)`", text)
    assert [path for path in paths if not (ROOT / path).exists()] == []
    links = re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", text)
    targets = [((page.parent / name).resolve() if name else page, anchor) for name, anchor in links]
    assert [path for path, _ in targets if not path.exists()] == []
    assert [(path.name, anchor) for path, anchor in targets if anchor and anchor not in anchors(path)] == []


def test_the_readme_leads_to_every_page():
    named = {ROOT / name for name in re.findall(r"\]\((docs/[\w./-]+)\)", PAGES[ROOT / "README.md"])}
    assert set(PAGES) - named == {ROOT / "README.md"}


def test_every_page_that_the_source_names_exists():
    files = [path for folder in FOLDERS - {"docs"} for path in (ROOT / folder).rglob("*") if path.suffix in SOURCE]
    named = {name for path in files for name in re.findall(r"docs/[\w/-]+\.md", path.read_text())}
    assert (len(named) > 10, [name for name in named if ROOT / name not in PAGES]) == (True, [])


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("settings.md", [f"`GATILHO_{name.upper()}`" for name in Settings.model_fields]),
        ("records.md", [f"`{name}`" for name in (*RECORD_TYPES, *Contract.model_fields, *Note.model_fields)]),
        ("commands.md", [f"`gatilho {each.callback.__name__.replace('_', '-')}" for each in app.registered_commands]),
        ("limits.md", [f" {value:,} " for name, value in vars(limits).items() if name.isupper()]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_reference_page_leaves_nothing_out(page, names):
    assert [name for name in names if name not in PAGES[ROOT / "docs/reference" / page]] == []


def test_each_worked_sum_of_the_products_is_what_its_example_pays():
    result, received = replay(*sorted((ROOT / "examples/products").iterdir())), Counter()
    assert (result.rejects, result.doubts, result.warnings) == ([], [], [])
    for payment in result.payments:
        received[payment.contract_id.partition("/")[0]] += payment.amount * (1 if payment.receiver == "FUND-A" else -1)
    sums = re.findall(
        r"^> `([\w-]+)`.*?FUND-A (gets|pays) \*\*([\d,.]+)\*\*", PAGES[ROOT / "docs/desk/products.md"], re.M | re.S
    )
    assert {name: f"{'-' * (verb == 'pays')}{amount}" for name, verb, amount in sums} == {
        name: f"{amount:,}" for name, amount in received.items()
    }


def test_the_worked_note_is_what_its_example_pays():
    result = replay(*sorted((ROOT / "examples/notes").iterdir()))
    assert (result.rejects, result.doubts, result.warnings) == ([], [], [])
    sums = re.findall(r"^\| ([\d-]+) .*\*\*([\d,.]+)\*\* \|$", PAGES[ROOT / "docs/desk/notes.md"], re.M)
    assert sums == [(str(each.date), f"{each.amount:,}") for each in result.settlements if each.receiver == "FUND-A"]
