import ast
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from servers import CLEAN_ENVIRONMENT

ROOT = Path(__file__).parents[2]
MAY_IMPORT = {
    "models": [],
    "rules": ["models"],
    "engine": ["rules"],
    "pricing": ["rules"],
    "files": ["rules"],
    "state": ["engine"],
    "streams": ["state", "pricing"],
    "web": ["state", "files", "pricing"],
    "cli": ["streams", "web"],
}
OUTSIDE_WORLD = {"aiokafka", "faust", "redis", "httpx", "socket", "random", "time", "os", "asyncio"}


def reach(folder):
    return {folder}.union(*map(reach, MAY_IMPORT[folder]))


def imports_of(folder):
    """Our folders, and others' packages."""
    ours, others = set(), set()
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                others |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                others.add(node.module.split(".")[0])
            elif isinstance(node, ast.ImportFrom) and node.level == len(path.relative_to(ROOT).parts):
                ours.add(node.module.split(".")[0])
    return ours, others


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_a_folder_imports_only_those_below_it(folder):
    ours, others = imports_of(folder)
    assert ours <= reach(folder)
    assert "gatilho" not in others
    assert folder not in ("models", "rules", "engine", "pricing") or not others & OUTSIDE_WORLD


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
    files = (path for folder in MAY_IMPORT for path in (source / folder).rglob("*") if path.is_file())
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
