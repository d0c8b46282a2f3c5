"""`make image`: comes as near to running deploy/ as is possible without a container engine. It needs Linux and root.

In a mount namespace of its own, it runs the Dockerfile's install step, with this machine's system and Python in place of
the base image. Then it runs the entry point as the image's user on a read-only root: by itself, and as Compose's two
workers with Compose's settings for Kafka and Redis. Only the addresses are changed, to loopback.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import yaml
from broker import Broker
from ports import free_port, until
from probe import Probe
from scenes import contract
from servers import Redis, Serve

ROOT = Path(__file__).resolve().parents[2]
DOCKERFILE = (ROOT / "deploy/Dockerfile").read_text().replace("\\\n", " ")
SERVICES = yaml.safe_load((ROOT / "deploy/compose.yaml").read_text())["services"]
TOKEN = "a-token-for-the-image"
BASE_PATH = f"{sys.base_prefix}/bin:/usr/sbin:/usr/bin"


def instruction(name):
    return re.search(rf"^{name} (.*)$", DOCKERFILE, re.MULTILINE)[1]


def mount(*arguments):
    subprocess.run(["mount", *map(str, arguments)], check=True)


def build(root):
    mount("-t", "tmpfs", "-o", "mode=755", "image", root)
    for name in ("bin", "sbin", "lib", "lib64", "usr", "etc", "dev", "proc", sys.base_prefix.lstrip("/")):
        outside, inside = Path("/", name), root / name
        if outside.is_symlink():
            inside.symlink_to(outside.readlink())
        elif outside.exists() and not inside.exists():
            inside.mkdir(parents=True)
            mount("--rbind", *([] if name in ("dev", "proc") else ["-o", "ro"]), outside, inside)
    for name in ("tmp", "data", "run"):
        (root / name).mkdir()
    ignored = [pattern.removeprefix("**/") for pattern in (ROOT / ".dockerignore").read_text().split()]
    shutil.copytree(ROOT, root / "source", ignore=shutil.ignore_patterns(*ignored))
    subprocess.run(
        ["chroot", root, "sh", "-c", instruction("RUN")],
        check=True,
        env=os.environ | {"PATH": BASE_PATH, "PIP_QUIET": "2"},
    )
    shutil.rmtree(root / "source")  # The second stage does not copy it.
    mount("-o", "remount,ro", root)
    mount("-t", "tmpfs", "tmp", root / "tmp")
    mount("-t", "tmpfs", "-o", f"uid={instruction('USER')},mode=755", "data", root / "data")


class Container(Serve):
    def __init__(self, root, log, settings):
        super().__init__(log)
        image = dict(pair.split("=") for pair in instruction("ENV").replace("$PATH", BASE_PATH).split())
        loopback = {"GATILHO_HOST": "127.0.0.1", "GATILHO_PORT": str(self.port), "GATILHO_OPERATOR_TOKENS": TOKEN}
        self.environment, self._inside = (
            image | settings | loopback,
            ["chroot", f"--userspec={instruction('USER')}:0", root],
        )
        self.http.headers["authorization"] = f"Bearer {TOKEN}"

    def launch(self):
        command = [*self._inside, *json.loads(instruction("ENTRYPOINT")), *json.loads(instruction("CMD"))]
        with self.log_file.open("ab") as log:
            self.process = subprocess.Popen(command, stdout=log, stderr=log, env=self.environment)
        return self

    def is_healthy(self):
        check = json.loads(instruction("HEALTHCHECK CMD"))
        return subprocess.run([*self._inside, *check], env=self.environment).returncode == 0


def on_loopback(text, ports):
    """`kafka:19092`, `:9092` and the like, each moved to a free port."""
    return re.sub(r"[\w.]*:(\d{4,5})", lambda found: f"127.0.0.1:{ports.setdefault(found[1], free_port())}", text)


def main(folder):
    (root := folder / "root").mkdir()
    build(root)
    with Container(root, folder / "alone.log", {}) as alone:
        alone.send(contract())
        assert (len(alone.events()), alone.is_healthy(), alone.stop()) == (1, True, 0)
    print("The image runs by itself, and stops with 0.")

    ports = {}
    kafka = {
        name[6:].lower().replace("_", "."): on_loopback(value, ports)
        for name, value in SERVICES["kafka"]["environment"].items()
    }
    del kafka["log.dirs"]
    with ExitStack() as stack:
        broker = stack.enter_context(Broker(folder / "kafka", ports["9092"], kafka))
        ports["6379"] = stack.enter_context(Redis(folder / "redis", *SERVICES["redis"]["command"][1:])).port
        workers = []
        for name in ("worker-1", "worker-2"):
            settings = {key: on_loopback(value, ports) for key, value in SERVICES[name]["environment"].items()}
            workers.append(stack.enter_context(Container(root, folder / f"{name}.log", settings)))
        Probe(broker.servers).seconds(workers[0])
        for worker in workers:
            until(worker.is_healthy, "the health check")
            assert worker.http.get("/v1/contracts").json()["contracts"][0]["status"] == "knocked_out"
        assert [worker.stop() for worker in workers] == [0, 0]
    print("Compose's two workers knock a contract out, pass their health check, and stop with 0.")

    mount("-t", "tmpfs", "run", root / "run")
    unit = shutil.copy(ROOT / "deploy/gatilho.service", root / "tmp")
    subprocess.run(["chroot", root, "systemd-analyze", "verify", f"/tmp/{Path(unit).name}"], check=True)
    print("systemd-analyze accepts the unit.")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        main(Path(sys.argv[1]))
    else:
        # The mounts end with the namespace, and only then is the folder removed.
        with tempfile.TemporaryDirectory(prefix="gatilho-image-") as scratch:
            sys.exit(subprocess.run(["unshare", "--mount", sys.executable, __file__, scratch]).returncode)
