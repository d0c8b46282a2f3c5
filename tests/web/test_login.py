import time

import npm
import openid_provider
import pytest
from dashboard import choose
from joserfc import jwt
from joserfc.jwk import RSAKey
from people import act_as, add_users, client
from playwright.sync_api import expect
from ports import until
from scenes import bar, command, contract, day_end, paid

from gatilho.web.access.openid import Attempt, LoginFailed, Provider


@pytest.mark.parametrize("wrong", [{"iss": "x"}, {"aud": "x"}, {"nonce": "x"}, {"azp": "x"}, {"exp": 1}, "key"])
async def test_a_token_for_another_client_attempt_or_time_or_from_another_key_is_refused(wrong):
    provider, attempt = Provider("https://issuer.example", "gatilho", None, "email", ""), Attempt.new()
    key, other = (RSAKey.generate_key(2048, {"kid": "1"}) for _ in range(2))
    claims = {
        "iss": provider.issuer,
        "aud": "gatilho",
        "sub": "s",
        "nonce": attempt.nonce,
        "iat": int(time.time()),
        "exp": int(time.time()) + 600,
    }

    client = provider.client()
    client.server_metadata |= {"_loaded_at": 0, "jwks": {"keys": [key.as_dict(False)]}}

    def check(claims, signer):
        token = jwt.encode({"alg": "RS256", "kid": "1"}, claims, signer)
        return provider.checked(client, {"id_token": token, "access_token": "a"}, attempt)

    assert await check(claims, key) == claims
    with pytest.raises(LoginFailed):
        await (check(claims, other) if wrong == "key" else check(claims | wrong, key))


def test_a_browser_logs_in_through_a_real_provider_and_approves_anothers_request(serve, visit, tmp_path, request):
    if npm.MISSING:
        pytest.skip(npm.MISSING)
    tokens = add_users(
        tmp_path / "users.json",
        booking={"roles": ["operator"], "service": True},
        maker={"roles": ["operator"]},
        checker={"roles": ["approver"], "login": "Checker@bank.example"},
        unverified={"roles": ["reader"], "login": "unverified@bank.example"},
    )
    provider = openid_provider.OpenIdProvider()
    env = {"OIDC_ISSUER": provider.url, "OIDC_CLIENT_ID": "gatilho", "OIDC_CLIENT_SECRET": "a secret", "FOUR_EYES": "1"}
    monitor = act_as(
        serve("--data-dir", tmp_path, env={f"GATILHO_{name}": v for name, v in env.items()}), tokens["booking"]
    )
    monitor.environment["GATILHO_PUBLIC_URL"], provider.redirect = monitor.url, f"{monitor.url}/login/callback"
    monitor.start().send(contract(), bar(17, "24"), day_end(17))
    client(monitor, tokens["maker"]).post("/v1/records", json=command("cancel"))

    def log_in(account):
        page = visit(monitor, "attention", provider.url)
        page.get_by_role("link", name="Log in with your organisation").click()
        page.get_by_label("Account").fill(account)
        page.keyboard.press("Enter")
        return page

    request.addfinalizer(provider.kill)
    provider.start()
    expect(log_in("stranger").locator("body")).to_contain_text("stranger@bank.example is not a user")
    expect(log_in("unverified").locator("body")).to_contain_text("has not verified")
    page = log_in("checker")
    page.get_by_role("button", name="Review").click()
    assert "did not begin in this browser" in monitor.http.get("/login/callback?code=a&state=b").text
    expect(page.get_by_role("dialog")).to_contain_text("Paid back: R$ 1,000.00")
    page.get_by_role("button", name="Confirm").click()
    until(lambda: paid(monitor.payments()) == ["BANK pays 1000.00", "FUND pays 1000.00"], "the pay-back")
    page.goto(f"{monitor.url}/#/contract?id=C")
    expect(page.locator("main")).to_contain_text("sent by maker, approved by checker")
    choose(page, "checker", "Log out")
    page.get_by_role("button", name="Leave").click()
    expect(page.locator("body")).to_contain_text("You have left")
    page.goto(monitor.url)
    page.get_by_role("link", name="Log in with your organisation").click()
    expect(page.get_by_label("Account")).to_be_visible()
