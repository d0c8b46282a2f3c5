"""Fetches Java libraries with Maven, into .cache."""

import fcntl
import shutil
import subprocess
import tempfile
from pathlib import Path

_CACHE = Path(__file__).resolve().parents[2] / ".cache"
_POM = "<project><modelVersion>4.0.0</modelVersion><groupId>gatilho</groupId><artifactId>tests</artifactId><version>1</version><dependencies>{}</dependencies></project>"
_DEPENDENCY = "<dependency><groupId>{}</groupId><artifactId>{}</artifactId><version>{}</version></dependency>"


def can_run(name):
    return bool(shutil.which("java") and ((_CACHE / name).is_dir() or shutil.which("mvn")))


def class_path(name, *libraries):
    """They are fetched once, however many processes ask at the same time."""
    _CACHE.mkdir(parents=True, exist_ok=True)
    with (_CACHE / f"{name}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (_CACHE / name).is_dir():
            with tempfile.TemporaryDirectory(dir=_CACHE) as scratch:
                wanted = (*libraries, "org.slf4j:slf4j-simple:1.7.36")
                Path(scratch, "pom.xml").write_text(
                    _POM.format("".join(_DEPENDENCY.format(*each.split(":")) for each in wanted))
                )
                fetch = ["mvn", "-q", "-B", "dependency:copy-dependencies", "-DoutputDirectory=jars"]
                subprocess.run(fetch, cwd=scratch, check=True)
                Path(scratch, "jars").rename(_CACHE / name)
    return str(_CACHE / name / "*")
