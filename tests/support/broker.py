"""A real Apache Kafka node, fetched with Maven and run on loopback. As a script, this is `make kafka`."""

import base64
import signal
import subprocess
import sys
import tempfile
import uuid
from contextlib import suppress
from pathlib import Path

import maven
from child import Child, hung
from confluent_kafka import KafkaException
from confluent_kafka.admin import AdminClient
from ports import free_port, is_listening, until

VERSION = "4.4.0"
MISSING = "Kafka needs Java 17 or later and Maven: on Debian, apt-get install default-jre-headless maven"
JAVA_OPTIONS = ["-Xmx1g", "-XX:+UseSerialGC"]

_KAFKA = f"kafka-{VERSION}", f"org.apache.kafka:kafka_2.13:{VERSION}"


def can_run():
    return maven.can_run(_KAFKA[0])


def class_path():
    return maven.class_path(*_KAFKA)


def _cluster_id():
    return base64.urlsafe_b64encode(b"g" + uuid.uuid4().bytes[1:]).decode().rstrip("=")


class Broker(Child):
    def __init__(
        self, folder, port=None, settings=None, formatting=(), controller=None, cluster=None, options=(), plugins=None
    ):
        self._options, self._plugins = options, plugins
        self.folder, self.port, self._process = Path(folder), port or free_port(), None
        self.servers, controller = f"127.0.0.1:{self.port}", controller or f"127.0.0.1:{free_port()}"
        settings = dict(settings or {})
        listeners = f"PLAINTEXT://{self.servers}" + settings.pop("more.listeners", "")
        settings = {
            "process.roles": "broker,controller",
            "node.id": 1,
            "controller.quorum.voters": f"1@{controller}",
            "controller.listener.names": "CONTROLLER",
            "listeners": f"{listeners},CONTROLLER://{controller}",
            "advertised.listeners": listeners,
            "log.dirs": self.folder / "log",
            "auto.create.topics.enable": "false",
            "offsets.topic.replication.factor": 1,
            "offsets.topic.num.partitions": 1,
            "transaction.state.log.replication.factor": 1,
            "transaction.state.log.num.partitions": 1,
            "transaction.state.log.min.isr": 1,
            "group.initial.rebalance.delay.ms": 0,
            **settings,
        }
        self.folder.mkdir(parents=True, exist_ok=True)
        self._settings = self.folder / "server.properties"
        self._settings.write_text("".join(f"{name}={value}\n" for name, value in settings.items()))
        cluster = cluster or _cluster_id()
        tool = self._java("kafka.tools.StorageTool", "format", "-t", cluster, "-c", self._settings, *formatting)
        subprocess.run([tool[0], "-XX:TieredStopAtLevel=1", *tool[1:]], check=True, capture_output=True)

    def start(self):
        return self.launch().await_started()

    def launch(self):
        with (self.folder / "server.log").open("wb") as output:
            self._process = subprocess.Popen(self._java("kafka.Kafka", self._settings), stdout=output, stderr=output)
        return self

    def await_started(self):
        log = self.folder / "server.log"

        def started():
            assert self._process.poll() is None, log.read_text()[-2_000:]
            return "Kafka Server started" in log.read_text() and is_listening(self.port)

        until(started, "Kafka to start")
        return self

    def kill(self):
        if self._process:
            self._process.kill()
            self._process.wait()

    def stop(self):
        """A controlled shutdown, which hands its partitions over first."""
        self._process.terminate()
        self._process.wait(120)

    def hung(self):
        return hung(self._process)

    def _java(self, *arguments):
        classes = ":".join(map(str, filter(None, (class_path(), self._plugins))))
        return ["java", *JAVA_OPTIONS, *self._options, "-cp", classes, *map(str, arguments)]


class Brokers(Child):
    """Three nodes, each a broker and a controller, with Kafka's usual replication and timeouts."""

    def __init__(self, folder, settings=None):
        controllers, cluster = [f"127.0.0.1:{free_port()}" for _ in range(3)], _cluster_id()
        shared = {
            "controller.quorum.voters": ",".join(f"{n}@{address}" for n, address in enumerate(controllers, 1)),
            "offsets.topic.replication.factor": 3,
            "transaction.state.log.replication.factor": 3,
            "transaction.state.log.num.partitions": 3,
            "transaction.state.log.min.isr": 2,
            **(settings or {}),
        }
        self.nodes = [
            Broker(Path(folder, str(n)), settings=shared | {"node.id": n}, controller=address, cluster=cluster)
            for n, address in enumerate(controllers, 1)
        ]
        self.servers = ",".join(node.servers for node in self.nodes)

    def start(self):
        for node in [node.launch() for node in self.nodes]:
            node.await_started()
        return self

    def kill(self):
        for node in self.nodes:
            node.kill()

    def await_in_sync(self):
        """Until every partition has all its replicas again. A second failure before that could stop the writes."""
        admin = AdminClient({"bootstrap.servers": self.servers, "log_level": 0})

        def in_sync():
            with suppress(KafkaException):
                found = admin.list_topics(timeout=5)
                partitions = [each for topic in found.topics.values() for each in topic.partitions.values()]
                return len(found.brokers) == 3 and all(len(each.isrs) == len(each.replicas) for each in partitions)

        until(in_sync, "the replicas to be in sync", 240)


if __name__ == "__main__":
    if not can_run():
        sys.exit(MISSING)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    wanted = int(sys.argv[1]) if len(sys.argv) > 1 else 9092
    if is_listening(wanted):
        sys.exit(f"port {wanted} is taken: try make kafka KAFKA_PORT=19092")
    with tempfile.TemporaryDirectory(prefix="gatilho-kafka-") as data, Broker(data, wanted) as broker:
        print(f"Kafka is at {broker.servers}. Ctrl-C stops it and deletes its data.", flush=True)
        try:
            signal.pause()
        except KeyboardInterrupt:
            print("Stopping.")
