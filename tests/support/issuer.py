"""A stand-in for a company's OAuth server, which keeps the rules that Okta and Entra ID publish."""

import base64
import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote

from child import Child
from joserfc import jws
from joserfc.jwk import RSAKey
from joserfc.jws import JWSRegistry
from ports import free_port

CLIENT_SECRET = "client-s3cret"


class Issuer(Child):
    """`claims` and `header` are added to its tokens. An authorisation code is the nonce that the ID token will have."""

    def __init__(self, tls=None):
        self._port, self._tls, self._key = free_port(), tls, RSAKey.generate_key(2048, {"kid": "1", "alg": "RS256"})
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self._port}"
        self.claims, self.header, self.published, self.life, self.issued = {}, {}, {}, 600, []
        self.keys = {"keys": [self._key.as_dict(False)]}

    def start(self):
        issuer = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                addresses = {f"{name}_endpoint": f"{issuer.url}/{name}" for name in ("authorization", "token")}
                description = {"issuer": issuer.url, "jwks_uri": f"{issuer.url}/keys", **addresses, **issuer.published}
                self.answer(200, issuer.keys if self.path == "/keys" else description)

            def do_POST(self):
                form = dict(parse_qsl(self.rfile.read(int(self.headers["content-length"])).decode()))
                self.answer(*issuer.grant(self.headers.get("authorization", ""), form))

            def answer(self, status, body):
                self.send_response(status)
                self.send_header("content-type", "application/json")
                self.end_headers()
                self.wfile.write(json.dumps(body).encode())

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", self._port), Handler)
        if self._tls:
            self._server.socket = self._tls.wrap_socket(self._server.socket, server_side=True)
        threading.Thread(target=self._server.serve_forever, daemon=True).start()
        return self

    def kill(self):
        self._server.shutdown()
        self._server.server_close()

    def grant(self, authorization, form):
        if authorization and "client_id" in form:
            return 400, {"error": "invalid_request", "error_description": "Credentials were given in two ways."}
        if unquote(base64.b64decode(authorization.removeprefix("Basic ")).decode()) != f"gatilho:{CLIENT_SECRET}":
            return 401, {"error": "invalid_client", "error_description": "That secret has expired."}
        if form.get("code") == "none":
            return 400, {"error": "invalid_grant"}
        now = int(time.time())
        claims = {"iss": self.url, "aud": "gatilho", "sub": "s", "iat": now, "exp": now + self.life}
        claims |= {name: form[given] for name, given in (("nonce", "code"), ("scope", "scope")) if given in form}
        header, lenient = {"alg": "RS256", "kid": "1", **self.header}, JWSRegistry(strict_check_header=False)
        self.issued.append(jws.serialize_compact(header, json.dumps(claims | self.claims), self._key, registry=lenient))
        tokens = {"access_token": self.issued[-1], "token_type": "Bearer", "expires_in": self.life}
        return 200, tokens | ({"id_token": self.issued[-1]} if "code" in form else {})
