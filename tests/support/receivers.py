"""Where notices go: a real HTTP server and a real SMTP server, on loopback."""

import email
import email.policy
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller
from child import Child
from ports import free_port


class Receiver(Child):
    """Keeps every POST. It answers with `status`, and only those answered 200 count as received."""

    def __init__(self):
        self.port, self.status, self.posts, self._server = free_port(), 200, [], None
        self.url = f"http://127.0.0.1:{self.port}"

    def start(self):
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body, status = self.rfile.read(int(self.headers["content-length"])), receiver.status
                receiver.posts.append((self.path, status, dict(self.headers), body))
                self.send_response(status)
                self.end_headers()

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", self.port), Handler)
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
        self.port, self.mails = free_port(), []
        self._controller = Controller(self, hostname="127.0.0.1", port=self.port, ready_timeout=60, **options)

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address.startswith("gone@"):
            return "550 no such mailbox"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    def start(self):
        self._controller.start()
        return self

    def kill(self):
        self._controller.stop()

    def to(self, address):
        return [mail for mail in self.mails if address in mail["to"]]
