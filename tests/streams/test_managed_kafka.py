"""A real broker with the logins and the rules of managed services, and with a cleaner that runs all the time."""

import struct
import subprocess
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import broker
import pytest
from confluent_kafka import Producer
from issuer import CLIENT_SECRET, Issuer
from kerberos import BROKER, Realm
from ports import free_port, until
from probe import Probe
from scenes import contract
from servers import gatilho
from topics import told_by

_OAUTH = "org.apache.kafka.common.security.oauthbearer"
LOGINS = {name: f"127.0.0.1:{free_port()}" for name in ("oauth", "iam", "kerberos")}

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def issuer():
    with Issuer() as running:
        yield running


@pytest.fixture(scope="module")
def realm(tmp_path_factory):
    with Realm(tmp_path_factory.mktemp("realm")) as running:
        yield running


@pytest.fixture(scope="module")
def kafka(java, issuer, realm, tmp_path_factory):
    folder = tmp_path_factory.mktemp("managed-kafka")
    source = Path(broker.__file__).with_name("ManagedKafka.java")
    subprocess.run(["javac", "-cp", broker.class_path(), "-d", folder, source], check=True)
    keys, keytab = f"{issuer.url}/keys", realm.folder / "broker.keytab"
    by_token = f'{_OAUTH}.OAuthBearerLoginModule required unsecuredLoginStringClaim_sub="broker";'
    settings = {
        "more.listeners": "".join(f",{name.upper()}://{address}" for name, address in LOGINS.items()),
        "listener.security.protocol.map": "PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,"
        + ",".join(f"{name.upper()}:SASL_PLAINTEXT" for name in LOGINS),
        "create.topic.policy.class.name": "ManagedKafka$Policy",
        "log.cleaner.backoff.ms": 100,
        "sasl.enabled.mechanisms": "OAUTHBEARER",
        "sasl.oauthbearer.jwks.endpoint.url": keys,
        "sasl.oauthbearer.expected.audience": "gatilho",
        "sasl.oauthbearer.expected.issuer": issuer.url,
        "listener.name.oauth.oauthbearer.connections.max.reauth.ms": 3_600_000,  # A connection ends with its token.
        "listener.name.oauth.oauthbearer.sasl.jaas.config": by_token,
        "listener.name.oauth.oauthbearer.sasl.server.callback.handler.class": f"{_OAUTH}.OAuthBearerValidatorCallbackHandler",
        "listener.name.iam.oauthbearer.sasl.jaas.config": by_token,
        "listener.name.iam.oauthbearer.sasl.server.callback.handler.class": "ManagedKafka$IamLogin",
        "listener.name.kerberos.sasl.enabled.mechanisms": "GSSAPI",
        "sasl.kerberos.service.name": "kafka",
        "listener.name.kerberos.gssapi.sasl.jaas.config": "com.sun.security.auth.module.Krb5LoginModule required "
        f'useKeyTab=true storeKey=true isInitiator=false keyTab="{keytab}" principal="{BROKER}";',
    }
    options = f"-Dorg.apache.kafka.sasl.oauthbearer.allowed.urls={keys}", f"-Djava.security.krb5.conf={realm.settings}"
    with broker.Broker(folder, settings=settings, options=options, plugins=folder) as running:
        yield running


class Login(NamedTuple):
    address: str
    right: dict
    wrong: dict
    cause: str


@pytest.fixture
def logins(issuer, realm):
    def settings(mechanism, **more):
        named = {"security_protocol": "SASL_PLAINTEXT", "sasl_mechanism": mechanism, **more}
        return {f"GATILHO_KAFKA_{name.upper()}": value for name, value in named.items()}

    oauth = settings("OAUTHBEARER", oauth_url=f"{issuer.url}/token", username="gatilho", password=CLIENT_SECRET)
    keys = {"AWS_ACCESS_KEY_ID": "KNOWNKEY", "AWS_SECRET_ACCESS_KEY": "s3cret", "AWS_EC2_METADATA_DISABLED": "true"}
    iam, tickets = settings("AWS_MSK_IAM", aws_region="sa-east-1") | keys, settings("GSSAPI")
    return {
        "oauth": Login(LOGINS["oauth"], oauth, {"GATILHO_KAFKA_PASSWORD": "old-s3cret"}, "That secret has expired"),
        "iam": Login(LOGINS["iam"], iam, {"AWS_ACCESS_KEY_ID": "OTHER"}, "our login"),
        "kerberos": Login(
            LOGINS["kerberos"],
            tickets | realm.client_environment(),
            {"KRB5_CLIENT_KTNAME": "none"},
            "no Kerberos ticket",
        ),
    }


@pytest.mark.parametrize("name", LOGINS)
def test_a_worker_logs_in_and_doctor_says_why_another_cannot(name, logins, worker, topics):
    login = logins[name]
    running = worker("--kafka", login.address, partitions=1, env=login.right).start()
    running.send(contract())
    with topics.read("events") as events:
        assert told_by(events, 1) == ["registered"]
    examined = gatilho("doctor", "--kafka", login.address, env=login.right | login.wrong)
    assert (examined.returncode, login.cause in examined.stdout) == (1, True), examined.stdout + examined.stderr
    assert "s3cret" not in running.log + examined.stdout


def test_a_worker_outlives_its_tokens(logins, issuer, worker, kafka, prefix, monkeypatch):
    monkeypatch.setattr(issuer, "life", 8)
    running = worker("--kafka", LOGINS["oauth"], partitions=1, env=logins["oauth"].right).start()
    Probe(kafka.servers, prefix).seconds(running)
    before = len(issuer.issued)
    until(lambda: len(issuer.issued) > before, "the broker to end a connection, and a new token")
    Probe(kafka.servers, prefix).seconds(running)
    assert len([event for event in running.events() if event["type"] == "knocked_out"]) == 2


def test_topics_are_made_within_a_services_rules(worker, topics, kafka, prefix):
    worker(partitions=1).start()
    assert topics.setting("cursors", "segment.bytes") == "52428800"
    assert "can create its topics" in gatilho("doctor", "--kafka", kafka.servers, "--prefix", f"fixed{prefix}").stdout
    worker("--prefix", f"fixed{prefix}", partitions=1).start()


def batches(kafka, topic):
    """The attributes and the number of records of each batch that the broker has on disk."""
    found = []
    for segment in (kafka.folder / "log" / f"{topic}-0").glob("*.log"):
        with suppress(FileNotFoundError, struct.error):  # The broker is writing or replacing it.
            content, at = segment.read_bytes(), 0
            while at < len(content):
                length, attributes, records = struct.unpack_from(">8xi9xh34xi", content, at)
                found.append((attributes, records))
                at += 12 + length
    return found


@pytest.mark.parametrize(("name", "code"), [("gzip", 1), ("snappy", 2), ("lz4", 3), ("none", 0)])
def test_the_compression_can_be_chosen(name, code, worker, kafka, topics, prefix):
    running = worker(partitions=1, env={"GATILHO_KAFKA_COMPRESSION": name}).start()
    running.send(*(contract(id=f"C{number}") for number in range(50)))
    with topics.read("events") as events:
        told_by(events, 50)
    written = [each for topic in ("commands", "journal", "events") for each in batches(kafka, f"{prefix}.{topic}")]
    assert {attributes & 7 for attributes, _ in written} | {0} == {0, code}


def test_a_worker_starts_on_cursors_that_were_compacted_down_to_an_empty_marker(worker, kafka, topics, prefix):
    first, sent = worker(partitions=1).start(), []
    for name, value in {"segment.ms": "100", "delete.retention.ms": "0", "min.cleanable.dirty.ratio": "0.0"}.items():
        topics.set("cursors", name, value)
    # A successor aborts a killed writer's transaction and writes nothing. The cleaner then keeps the batch.
    topics.begin("cursors", {"position": 0, "crc": None})
    Producer({"transactional.id": f"{prefix}-cursors", "bootstrap.servers": kafka.servers}).init_transactions(60)

    def emptied():
        sent.append(contract(id=f"C{len(sent)}"))
        first.send(sent[-1])
        return any(attributes & 32 and not records for attributes, records in batches(kafka, f"{prefix}.cursors"))

    until(emptied, "the cleaner to empty a marker")
    assert first.stop() == 0
    worker(partitions=1).start().send(contract(id="LAST"))
    with topics.read("events") as events:
        assert told_by(events, len(sent) + 1) == ["registered"] * (len(sent) + 1)
