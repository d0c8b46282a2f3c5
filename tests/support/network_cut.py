"""Cuts one `gatilho` process off from some ports, as a firewall might: its packets leave, and no reply comes in.

The kernel drops them, by a filter on each of the process's own sockets, so it takes no privilege and no proxy.
As a script, this is `gatilho` with that ability.
"""

import ctypes
import os
import runpy
import socket
import struct
import threading
import time
import weakref
from contextlib import contextmanager, suppress
from pathlib import Path

VARIABLE = "CUT_PORTS_FILE"

_ATTACH_FILTER, _DETACH_FILTER = 26, 27
_ACCEPT_NOTHING = ctypes.create_string_buffer(struct.pack("HBBI", 6, 0, 0, 0))  # BPF's `ret #0`.


def can_be_cut(folder, name):
    """For the environment of a process that will be cut."""
    (file := Path(folder, f"{name}.cut")).touch()
    return {VARIABLE: str(file)}


@contextmanager
def cut(monitor, *ports):
    file = Path(monitor.environment[VARIABLE])
    file.write_text(" ".join(map(str, ports)))
    time.sleep(0.1)
    try:
        yield
    finally:
        file.write_text("")


def obey_cuts():
    """Runs in the process that will be cut."""
    file, connect = Path(os.environ[VARIABLE]), socket.socket.connect
    port_of, closed, turn = weakref.WeakKeyDictionary(), set(), threading.Lock()

    def apply(connection, port):
        with suppress(OSError):  # It is closed, or has no filter to detach.
            if port in closed:
                program = struct.pack("HP", 1, ctypes.addressof(_ACCEPT_NOTHING))
                connection.setsockopt(socket.SOL_SOCKET, _ATTACH_FILTER, program)
            else:
                connection.setsockopt(socket.SOL_SOCKET, _DETACH_FILTER, 0)

    def noted_connect(connection, address):
        if isinstance(address, tuple):
            with turn:
                port_of[connection] = address[1]
                apply(connection, address[1])
        connect(connection, address)

    def follow():
        while True:
            if (wanted := set(map(int, file.read_text().split()))) != closed:
                with turn:
                    closed.clear()
                    closed.update(wanted)
                    for connection, port in list(port_of.items()):
                        apply(connection, port)
            time.sleep(0.05)

    socket.socket.connect = noted_connect
    threading.Thread(target=follow, daemon=True).start()


if __name__ == "__main__":
    obey_cuts()
    runpy.run_module("gatilho", run_name="__main__")
