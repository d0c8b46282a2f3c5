"""Where notices go: a real HTTP server and a real SMTP server, on loopback."""

import email
import email.policy
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import SMTP
from child import Child
from ports import free_port


class Receiver(Child):
    """Keeps every POST. It answers with `status`, and only those answered 200 count as received."""

    def __init__(self, tls=None):
        self.port, self.status, self.posts, self._server, self._tls = free_port(), 200, [], None, tls
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.port}"
        self.refuses = lambda body: None
        """It may give another status for one body."""

    def start(self):
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(int(self.headers["content-length"]))
                status = receiver.refuses(body) or receiver.status
                receiver.posts.append((self.path, status, dict(self.headers), body))
                self.send_response(status)
                self.end_headers()
                self.wfile.write(b"" if status == 200 else f"no room at {self.path}".encode())

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", self.port), Handler)
        if self._tls:
            self._server.socket = self._tls.wrap_socket(self._server.socket, server_side=True)
        threading.Thread(target=self._server.serve_forever, daemon=True).start()
        return self

    def kill(self):
        if self._server:
            self._server.shutdown()
            self._server.server_close()

    def bodies(self, path):
        return [json.loads(body) for at, status, _, body in self.posts if (at, status) == (path, 200)]

    def told(self, path):
        return [f"{body['type']} {body['data'].get('contract_id', '')}".strip() for body in self.bodies(path)]


class MailServer(Child):
    def __init__(self, **options):
        self.port, self.mails, self.got = free_port(), [], []
        self.replies = {"gone": "550 no such mailbox"}
        """By the part of an address before the @."""
        SMTP.command_size_limit = SMTP.line_length_limit = 12_288  # RFC 4954's, which a token needs.
        self._controller = Controller(self, hostname="127.0.0.1", port=self.port, ready_timeout=60, **options)

    async def handle_RCPT(self, server, session, envelope, address, options):
        if reply := self.replies.get(address.partition("@")[0]):
            return reply
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.got += envelope.rcpt_tos
        self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    def start(self):
        self._controller.start()
        return self

    def kill(self):
        self._controller.stop()

    def to(self, address):
        return [mail for mail in self.mails if address in mail["to"]]
