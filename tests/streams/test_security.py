"""TLS, SASL, passwords and ACLs, against the real servers. No secret may reach a log."""

import re
from pathlib import Path

import pytest
import trustme
from broker import Broker
from confluent_kafka.admin import AclBinding, AclBindingFilter, AdminClient
from cryptography.hazmat.primitives import serialization
from ports import free_port, until
from replicated_redis import ReplicatedRedis
from scenes import contract, day_end, mark, quote
from servers import Redis, debians_redis, gatilho
from topics import done, exit_of

PERMISSIONS = (Path(__file__).parents[2] / "docs/operating/permissions.md").read_text()
KAFKA_PASSWORD, REDIS_PASSWORD, TOKEN = "kafka-s3cret-word", "redis-s3cret-word", "operator-s3cret-token"


@pytest.fixture(scope="module")
def certificates(tmp_path_factory):
    folder, authority = tmp_path_factory.mktemp("tls"), trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    trustme.CA().cert_pem.write_to_path(folder / "stranger.pem")
    issued = authority.issue_cert("127.0.0.1")
    key = serialization.load_pem_private_key(issued.private_key_pem.bytes(), None)
    pkcs8 = key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    (folder / "server.pem").write_bytes(pkcs8 + issued.cert_chain_pems[0].bytes())
    return folder


@pytest.fixture(scope="module")
def secure_kafka(java, certificates, tmp_path_factory):
    """Gives the address of a listener that wants a password, of one that wants a certificate, and of an open one."""
    sasl, mutual = f"127.0.0.1:{free_port()}", f"127.0.0.1:{free_port()}"
    security = "org.apache.kafka.common.security"
    plain = f'{security}.plain.PlainLoginModule required user_desk="{KAFKA_PASSWORD}" user_gatilho="{KAFKA_PASSWORD}";'
    settings = {
        "more.listeners": f",SASL_SSL://{sasl},SSL://{mutual}",
        "listener.security.protocol.map": "PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,SASL_SSL:SASL_SSL,SSL:SSL",
        "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-512",
        "listener.name.sasl_ssl.plain.sasl.jaas.config": plain,
        "listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config": f"{security}.scram.ScramLoginModule required;",
        "listener.name.ssl.ssl.client.auth": "required",
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users": "User:ANONYMOUS;User:desk",
        "ssl.principal.mapping.rules": "RULE:^.*$/desk/",
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": certificates / "server.pem",
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": certificates / "ca.pem",
    }
    scram = ["--add-scram", f"SCRAM-SHA-512=[name=desk,password={KAFKA_PASSWORD}]"]
    with Broker(tmp_path_factory.mktemp("secure-kafka"), settings=settings, formatting=scram) as broker:
        yield sasl, mutual, broker.servers


@pytest.fixture(scope="module")
def secure_redis(certificates, tmp_path_factory):
    if not debians_redis():
        pytest.skip("TLS needs Redis itself: on Debian, apt-get install redis-tools")
    port, pem = free_port(), certificates / "server.pem"
    tls = ["--tls-port", port, "--tls-cert-file", pem, "--tls-key-file", pem, "--tls-auth-clients", "no"]
    with Redis(tmp_path_factory.mktemp("secure-redis"), *tls, "--requirepass", REDIS_PASSWORD, debians=True):
        yield f"rediss://:{REDIS_PASSWORD}@127.0.0.1:{port}?ssl_ca_certs={certificates / 'ca.pem'}"


def sasl(certificates, **changes):
    usual = {
        "security_protocol": "SASL_SSL",
        "username": "desk",
        "password": KAFKA_PASSWORD,
        "ca_file": certificates / "ca.pem",
    }
    return {f"GATILHO_KAFKA_{name.upper()}": str(value) for name, value in (usual | changes).items()}


def test_a_worker_runs_over_tls_with_passwords_and_logs_none_of_them(
    serve, secure_kafka, secure_redis, certificates, prefix
):
    environment = sasl(certificates) | {"GATILHO_REDIS": secure_redis, "GATILHO_OPERATOR_TOKENS": TOKEN}
    running = serve(
        "--kafka",
        secure_kafka[0],
        "--prefix",
        prefix,
        "--partitions",
        1,
        env=environment | {"GATILHO_LOG_LEVEL": "debug"},
    )
    running.start().http.headers["authorization"] = f"Bearer {TOKEN}"
    running.send(contract())
    scram = sasl(certificates, sasl_mechanism="SCRAM-SHA-512")
    until(
        lambda: "registered" in gatilho("events", "--kafka", secure_kafka[0], "--prefix", prefix, env=scram).stdout,
        "an event",
    )
    mutual = sasl(certificates, security_protocol="SSL", cert_file=certificates / "server.pem")
    assert "registered" in gatilho("events", "--kafka", secure_kafka[1], "--prefix", prefix, env=mutual).stdout
    assert running.stop() == 0
    assert "s3cret" not in running.log


def test_kafka_with_a_wrong_password_or_an_unknown_certificate_gets_one_line(secure_kafka, certificates):
    for wrong in ({"password": "other-s3cret"}, {"ca_file": certificates / "stranger.pem"}):
        result = gatilho("close-day", "2023-01-03", "--kafka", secure_kafka[0], env=sasl(certificates, **wrong))
        (line,) = result.stderr.splitlines()
        assert (result.returncode, secure_kafka[0] in line, "s3cret" in line) == (3, True, False)


@pytest.mark.parametrize(
    ("right", "wrong", "cause"),
    [(REDIS_PASSWORD, "other-s3cret", "password"), ("ca.pem", "stranger.pem", "certificate")],
)
def test_redis_with_a_wrong_password_or_an_unknown_certificate_gets_one_line(secure_redis, right, wrong, cause):
    result = gatilho("serve", "--redis", secure_redis.replace(right, wrong), "--port", free_port())
    (line,) = result.stderr.splitlines()
    assert (result.returncode, cause in line, "s3cret" in line) == (3, True, False)


def documented_kafka_acls():
    """The arguments of an `AclBinding` for each, by its resource and operation."""

    def constant(name):
        return re.sub(r"(?<=.)([A-Z])", r"_\1", name).upper()

    rows = re.findall(r"^\| (\w+) \| `(.+)` \| (\w+) \| (.+) \|$", PERMISSIONS, re.MULTILINE)
    return {
        (kind, operation): (constant(kind), name, pattern.upper(), "User:gatilho", "*", constant(operation), "ALLOW")
        for kind, name, pattern, operations in rows
        for operation in operations.split(", ")
    }


def test_the_documented_acls_are_enough_and_doctor_names_those_that_are_missing(
    serve, secure_kafka, certificates, tmp_path
):
    admin, acls = AdminClient({"bootstrap.servers": secure_kafka[2]}), documented_kafka_acls()
    done(admin.create_acls([AclBinding(*acl) for acl in acls.values()]))
    of_redis, of_sentinel = (
        text.replace("PASSWORD", REDIS_PASSWORD).split()
        for text in re.findall(r"```text\n(.*?)```", PERMISSIONS, re.DOTALL)
    )
    with ReplicatedRedis(tmp_path) as replicated:
        for servers, command in ((replicated.servers, of_redis), (replicated.sentinels, of_sentinel)):
            for server in servers:
                server.client.execute_command(*command)
        url = replicated.url.replace("://", f"://gatilho:{REDIS_PASSWORD}@")
        url += f"/1?sentinel_username=gatilho&sentinel_password={REDIS_PASSWORD}"
        env = sasl(certificates, username="gatilho") | {"GATILHO_KAFKA": secure_kafka[0], "GATILHO_REDIS": url}
        env |= {"GATILHO_REPLICAS": "1", "GATILHO_PARTITIONS": "1"}
        assert gatilho("doctor", env=env).stdout.endswith("0 problems, 0 warnings.\n")

        running = serve("--data-dir", tmp_path / "data", env=env).start()
        running.send(contract(), quote(17, "24"), mark(17, "24", high="24", low="24"), mark(17, "25"), day_end(17))
        until(running.payments, "the payment")
        for page in ("watch", "attention", "cash", "contract?id=C"):
            assert running.http.get(f"/desk/{page}").status_code == 200
        assert (gatilho("verify", env=env).returncode, running.stop()) == (0, 0)
        assert "starts over" not in running.log and "s3cret" not in running.log
        denied = replicated.primary.client.acl_log()
        assert {entry["object"] for entry in denied} <= {"client|setinfo"}  # The library goes on without it.

        done(admin.delete_acls([AclBindingFilter(*acls["Topic", "DescribeConfigs"])]))
        assert "allow DescribeConfigs" in exit_of(serve(env=env).launch())[1]
        done(
            admin.delete_acls([AclBindingFilter(*acl) for (_, operation), acl in acls.items() if operation == "Write"])
        )
        done(admin.delete_acls([AclBindingFilter(*acls["Group", "Read"])]))
        replicated.primary.client.execute_command("ACL", "SETUSER", "gatilho", "-hscan")
        examined = gatilho("doctor", env=env)
    assert examined.returncode == 1
    for missing in (
        "Write, DescribeConfigs on the topic gatilho.payments",
        "Read on the group",
        "Write on the transactional",
        "+hscan",
    ):
        assert f"denies us {missing}" in examined.stdout
