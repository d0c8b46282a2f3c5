"""How a client proves itself to Kafka: by a certificate, a password, a token or a Kerberos ticket."""

import asyncio
import importlib
import logging
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import aiokafka.abc
import aiokafka.conn
from aiokafka import helpers

from ...network.addresses import Unreachable, printable_line
from ...network.tokens import NoToken, Tokens

log = logging.getLogger(__name__)

# aiokafka has next to no annotations.
_conn: Any = aiokafka.conn
_helpers: Any = helpers

_REPEAT_SECONDS = 60
_logged_at: dict[str, float] = {}


@dataclass(frozen=True)
class Security:
    protocol: str = "PLAINTEXT"
    mechanism: str = "PLAIN"
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    tokens: Tokens | None = None
    extensions: Mapping[str, str] = field(default_factory=dict[str, str])
    """They are sent with a token."""
    kerberos_service: str = "kafka"

    def options(self) -> dict[str, Any]:
        """For any of aiokafka's clients. Raises `OSError` if a file cannot be read."""
        options: dict[str, Any] = {"security_protocol": self.protocol}
        if self.protocol.endswith("SSL"):
            options["ssl_context"] = _helpers.create_ssl_context(
                cafile=self.ca_file, certfile=self.cert_file, keyfile=self.key_file
            )
        if not self.protocol.startswith("SASL"):
            return options
        options["sasl_mechanism"] = self.mechanism
        if self.tokens:
            _conn.OAuthAuthenticator = _Bearer
            return options | {"sasl_oauth_token_provider": _TokenProvider(self.tokens, self.extensions)}
        if self.mechanism == "GSSAPI":
            _conn.SaslGSSAPIAuthenticator = _Kerberos
            return options | {"sasl_kerberos_service_name": self.kerberos_service}
        return options | {"sasl_plain_username": self.username, "sasl_plain_password": self.password}

    async def check(self) -> None:
        """Raise, with the cause, if there is no token or ticket. aiokafka would only say that it cannot connect."""
        if self.tokens:
            await self.tokens.current()
        elif self.protocol.startswith("SASL") and self.mechanism == "GSSAPI":
            await asyncio.to_thread(_check_ticket)


def msk_token(region: str) -> tuple[str, float]:
    """For `Tokens`. AWS's library signs it with the credentials that it finds, such as a pod's role."""
    try:
        signer: Any = importlib.import_module("aws_msk_iam_sasl_signer.MSKAuthTokenProvider")
    except ImportError:
        raise NoToken("AWS_MSK_IAM needs more libraries: pip install '.[msk]'") from None
    try:
        token, expires_ms = signer.generate_auth_token(region)
    except Exception as error:  # Its errors have no class in common.
        raise NoToken(f"cannot sign a token for MSK: {printable_line(error)}") from None
    return token, expires_ms / 1000 - time.time()


def _check_ticket() -> None:
    if (gssapi := _conn.gssapi) is None:
        raise Unreachable("GSSAPI needs more libraries: pip install '.[kerberos]'")
    try:
        gssapi.Credentials(usage="initiate", mechs=[gssapi.MechType.kerberos]).lifetime  # noqa: B018 - it may raise
    except gssapi.exceptions.GSSError as error:
        raise Unreachable(
            f"there is no Kerberos ticket for Kafka: set KRB5_CLIENT_KTNAME to a keytab, or run kinit ({error})"
        ) from None


def _failed_login(cause: object) -> ConnectionError:
    """aiokafka tries again after this kind of error, without a word. Any other would end its background tasks."""
    text, now = printable_line(cause), time.monotonic()
    if now - _logged_at.get(text[:50], -_REPEAT_SECONDS) >= _REPEAT_SECONDS:
        _logged_at[text[:50]] = now
        log.warning("Cannot log in to Kafka: %s", text)
    return ConnectionError(text)


class _TokenProvider(aiokafka.abc.AbstractTokenProvider):
    def __init__(self, tokens: Tokens, extensions: Mapping[str, str]) -> None:
        self._tokens, self._extensions = tokens, dict(extensions)

    async def token(self) -> Any:
        try:
            return await self._tokens.current()
        except NoToken as error:
            raise _failed_login(error) from None

    def extensions(self) -> dict[Any, Any]:
        return self._extensions


class _Bearer(_conn.OAuthAuthenticator):
    async def step(self, payload: bytes | None) -> Any:
        """A broker says nothing to a token that it accepts. aiokafka would take a refusal for an acceptance."""
        if payload:
            raise _failed_login(f"it refuses our token: {payload.decode(errors='replace')}")
        base: Any = super()
        return await base.step(payload)


class _Kerberos(_conn.SaslGSSAPIAuthenticator):
    def _step(self, payload: bytes | None) -> Any:
        base: Any = super()
        try:
            return base._step(payload)
        except _conn.gssapi.exceptions.GSSError as error:
            raise _failed_login(error) from None
