"""One address that can be pointed at another server, as a virtual IP or a DNS name can. Open connections stay."""

import socket
import socketserver
import threading
from contextlib import suppress

from ports import free_port


def _copy(source, destination, change=bytes):
    with suppress(OSError):
        while data := source.recv(65_536):
            destination.sendall(change(data))
    with suppress(OSError):
        destination.shutdown(socket.SHUT_RDWR)


class _Connection(socketserver.BaseRequestHandler):
    def handle(self):
        with socket.create_connection(("127.0.0.1", self.server.target)) as target:
            threading.Thread(target=_copy, args=[self.request, target], daemon=True).start()
            _copy(target, self.request, self.server.answers)


class Proxy(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self, target, answers=bytes):
        """`answers` may change what the server says."""
        self.target, self.answers, self.port = target, answers, free_port()
        super().__init__(("127.0.0.1", self.port), _Connection)
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()
