"""A real MIT Kerberos realm on loopback, with keytabs for a broker and for Gatilho."""

import subprocess
from pathlib import Path

from child import Child
from debian import UNPACKED, program
from ports import free_port, is_listening, until

REALM = "BANK.TEST"
BROKER = f"kafka/127.0.0.1@{REALM}"


class Realm(Child):
    def __init__(self, folder):
        self.folder, self._port, self._process = Path(folder), free_port(), None
        self.settings, address = self.folder / "krb5.conf", f"127.0.0.1:{self._port}"
        plugins = "".join(f"db_module_dir = {each}\n" for each in UNPACKED.glob("usr/lib/*/krb5/plugins/kdb"))
        self.settings.write_text(
            f"[libdefaults]\ndefault_realm = {REALM}\ndns_lookup_kdc = false\ndns_lookup_realm = false\n"
            'dns_canonicalize_hostname = false\nrdns = false\nqualify_shortname = ""\nudp_preference_limit = 1\n'
            f"[realms]\n{REALM} = {{\nkdc = {address}\nkdc_listen = {address}\nkdc_tcp_listen = {address}\n"
            f"database_name = {folder}/principals\nkey_stash_file = {folder}/stash\n}}\n[dbmodules]\n{plugins}"
        )
        self._environment = {"KRB5_CONFIG": str(self.settings), "KRB5_KDC_PROFILE": str(self.settings)}

    def start(self):
        self._run(program("kdb5_util", "krb5-kdc"), "create", "-s", "-P", "master")
        for principal, name in ((BROKER, "broker"), ("gatilho", "gatilho")):
            for query in (f"addprinc -randkey {principal}", f"ktadd -k {self.folder / name}.keytab {principal}"):
                self._run(program("kadmin.local", "krb5-admin-server"), "-p", "admin", "-q", query)
        self._process = subprocess.Popen([program("krb5kdc", "krb5-kdc"), "-n"], env=self._environment)
        until(lambda: is_listening(self._port), "the KDC")
        return self

    def kill(self):
        if self._process:
            self._process.kill()
            self._process.wait()

    def client_environment(self):
        """With Debian's build of the `kerberos` extra, which pip would have to compile."""
        return {
            "KRB5_CONFIG": str(self.settings),
            "KRB5_CLIENT_KTNAME": str(self.folder / "gatilho.keytab"),
            "KRB5CCNAME": "MEMORY:gatilho",
            "PYTHONPATH": str(UNPACKED / "usr/lib/python3/dist-packages"),
        }

    def _run(self, *command):
        subprocess.run(command, env=self._environment, check=True, stdout=subprocess.DEVNULL)
