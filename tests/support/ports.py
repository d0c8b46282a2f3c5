"""Free loopback ports, and waiting for things to happen."""

import fcntl
import os
import random
import socket
import tempfile
import time
from pathlib import Path

_handed_out = set()
_RESERVED = os.open(Path(tempfile.gettempdir(), f"gatilho-test-ports-{os.getuid()}"), os.O_RDWR | os.O_CREAT, 0o600)
"""A process reserves a port against all other tests, until it ends, by locking the byte of that number."""


def free_port():
    """From below the kernel's range for outgoing connections, so that it stays free while its server is down."""
    while True:
        port = random.SystemRandom().randrange(15_000, 32_000)
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
                fcntl.lockf(_RESERVED, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, port)
            except OSError:
                continue
        if port not in _handed_out:
            _handed_out.add(port)
            return port


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def until(happened, what, seconds=90):
    """What `happened` gives once that is true. The limit is only there to end a test that has failed."""
    began = time.monotonic()
    while not (result := happened()):
        if (waited := time.monotonic() - began) > seconds:
            raise AssertionError(f"waited {seconds} s for {what() if callable(what) else what}")
        time.sleep(min(max(0.05, waited / 25), 0.5))  # Asking takes processor time from what is awaited.
    return result
