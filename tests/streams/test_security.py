"""TLS, SASL and passwords, against the real servers. No secret may reach a log."""

import pytest
import trustme
from broker import Broker
from cryptography.hazmat.primitives import serialization
from ports import free_port, until
from scenes import contract
from servers import Redis, debians_redis, gatilho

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
    """Gives the address of a listener that wants a password, and of one that wants a certificate."""
    sasl, mutual = f"127.0.0.1:{free_port()}", f"127.0.0.1:{free_port()}"
    security = "org.apache.kafka.common.security"
    plain = f'{security}.plain.PlainLoginModule required user_desk="{KAFKA_PASSWORD}";'
    settings = {
        "more.listeners": f",SASL_SSL://{sasl},SSL://{mutual}",
        "listener.security.protocol.map": "PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,SASL_SSL:SASL_SSL,SSL:SSL",
        "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-512",
        "listener.name.sasl_ssl.plain.sasl.jaas.config": plain,
        "listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config": f"{security}.scram.ScramLoginModule required;",
        "listener.name.ssl.ssl.client.auth": "required",
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": certificates / "server.pem",
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": certificates / "ca.pem",
    }
    scram = ["--add-scram", f"SCRAM-SHA-512=[name=desk,password={KAFKA_PASSWORD}]"]
    with Broker(tmp_path_factory.mktemp("secure-kafka"), settings=settings, formatting=scram):
        yield sasl, mutual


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
