"""The commands of the tutorial and of the go-live page run, and print what those say."""

import re
import shlex
from pathlib import Path

import pytest
from servers import gatilho

ROOT = Path(__file__).parents[2]


def steps(page):
    """Each command of a page, with the lines printed under it. `...` stands for lines left out."""
    text = (ROOT / "docs" / page).read_text()
    for block in re.findall(r"```console\n(.*?)```", text, re.DOTALL):
        for step in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
            command, *lines = step.splitlines()
            yield shlex.split(command), [" ".join(line.split()) for line in lines if line.strip() not in ("", "...")]


@pytest.mark.parametrize("page", ["start/tutorial.md", "desk/going-live.md"])
def test_a_page_runs_as_it_is_written(serve, tmp_path, monkeypatch, page):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    (start, _), *rest = steps(page)
    assert start[:2] == ["gatilho", "serve"] and len(rest) >= 10
    monitor = serve(*start[2:], manual=False).start()
    for command, expected in rest:
        result = gatilho(*command[1:], env={"GATILHO_URL": monitor.url})
        assert (command[0], result.returncode) == ("gatilho", 0), result.stderr
        printed = iter(" ".join(line.split()) for line in result.stdout.splitlines())
        assert all(line in printed for line in expected), f"{shlex.join(command)} printed:\n{result.stdout}"
