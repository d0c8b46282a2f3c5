"""Packages from npm, fetched once into .cache."""

import shutil
import subprocess
from pathlib import Path

MISSING = None if shutil.which("npm") else "This test needs Node 20 or later: on Debian, apt-get install npm"


def npm_file(package, version, path):
    folder = Path(__file__).resolve().parents[2] / ".cache" / f"{package}@{version}"
    if not (file := folder / "node_modules" / package / path).exists():
        folder.mkdir(parents=True, exist_ok=True)
        options = ["--silent", "--ignore-scripts", "--no-audit", "--no-fund", "--prefix", folder]
        subprocess.run(["npm", "install", *options, f"{package}@{version}"], check=True)
    return file
