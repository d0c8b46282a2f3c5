"""Logging in to the dashboard through an OpenID provider. Authlib runs the authorisation code flow, with PKCE."""

import importlib
import secrets
from collections.abc import Generator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...network.addresses import printable_line
from ...network.https import client_options

UNVERIFIED_ADVICE = (
    "set GATILHO_OIDC_CLAIM to one that people cannot change, such as sub or Entra ID's oid, "
    "or set GATILHO_OIDC_TRUST_EMAIL if they cannot change this one"
)

_CLOCK_SKEW_SECONDS = 60
_LONGEST_HEADER = 32_768
"""Of an ID token. Some providers put their certificates there, and the library allows only 512 bytes."""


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


class Login(NamedTuple):
    name: str
    id_token: str


@dataclass(frozen=True)
class Provider:
    """Its addresses and keys are fetched for each login, so that it can change them."""

    issuer: str
    client_id: str
    client_secret: str | None = field(repr=False)
    claim: str
    public_url: str
    trusts_email: bool = False
    """Whether an address counts though the provider does not say that it has verified it."""

    @property
    def redirect_uri(self) -> str:
        return f"{self.public_url}/login/callback"

    async def login_url(self, attempt: Attempt, *, afresh: bool = False) -> str:
        """With `afresh`, the provider must ask who it is, even if it remembers."""
        with _as_login_failed():
            given = {"state": attempt.state, "nonce": attempt.nonce, "code_verifier": attempt.verifier}
            given |= {"prompt": "login"} if afresh else {}
            return (await self.client().create_authorization_url(self.redirect_uri, **given))["url"]

    async def login_of(self, attempt: Attempt, code: str) -> Login:
        """Exchange a code for what the provider calls the person."""
        client, needs_proof = self.client(), self.claim == "email" and not self.trusts_email
        with _as_login_failed():
            tokens = await client.fetch_access_token(self.redirect_uri, code=code, code_verifier=attempt.verifier)
            claims = tokens["userinfo"] = await self.checked(client, tokens, attempt)
            lacks = self.claim not in claims or (needs_proof and "email_verified" not in claims)
            if lacks and "userinfo_endpoint" in client.server_metadata:
                more = await client.userinfo(token=tokens)
                # Its `email_verified` is about its own `email`.
                claims = (
                    {**more, **claims}
                    if more.get(self.claim) == claims.get(self.claim, more.get(self.claim))
                    else claims
                )
        if not isinstance(login := claims.get(self.claim), str):
            raise LoginFailed(f"the provider gave no {self.claim}: see GATILHO_OIDC_CLAIM")
        if self.claim == "email" and claims.get("email_verified") in (False, "false"):
            raise LoginFailed(f"the provider has not verified the address {login}")
        if needs_proof and claims.get("email_verified") not in (True, "true"):
            raise LoginFailed(
                f"the provider does not say that it has verified the address {login}: {UNVERIFIED_ADVICE}"
            )
        return Login(login, tokens["id_token"])

    async def logout_url(self, id_token: str) -> str | None:
        """Where a browser ends the provider's own session. None if the provider has no such page."""
        with _as_login_failed():
            client = self.client()
            if "end_session_endpoint" not in await client.load_server_metadata():
                return None
            return (await client.create_logout_url(id_token_hint=id_token, client_id=self.client_id))["url"]

    async def description(self) -> dict[str, Any]:
        """What the provider publishes of itself. Raises `LoginFailed` also if it refuses our client or its secret."""
        from authlib.common.errors import AuthlibBaseError

        with _as_login_failed():
            client = self.client()
            published = await client.load_server_metadata()
            await client.fetch_jwk_set()
            try:
                await client.fetch_access_token(self.redirect_uri, code="none", code_verifier=Attempt.new().verifier)
            except AuthlibBaseError as error:
                if error.error != "invalid_grant":  # It has let the client in, and refuses only the code.
                    raise
        return published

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
        importlib.import_module("joserfc.jws").JWSRegistry.max_header_length = _LONGEST_HEADER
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
                **client_options(self.issuer),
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
        raise LoginFailed(f"the provider refused, or its token is not valid ({printable_line(error)})") from None
    except (HTTPError, ValueError, TypeError, KeyError, AttributeError, RuntimeError) as error:
        raise LoginFailed(f"the provider gave no usable answer ({type(error).__name__}: {error})") from None
