"""OpenID Connect's authorisation code flow, with PKCE, for the dashboard."""

import base64
import hashlib
import secrets
from dataclasses import dataclass, field
from typing import Any, NamedTuple
from urllib.parse import quote_plus, urlsplit

import httpx

from ...state.connection import is_loopback

_ALGORITHMS = ["RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384", "ES512"]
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
        challenge = base64.urlsafe_b64encode(hashlib.sha256(attempt.verifier.encode()).digest()).rstrip(b"=")
        query = {
            "response_type": "code",
            "scope": "openid email profile",
            "client_id": self.client_id,
            "redirect_uri": self.redirect_uri,
            "state": attempt.state,
            "nonce": attempt.nonce,
            "code_challenge": challenge.decode(),
            "code_challenge_method": "S256",
        }
        return str(httpx.URL((await self._discover())["authorization_endpoint"]).copy_merge_params(query))

    async def login_of(self, attempt: Attempt, code: str) -> str:
        """Exchange a code for what the provider calls the person."""
        endpoints = await self._discover()
        form = {"grant_type": "authorization_code", "code": code, "code_verifier": attempt.verifier}
        form |= {"redirect_uri": self.redirect_uri, "client_id": self.client_id}
        auth = (quote_plus(self.client_id), quote_plus(self.client_secret)) if self.client_secret else None
        tokens = await self._ask("POST", endpoints["token_endpoint"], data=form, auth=auth)
        claims = self.checked(tokens.get("id_token", ""), await self._ask("GET", endpoints["jwks_uri"]), attempt)
        if self.claim not in claims and "userinfo_endpoint" in endpoints:
            bearer = {"authorization": f"Bearer {tokens.get('access_token')}"}
            more = await self._ask("GET", endpoints["userinfo_endpoint"], headers=bearer)
            claims = more | claims if more.get("sub") == claims["sub"] else claims
        if not isinstance(login := claims.get(self.claim), str):
            raise LoginFailed(f"the provider gave no {self.claim}: see GATILHO_OIDC_CLAIM")
        if self.claim == "email" and claims.get("email_verified") in (False, "false"):
            raise LoginFailed(f"the provider has not verified the address {login}")
        return login

    def checked(self, id_token: str, keys: Any, attempt: Attempt) -> dict[str, Any]:
        """The claims of a token that this provider signed, for this client and this attempt."""
        # These take long to import, and most monitors have no provider.
        from joserfc import jwt
        from joserfc.errors import JoseError
        from joserfc.jwk import KeySet

        try:
            claims = jwt.decode(id_token, KeySet.import_key_set(keys), _ALGORITHMS).claims
            jwt.JWTClaimsRegistry(
                leeway=_CLOCK_SKEW_SECONDS,
                iss={"essential": True, "value": self.issuer},
                aud={"essential": True, "value": self.client_id},
                nonce={"essential": True, "value": attempt.nonce},
                azp={"value": self.client_id},
                sub={"essential": True},
                exp={"essential": True},
            ).validate(claims)
        except (JoseError, ValueError, KeyError) as error:
            raise LoginFailed(f"the provider's token is not valid: {error}") from None
        return claims

    async def _discover(self) -> dict[str, Any]:
        found = await self._ask("GET", f"{self.issuer.rstrip('/')}/.well-known/openid-configuration")
        if found.get("issuer") != self.issuer:
            raise LoginFailed(f"the provider calls itself {found.get('issuer')}: see GATILHO_OIDC_ISSUER")
        if lacking := {"authorization_endpoint", "token_endpoint", "jwks_uri"} - found.keys():
            raise LoginFailed(f"the provider names no {min(lacking)}")
        return found

    async def _ask(self, method: str, url: str, **request: Any) -> dict[str, Any]:
        try:
            async with httpx.AsyncClient(timeout=10, trust_env=not is_loopback(urlsplit(url).hostname or "")) as http:
                response = await http.request(method, url, **request)
            answer = dict[str, Any](response.json())
        except (httpx.HTTPError, ValueError, TypeError) as error:
            raise LoginFailed(f"the provider gave no usable answer at {url} ({type(error).__name__})") from None
        if not response.is_success:
            raise LoginFailed(f"the provider refused, with {answer.get('error', response.status_code)}")
        return answer
