"""A real OpenID provider: the oidc-provider package, fetched with npm into .cache and run by Node."""

import subprocess
from pathlib import Path

from child import Child
from npm import npm_file
from ports import free_port, is_listening, until


class OpenIdProvider(Child):
    def __init__(self):
        self.port, self.redirect, self._process = free_port(), None, None
        self.url = f"http://127.0.0.1:{self.port}"

    def start(self):
        library = npm_file("oidc-provider", "9.16.1", "lib/index.js")
        script = Path(__file__).with_suffix(".mjs")
        self._process = subprocess.Popen(["node", script, library, str(self.port), self.redirect])
        until(lambda: is_listening(self.port), "the OpenID provider")
        return self

    def kill(self):
        if self._process:
            self._process.kill()
            self._process.wait()
