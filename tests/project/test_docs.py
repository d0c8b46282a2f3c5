"""The manual names things that exist, and names everything that it should."""

import re
from collections import Counter
from pathlib import Path

import pytest

from gatilho.api import replay
from gatilho.cli.main import app
from gatilho.cli.settings import Settings
from gatilho.models import Contract, limits
from gatilho.models.records import RECORD_TYPES

ROOT = Path(__file__).parents[2]
PAGES = {path: path.read_text() for path in (ROOT / "README.md", *(ROOT / "docs").glob("*.md"))}
TESTS = {
    name for path in (ROOT / "tests").rglob("test_*.py") for name in re.findall(r"def (test_\w+)", path.read_text())
}


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_every_test_file_and_link_that_a_page_names_exists(page):
    text = PAGES[page]
    assert set(re.findall(r"`(test_\w+)`", text)) <= TESTS
    paths = re.findall(
        r"`((?:models|rules|engine|files|pricing|state|streams|web|cli|demo|maintenance|tests|deploy|bench|examples)/[\w./-]*)`",
        text,
    )
    assert [path for path in paths if not (ROOT / path).exists()] == []
    assert [link for link in re.findall(r"\]\(([\w./-]+)[)#]", text) if not (page.parent / link).exists()] == []


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("operations.md", [f"`GATILHO_{name.upper()}`" for name in Settings.model_fields]),
        ("records.md", [f"`{name}`" for name in (*RECORD_TYPES, *Contract.model_fields)]),
        ("commands.md", [f"`gatilho {each.callback.__name__.replace('_', '-')}" for each in app.registered_commands]),
        ("limits.md", [f" {value:,} " for name, value in vars(limits).items() if name.isupper()]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_reference_page_leaves_nothing_out(page, names):
    assert [name for name in names if name not in PAGES[ROOT / "docs" / page]] == []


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
