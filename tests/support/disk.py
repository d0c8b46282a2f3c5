"""A file system of a server's own, which can be made full. Mounting one takes root."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

_ROOM = "4g"


@cache
def can_mount():
    with tempfile.TemporaryDirectory() as folder, suppress(subprocess.CalledProcessError, OSError), Disk(folder):
        return True
    return False


class Disk:
    def __init__(self, folder):
        self.folder = Path(folder)

    def __enter__(self):
        self.folder.mkdir(parents=True, exist_ok=True)
        command = ["mount", "-t", "tmpfs", "-o", f"size={_ROOM},mode=755", "gatilho", self.folder]
        subprocess.run(command, check=True, capture_output=True)
        return self

    def __exit__(self, failure, *_):
        """After a failure, the server's log is kept beside it."""
        if failure:
            shutil.copytree(
                self.folder, f"{self.folder}-kept", ignore=lambda _, names: [n for n in names if n != "server.log"]
            )
        subprocess.run(["umount", "--lazy", self.folder], check=True)

    @contextmanager
    def full(self):
        while not self._resize(shutil.disk_usage(self.folder).used + 1024**2):
            pass  # More was written meanwhile.
        filler = os.open(self.folder, os.O_TMPFILE | os.O_WRONLY)
        try:
            with suppress(OSError):
                while True:
                    os.write(filler, bytes(4_096))
            yield
        finally:
            os.close(filler)
            assert self._resize(_ROOM)

    def _resize(self, size):
        return not subprocess.run(["mount", "-o", f"remount,size={size}", self.folder], capture_output=True).returncode
