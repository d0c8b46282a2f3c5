import ast
import re
import shutil
import subprocess
import sys
import zipfile
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

import pytest
from servers import CLEAN_ENVIRONMENT

ROOT = Path(__file__).parents[2]
# A part is a folder without its subfolders, or a single file. Each may also import whatever these may.
MAY_IMPORT = {
    "models/limits": [],
    "models/messages": [],
    "models/values": ["models/limits", "models/messages"],
    "models/strict": ["models/values"],
    "models/contracts": ["models/strict"],
    "models/treasury": ["models/strict"],
    "models": ["models/contracts", "models/treasury"],
    "rules": ["models"],
    "rules/payoffs": ["rules"],
    "pricing": ["rules"],
    "engine/market": ["rules"],
    "engine/doubts": ["engine/market"],
    "engine/lifecycle": ["engine/doubts", "rules/payoffs"],
    "engine/obligations": ["engine/lifecycle"],
    "engine/lifecycle/examination": ["engine/lifecycle"],
    "engine/lifecycle/baskets": ["engine/lifecycle/examination"],
    "engine/lifecycle/steps": ["engine/obligations", "engine/lifecycle/baskets"],
    "engine/lifecycle/note_steps": ["engine/lifecycle/steps"],
    "engine/lifecycle/evaluation": ["engine/lifecycle/note_steps"],
    "engine": ["engine/market"],
    "engine/intake": ["engine"],
    "engine/clients": ["engine/lifecycle/evaluation"],
    "engine/ledger": ["engine/lifecycle/evaluation"],
    "engine/ledger/checks": ["engine/ledger"],
    "engine/treasury": ["rules"],
    "engine/partition": ["engine", "engine/clients", "engine/ledger/checks", "engine/treasury"],
    "engine/position": ["engine/clients", "engine/ledger"],
    "engine/what_if": ["engine/position"],
    "engine/in_memory": ["engine/intake", "engine/partition", "engine/what_if"],
    "files": ["rules"],
    "files/workbooks": ["files"],
    "files/tables": ["files/workbooks"],
    "files/number_and_date_formats": ["files/tables"],
    "files/b3": ["files/number_and_date_formats"],
    "files/mappings": ["files/number_and_date_formats"],
    "files/books": ["files/mappings"],
    "files/statements": ["files/number_and_date_formats"],
    "files/central_bank": ["files/number_and_date_formats"],
    "files/vendors": ["files/number_and_date_formats"],
    "files/loading": ["files/b3", "files/books", "files/central_bank", "files/vendors"],
    "network": [],
    "state/archive": ["engine/partition", "network"],
    "state": ["engine/intake", "state/archive"],
    "state/archiving": ["state"],
    "state/embedded": ["state"],
    "state/views": ["state", "engine/position"],
    "streams/kafka": ["state"],
    "streams/consuming": ["streams/kafka", "files"],
    "streams/reporting": ["state/views"],
    "streams/tasks": [],
    "feeds": ["files", "state/views", "streams/kafka", "streams/tasks"],
    "feeds/fix": ["feeds"],
    "feeds/official": ["state/views", "streams/tasks", "files/loading"],
    "streams/lanes": ["streams/tasks", "streams/consuming", "streams/reporting", "pricing"],
    "streams": ["streams/lanes", "state/archiving", "state/embedded"],
    "maintenance": ["streams", "engine/in_memory"],
    "words": ["models"],
    "desk/contracts/reading": ["state/views"],
    "desk/visibility": ["desk/contracts/reading"],
    "desk/helpers": ["models"],
    "desk/index": ["desk/visibility", "files"],
    "desk/index/upkeep": ["desk/index", "desk/helpers"],
    "desk/approvals/requests": ["desk/visibility", "streams/reporting"],
    "desk/estimates/touch_chances": ["state/views", "pricing"],
    "desk": [
        "words",
        "desk/index/upkeep",
        "desk/approvals/requests",
        "desk/estimates/touch_chances",
        "feeds/official",
        "files/statements",
    ],
    "desk/contracts": ["desk"],
    "desk/approvals": ["desk/contracts", "files/books"],
    "desk/estimates": ["desk", "engine/what_if"],
    "desk/prices": ["desk"],
    "desk/attention": ["desk/prices"],
    "desk/tables": ["desk/prices"],
    "desk/pages": ["desk/attention", "desk/tables", "desk/contracts", "desk/estimates"],
    "desk/reports": ["desk/contracts"],
    "web/access": ["words", "state", "files"],
    "web": ["web/access", "desk/approvals", "desk/pages", "desk/reports"],
    "web/routes": ["web"],
    "web/routes/dashboard": ["web/routes"],
    "web/app": ["web/routes/dashboard"],
    "notices": ["desk/attention", "desk/contracts"],
    "notices/channels": ["notices"],
    "notices/delivery": ["notices/channels"],
    "notices/notifier": ["notices/delivery"],
    "demo": ["rules"],
    "cli": ["streams", "web/app", "notices/notifier"],
    "cli/reports": ["cli"],
    "cli/demo_driver": ["demo", "cli/reports"],
    "cli/commands": ["cli/demo_driver", "engine/in_memory", "feeds/fix"],
    "cli/commands/maintain": ["cli/reports", "maintenance"],
    "cli/commands/access": ["cli/reports"],
    "cli/commands/desk": ["cli/reports"],
    "cli/main": ["cli/commands", "cli/commands/desk", "cli/commands/access", "cli/commands/maintain"],
}
FOLDERS = {part.split("/")[0] for part in MAY_IMPORT}
SOURCES = [path.relative_to(ROOT) for folder in FOLDERS for path in (ROOT / folder).rglob("*.py")]
PURE = ("models", "rules", "engine", "pricing")
OUTSIDE_WORLD = {"aiokafka", "faust", "redis", "httpx", "socket", "random", "time", "os", "asyncio"}


def reach(part):
    return {part}.union(*map(reach, MAY_IMPORT[part]))


def part_of(module):
    """The part that a module belongs to, given its path without `.py`."""
    return module if module in MAY_IMPORT else module.rpartition("/")[0]


def imports_of(path):
    """The parts of ours that a file imports, and the packages of others."""
    ours, others = set(), set()
    for node in ast.walk(ast.parse((ROOT / path).read_text())):
        if isinstance(node, ast.Import):
            others |= {alias.name.split(".")[0] for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and not node.level:
            others.add(node.module.split(".")[0])
        elif isinstance(node, ast.ImportFrom):
            module = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            modules = [module / alias.name for alias in node.names] if (ROOT / module).is_dir() else [module]
            ours |= {part_of(each.as_posix()) for each in modules}
    return ours, others


@pytest.mark.parametrize("part", MAY_IMPORT)
def test_a_folder_imports_only_those_below_it(part):
    files = [path for path in SOURCES if part_of(path.with_suffix("").as_posix()) == part]
    assert files
    for path in files:
        ours, others = imports_of(path)
        assert ours <= reach(part), path
        assert "gatilho" not in others, path
        assert not (part.startswith(PURE) and others & OUTSIDE_WORLD), path


def test_every_folder_has_its_place_in_the_table_and_about_a_dozen_files_at_most():
    sizes = Counter(path.parent.as_posix() for path in SOURCES if path.name != "__init__.py")
    assert sizes.keys() <= MAY_IMPORT.keys()
    assert {folder for folder, size in sizes.items() if size > 12} <= {"rules", "pricing"}  # One formula a file.


def test_no_two_top_level_packages_import_each_other_even_by_way_of_others():
    uses = {folder: set() for folder in FOLDERS}
    for path in SOURCES:
        uses[path.parts[0]] |= {part.split("/")[0] for part in imports_of(path)[0]} - {path.parts[0]}
    order = list(TopologicalSorter(uses).static_order())  # It raises on a cycle.
    assert order.index("engine") < order.index("desk") < min(map(order.index, ("web", "notices", "cli")))


def test_only_the_desk_reads_the_index_and_the_contracts_and_only_the_engine_works_out_cash():
    for path in SOURCES:
        text = (ROOT / path).read_text()
        if path.parts[0] in ("web", "notices", "cli"):
            assert not re.search(r"\.ask\(|\bfind_contracts\b|\.contracts\.reading\b|\bposition_of\b", text), path
        if path.parts[0] in ("desk", "web", "notices"):
            assert not re.search(r"rules(\.(cash|averages|corporate_actions|resolution)| import .*cash)", text), path


def test_no_file_asks_for_an_edition_by_its_number():
    by_number = re.compile(r"edition(\.number)? *[<>=!]=? *[2-9]")
    assert [path for path in SOURCES if by_number.search((ROOT / path).read_text())] == []


def test_the_wheel_has_all_of_the_package_and_runs_outside_the_checkout(tmp_path):
    source = shutil.copytree(
        ROOT, tmp_path / "source", ignore=shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "gatilho-data")
    )
    subprocess.run(
        [sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", "--no-build-isolation", source],
        cwd=tmp_path,
        check=True,
    )
    with zipfile.ZipFile(next(tmp_path.glob("gatilho-*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
        packed = {name.removeprefix("gatilho/") for name in wheel.namelist() if name.startswith("gatilho/")}
    files = (path for folder in FOLDERS for path in (source / folder).rglob("*") if path.is_file())
    assert packed == {str(path.relative_to(source)) for path in files} | {
        "__init__.py",
        "__main__.py",
        "api.py",
        "py.typed",
    }
    script = "import gatilho.api as api, sys; print(api.__file__, len(api.replay(*sys.argv[1:]).statuses))"
    printed = subprocess.check_output(
        [sys.executable, "-c", script, ROOT / "examples/book.csv"],
        cwd=tmp_path / "site",
        env=CLEAN_ENVIRONMENT,
        text=True,
    )
    assert printed.split() == [str(tmp_path / "site/gatilho/api.py"), "6"]
