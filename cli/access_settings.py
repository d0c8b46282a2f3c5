"""From the settings to who may use the web server, refusing those that would leave it open by mistake."""

import ipaddress
from urllib.parse import urlsplit

from ..network.addresses import is_loopback
from ..web.access.callers import Callers
from ..web.access.middleware import Access
from ..web.access.openid import Provider
from .settings import Settings, several
from .terminal import Usage

_SHORTEST_TOKEN = 16


def access_of(settings: Settings) -> Access:
    readers, operators, path = several(settings.read_tokens), several(settings.operator_tokens), settings.users_file
    if any(len(token) < _SHORTEST_TOKEN for token in readers + operators):
        raise Usage(f"a token needs {_SHORTEST_TOKEN} characters or more: try `openssl rand -hex 24`")
    if (settings.users or settings.four_eyes or settings.oidc_issuer) and not path.exists():
        raise Usage(f"there is no users file {path}: make it with `gatilho users add`")
    if settings.four_eyes and operators:
        raise Usage(
            "four eyes cannot tell who holds a shared token: replace GATILHO_OPERATOR_TOKENS with `gatilho users add`"
        )
    callers = Callers(path, readers, operators)
    if not callers.are_checked and not is_loopback(settings.host):
        raise Usage(
            f"binding {settings.host} needs tokens: run `gatilho users add`, "
            "or set GATILHO_OPERATOR_TOKENS or GATILHO_READ_TOKENS"
        )
    return Access(callers, settings.rate_limit, _provider(settings))


def trusted_proxies(settings: Settings) -> list[str] | None:
    """Those whose word is taken for a client's address. None leaves uvicorn's default, which is this machine."""
    try:
        return [str(ipaddress.ip_network(each)) for each in several(settings.trusted_proxies)] or None
    except ValueError as error:
        raise Usage(f"GATILHO_TRUSTED_PROXIES takes addresses or networks, such as 10.0.0.0/24: {error}") from None


def _provider(settings: Settings) -> Provider | None:
    issuer, secret = settings.oidc_issuer, settings.oidc_client_secret
    if not (issuer or settings.oidc_client_id):
        return None
    if not (issuer and settings.oidc_client_id and settings.public_url):
        raise Usage("GATILHO_OIDC_ISSUER, GATILHO_OIDC_CLIENT_ID and GATILHO_PUBLIC_URL go together")
    if not issuer.startswith("https") and not is_loopback(urlsplit(issuer).hostname or ""):
        raise Usage("GATILHO_OIDC_ISSUER: must begin with https://")
    client_secret = secret.get_secret_value() if secret else None
    return Provider(
        issuer,
        settings.oidc_client_id,
        client_secret,
        settings.oidc_claim,
        settings.dashboard_url,
        settings.oidc_trust_email,
    )
