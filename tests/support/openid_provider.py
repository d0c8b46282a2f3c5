"""A real OpenID provider: the oidc-provider package, fetched with npm into .cache and run by Node."""

import shutil
import subprocess
from pathlib import Path

from child import Child
from ports import free_port, is_listening, until

_PACKAGE = "oidc-provider@9.16.1"
_FOLDER = Path(__file__).resolve().parents[2] / ".cache" / _PACKAGE
MISSING = None if shutil.which("npm") else "The login's test needs Node 20 or later: on Debian, apt-get install npm"


class OpenIdProvider(Child):
    def __init__(self):
        self.port, self.redirect, self._process = free_port(), None, None
        self.url = f"http://127.0.0.1:{self.port}"

    def start(self):
        library = _FOLDER / "node_modules/oidc-provider/lib/index.js"
        if not library.exists():
            _FOLDER.mkdir(parents=True, exist_ok=True)
            options = ["--silent", "--ignore-scripts", "--no-audit", "--no-fund", "--prefix", _FOLDER]
            subprocess.run(["npm", "install", *options, _PACKAGE], check=True)
        script = Path(__file__).with_suffix(".mjs")
        self._process = subprocess.Popen(["node", script, library, str(self.port), self.redirect])
        until(lambda: is_listening(self.port), "the OpenID provider")
        return self

    def kill(self):
        if self._process:
            self._process.kill()
            self._process.wait()
