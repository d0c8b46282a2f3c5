import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.long
def test_the_benchmark_still_runs_at_a_tiny_size(java):
    """Its own checks compare the events with a replay's. No time is judged here. `--tiny` alone runs every group."""
    command = [sys.executable, Path(__file__).parents[2] / "bench/run.py", "--tiny"]
    result = subprocess.run([*command, "bursts", "limits", "memory"], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr[-4_000:]
    assert result.stdout.count("\n| ") >= 6
