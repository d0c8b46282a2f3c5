"""A company's provider of logins, its certificate authority and its proxies."""

import time
from urllib.parse import parse_qsl, urlsplit

import httpx
import pytest
from authority import tls_server
from destinations import table
from issuer import CLIENT_SECRET, Issuer
from people import act_as, add_users
from ports import until
from receivers import Receiver
from scenes import contract
from servers import gatilho

PERSON = {"email": "person@bank.example", "email_verified": True}


@pytest.fixture
def issuer(tmp_path):
    add_users(tmp_path / "users.json", person={"roles": ["reader"], "login": PERSON["email"]})
    with Issuer(tls_server(tmp_path / "ca.pem")) as running:
        running.claims = PERSON
        yield running


def settings(issuer, folder, **more):
    named = {"oidc_issuer": issuer.url, "oidc_client_id": "gatilho", "oidc_client_secret": CLIENT_SECRET}
    named |= {"public_url": "http://127.0.0.1", "users": folder / "users.json", "ca_file": folder / "ca.pem", **more}
    return {f"GATILHO_{name.upper()}": str(value) for name, value in named.items()}


def log_in(monitor, browser=None):
    """The answer to the provider's redirect, and what was asked of the provider."""
    browser = browser or httpx.Client(trust_env=False, timeout=60)
    asked = dict(parse_qsl(urlsplit(browser.get(f"{monitor.url}/login").headers["location"]).query))
    return browser.get(f"{monitor.url}/login/callback", params={"state": asked["state"], "code": asked["nonce"]}), asked


def test_a_token_may_have_a_vendors_headers_and_its_email_must_be_verified(serve, issuer, tmp_path):
    monitor = serve("--data-dir", tmp_path / "data", env=settings(issuer, tmp_path)).start()
    issuer.header = {"app_id": "vendor", "chain": "A" * 4_000}
    assert log_in(monitor)[0].status_code == 303
    issuer.claims, issuer.published = {"email": PERSON["email"], "oid": "123"}, {"claims_supported": ["email", "oid"]}
    assert "does not say that it has verified" in log_in(monitor)[0].text
    assert "Entra ID's oid" in gatilho("doctor", "--data-dir", tmp_path / "none", env=settings(issuer, tmp_path)).stdout
    add_users(tmp_path / "users.json", other={"roles": ["reader"], "login": "123"})
    for name, more in {"oid": {"oidc_claim": "oid"}, "trusting": {"oidc_trust_email": 1}}.items():
        other = serve("--data-dir", tmp_path / name, env=settings(issuer, tmp_path, **more)).start()
        assert log_in(other)[0].status_code == 303


def test_the_providers_own_reason_is_shown_to_the_person_and_by_doctor(serve, issuer, tmp_path):
    where, env = ("--data-dir", tmp_path / "data"), settings(issuer, tmp_path, oidc_client_secret="old")
    assert "That secret has expired" in gatilho("doctor", *where, env=env).stdout
    assert "That secret has expired" in log_in(serve(*where, env=env).start())[0].text
    assert "knows our client" in gatilho("doctor", *where, env=settings(issuer, tmp_path)).stdout


def test_logging_out_ends_a_copied_cookie_on_every_worker_and_the_provider_must_ask_again(worker, issuer, tmp_path):
    first, second = (each.await_ready() for each in [worker(env=settings(issuer, tmp_path)).launch() for _ in range(2)])
    with httpx.Client(trust_env=False, timeout=60) as browser:
        assert "prompt" not in log_in(first, browser)[1]
        copy = {"cookie": f"gatilho_session={browser.cookies['gatilho_session']}"}
        assert second.http.get("/v1/me", headers=copy).json()["user"] == "person"
        browser.post(f"{first.url}/logout", headers={"origin": first.url}).raise_for_status()
        assert [each.http.get("/v1/me", headers=copy).status_code for each in (first, second)] == [401, 401]
        assert log_in(first, browser)[1]["prompt"] == "login"


@pytest.mark.parametrize("variable", ["SSL_CERT_FILE", "GATILHO_CA_FILE", "NOTHING"])
def test_every_http_client_trusts_the_systems_authorities_or_those_of_one_file(variable, tmp_path):
    """OpenSSL takes SSL_CERT_FILE for the system's store. httpx alone would ignore it for a client without proxies."""
    tls, nowhere = tls_server(tmp_path / "ca.pem"), ("--data-dir", tmp_path / "none")
    add_users(tmp_path / "users.json", person={"roles": ["reader"]})
    with Issuer(tls) as issuer, Receiver(tls) as server:
        (tmp_path / "notices.toml").write_text(table("slack", url=server.url))
        publishers = ("olinda", "sgs", "closing_rates", "cotahist", "reports", "companies")
        env = settings(issuer, tmp_path, ca_file="", **{f"{name}_url": server.url for name in publishers})
        env |= {"GATILHO_NOTICES": str(tmp_path / "notices.toml"), variable: str(tmp_path / "ca.pem")}
        examined = gatilho("doctor", *nowhere, env=env | {"GATILHO_FETCH": "1"}).stdout
        closing = gatilho("close-day", "2023-01-03", "--url", server.url, env=env).stderr
    refused = 3 if variable == "NOTHING" else 0
    assert (examined.count("CERTIFICATE_VERIFY_FAILED"), "HTTP 501" in closing) == (refused, not refused), examined


@pytest.mark.parametrize(("trusted", "named"), [("", "127.0.0.2"), ("10.0.0.0/8, 127.0.0.2", "192.0.2.7")])
def test_behind_a_trusted_proxy_the_audit_and_the_rate_limit_go_by_the_client(serve, tmp_path, trusted, named):
    env = {"GATILHO_TRUSTED_PROXIES": trusted, "GATILHO_RATE_LIMIT": "1", "GATILHO_OPERATOR_TOKENS": "t" * 32}
    monitor = act_as(serve("--data-dir", tmp_path, env=env), "t" * 32).start()
    with httpx.Client(
        base_url=monitor.url, transport=httpx.HTTPTransport(local_address="127.0.0.2"), timeout=60
    ) as proxy:
        forwarded = {"x-forwarded-for": "198.51.100.1, 192.0.2.7"}  # The first is only the client's own claim.
        proxy.post("/v1/records", json=contract(), headers=forwarded)
        until(lambda: proxy.get("/v1/me", headers=forwarded).status_code == 429, "the rate limit")
        others = {proxy.get("/v1/me", headers={"x-forwarded-for": f"192.0.2.{n}"}).status_code for n in range(20, 40)}
    assert (429 in others) == (not trusted)
    until(
        lambda: time.sleep(1) or f"POST /v1/records from {named}" in monitor.http.get("/v1/audit").text,
        "the audit trail to name the client",
    )
