"""Programs that are installed, or that system-packages.sh has unpacked."""

import shutil
from pathlib import Path

import pytest

UNPACKED = Path(__file__).resolve().parents[2] / ".cache/debian"


def program(name, package):
    found = shutil.which(name, path=f"{UNPACKED}/usr/bin:{UNPACKED}/usr/sbin") or shutil.which(name)
    return found or pytest.skip(f"This test needs {name}: on Debian, apt-get install {package}")
