"""Logging in to the dashboard through an OpenID provider. Authlib runs the authorisation code flow, with PKCE."""

import importlib
import secrets
from collections.abc import Generator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from ...state.connection import is_loopback

_CLOCK_SKEW_SECONDS = 60


class LoginFailed(Exception):
    pass


class Attempt(NamedTuple):
    """What a browser keeps, sealed in a cookie, while it is at the provider."""

    state: str
    nonce: str
    verifier: str

    @classmethod
    def new(cls) -> "Attempt":
        return cls(*(secrets.token_urlsafe(32) for _ in cls._fields))


@dataclass(frozen=True)
class Provider:
    """Its addresses and keys are fetched for each login, so that it can change them."""

    issuer: str
    client_id: str
    client_secret: str | None = field(repr=False)
    claim: str
    public_url: str

    @property
    def redirect_uri(self) -> str:
        return f"{self.public_url}/login/callback"

    async def login_url(self, attempt: Attempt) -> str:
        with _as_login_failed():
            given = {"state": attempt.state, "nonce": attempt.nonce, "code_verifier": attempt.verifier}
            return (await self.client().create_authorization_url(self.redirect_uri, **given))["url"]

    async def login_of(self, attempt: Attempt, code: str) -> str:
        """Exchange a code for what the provider calls the person."""
        client = self.client()
        with _as_login_failed():
            tokens = await client.fetch_access_token(self.redirect_uri, code=code, code_verifier=attempt.verifier)
            claims = tokens["userinfo"] = await self.checked(client, tokens, attempt)
            if self.claim not in claims and "userinfo_endpoint" in client.server_metadata:
                claims = {**await client.userinfo(token=tokens), **claims}
        if not isinstance(login := claims.get(self.claim), str):
            raise LoginFailed(f"the provider gave no {self.claim}: see GATILHO_OIDC_CLAIM")
        if self.claim == "email" and claims.get("email_verified") in (False, "false"):
            raise LoginFailed(f"the provider has not verified the address {login}")
        return login

    async def checked(self, client: Any, tokens: Any, attempt: Attempt) -> dict[str, Any]:
        """The claims of an ID token that this provider signed, for this client and this attempt."""
        with _as_login_failed():
            audience = {"aud": {"essential": True, "value": self.client_id}}
            claims = await client.parse_id_token(tokens, attempt.nonce, audience, leeway=_CLOCK_SKEW_SECONDS)
        if claims is None:
            raise LoginFailed("the provider gave no ID token")
        return claims

    def client(self) -> Any:
        # Authlib takes long to import, and most monitors have no provider.
        clients: Any = importlib.import_module("authlib.integrations.starlette_client").OAuth()
        return clients.register(
            "provider",
            issuer=self.issuer,
            server_metadata_url=f"{self.issuer.rstrip('/')}/.well-known/openid-configuration",
            client_id=self.client_id,
            client_secret=self.client_secret,
            client_kwargs={
                "scope": "openid email profile",
                "code_challenge_method": "S256",
                "timeout": 10,
                "trust_env": not is_loopback(urlsplit(self.issuer).hostname or ""),
            },
        )


@contextmanager
def _as_login_failed() -> Generator[None]:
    from authlib.common.errors import AuthlibBaseError
    from authlib.integrations.base_client import MismatchingIssuerError
    from httpx2 import HTTPError

    try:
        yield
    except MismatchingIssuerError:
        raise LoginFailed("the provider calls itself by another name: see GATILHO_OIDC_ISSUER") from None
    except AuthlibBaseError as error:
        raise LoginFailed(f"the provider refused, or its token is not valid ({error})") from None
    except (HTTPError, ValueError, TypeError, KeyError, AttributeError, RuntimeError) as error:
        raise LoginFailed(f"the provider gave no usable answer ({type(error).__name__}: {error})") from None
