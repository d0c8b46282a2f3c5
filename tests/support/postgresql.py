"""A real PostgreSQL server as a child process."""

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psutil
from child import Child, hung
from ports import free_port, until

MISSING = "PostgreSQL is not installed: on Debian, apt-get install postgresql"
PASSWORD = "postgres-s3cret-word"


def programs():
    """The folder of its programs, or None."""
    initdb = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    return initdb and Path(initdb).resolve().parent


class Postgresql(Child):
    def __init__(self, folder=None):
        # It refuses to run as root, and another user cannot enter pytest's folders.
        self._as = {"user": "nobody"} if os.getuid() == 0 else {}
        self._folder = Path(tempfile.mkdtemp(prefix="gatilho-postgresql-", dir=folder))
        self.port, self._process = free_port(), None
        self.url = f"postgresql://gatilho:{PASSWORD}@127.0.0.1:{self.port}/postgres"
        (self._folder / "password").write_text(PASSWORD)
        if self._as:
            shutil.chown(self._folder, "nobody")
        create = [programs() / "initdb", "data", "-U", "gatilho", "-A", "scram-sha-256", "--pwfile=password", "-N"]
        subprocess.run(create, check=True, cwd=self._folder, stdout=subprocess.DEVNULL, **self._as)

    def start(self):
        command = [programs() / "postgres", "-D", "data", "-h", "127.0.0.1", "-p", str(self.port), "-k", ""]
        self._process = subprocess.Popen(command, cwd=self._folder, stderr=subprocess.DEVNULL, **self._as)
        ask = [programs() / "pg_isready", "-q", "-h", "127.0.0.1", "-p", str(self.port)]
        until(lambda: subprocess.run(ask).returncode == 0, "PostgreSQL to start")
        return self

    def kill(self):
        """With no checkpoint, as in a crash."""
        if self._process:
            self._process.send_signal(signal.SIGQUIT)
            self._process.wait()

    @contextmanager
    def hung(self):
        with ExitStack() as stack:
            stack.enter_context(hung(self._process))
            for each in psutil.Process(self._process.pid).children():
                stack.enter_context(hung(each))
            yield

    def __exit__(self, *_):
        self.kill()
        shutil.rmtree(self._folder)
