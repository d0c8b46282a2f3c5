"""The file that GATILHO_NOTICES names: destinations, each with the rule that chooses what it gets."""

import base64
import hashlib
import os
from datetime import time
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

import httpx
from pydantic import Field, SecretStr, field_validator, model_validator

from ..files.settings_file import read_settings_file
from ..models.events import EVENT_TYPES
from ..models.identity import Scope
from ..models.strict import Strict, unknown
from ..models.values import Name, NotNegative, Symbol
from ..network.tokens import ClientCredentials
from ..state.views.feed_status import FEED_NAME
from ..words.catalogue import Language

ADDRESS = r"^[^\s@<>,;\"]+@[^\s@<>,;\"]+$"
Address = Annotated[str, Field(pattern=ADDRESS)]

_TYPES = (*EVENT_TYPES, "payment", "alert")


class _WithSecrets(Strict):
    secret_fields: ClassVar[tuple[str, ...]] = ()
    """Each may be given as `NAME_env` instead, the name of an environment variable."""

    @model_validator(mode="before")
    @classmethod
    def _from_the_environment(cls, given: Any) -> Any:
        if not hasattr(given, "keys"):
            return given
        data = dict[str, Any](given)
        for name in cls.secret_fields:
            if (variable := data.pop(f"{name}_env", None)) is not None:
                if name in data:
                    raise ValueError(f"give {name} or {name}_env, not both")
                if not os.environ.get(str(variable)):
                    raise ValueError(f"{name}_env: the variable that it names is not set")
                data[name] = os.environ[str(variable)]
            if not isinstance(data.get(name, ""), str):
                raise ValueError(f"{name}: must be text in quotes")
        return data


class Destination(_WithSecrets):
    """An empty list sets no limit."""

    name: Annotated[str, Field(pattern=FEED_NAME)] | None = None
    events: tuple[str, ...] = ("knocked_in", "knocked_out")
    follow_ups: bool = True
    books: tuple[Name, ...] = ()
    parties: tuple[Name, ...] = ()
    underlyings: tuple[Symbol, ...] = ()
    min_amount: NotNegative | None = None
    min_notional: NotNegative | None = None
    digest: time | None = None
    days_ahead: int = Field(default=0, ge=0, le=10)
    language: Language = "en"

    @field_validator("events")
    @classmethod
    def _known(cls, events: tuple[str, ...]) -> tuple[str, ...]:
        for name in set(events).difference(_TYPES):
            raise ValueError(unknown("type", name, _TYPES))
        return events

    @model_validator(mode="after")
    def _sensible(self) -> Self:
        if "alert" in self.events and self.scope:
            raise ValueError("an alert may name anybody's contract, so it cannot go with books or parties")
        if not (self.events or self.digest is not None):
            raise ValueError("it would get nothing: give events or digest")
        if self.days_ahead and self.digest is None:
            raise ValueError("days_ahead: needs digest, the time at which to send it")
        if self.digest and self.digest.tzinfo:
            raise ValueError("digest: is a time in São Paulo, with no offset")
        return self

    @property
    def scope(self) -> Scope | None:
        return Scope.of(self.books, self.parties)

    @property
    def address(self) -> str:
        raise NotImplementedError

    @property
    def label(self) -> str:
        """Its place in the events is kept under this. An address may be a secret, so the default is a hash of it."""
        return self.name or f"{type(self).__name__.lower()}-{hashlib.sha256(self.address.encode()).hexdigest()[:8]}"


class _Posted(Destination):
    secret_fields = ("url",)
    url: SecretStr

    @field_validator("url")
    @classmethod
    def _is_http(cls, url: SecretStr) -> SecretStr:
        try:
            parsed = httpx.URL(url.get_secret_value())
        except httpx.InvalidURL:
            parsed = httpx.URL()
        if parsed.scheme not in ("http", "https") or not parsed.host or (parsed.port or 0) > 65_535:
            raise ValueError("must be an address that begins with http:// or https://")
        return url

    @property
    def address(self) -> str:
        return self.url.get_secret_value()


class Webhook(_Posted):
    secret_fields = ("url", "secret")
    secret: SecretStr

    @field_validator("secret")
    @classmethod
    def _is_a_key(cls, secret: SecretStr) -> SecretStr:
        try:
            key = base64.b64decode(secret.get_secret_value().removeprefix("whsec_").rstrip("=") + "==")
        except ValueError:
            key = b""
        if len(key) < 16:
            raise ValueError("must be whsec_ and 16 bytes or more in base64: try whsec_$(openssl rand -base64 32)")
        return secret


class Slack(_Posted):
    pass


class Teams(_Posted):
    pass


class Email(Destination):
    to: Annotated[tuple[Address, ...], Field(min_length=1)]

    @property
    def address(self) -> str:
        return ",".join(sorted(self.to))


class Clients(Destination):
    """Each client in the table gets e-mail about its own contracts."""

    table: Path

    @model_validator(mode="after")
    def _only_about_contracts(self) -> Self:
        if "alert" in self.events or self.parties or self.digest is not None:
            raise ValueError("clients get no alert and no digest, and the table gives the parties")
        return self

    @property
    def address(self) -> str:
        return self.table.name


class OAuth(_WithSecrets):
    """A login by the client credentials grant, as Microsoft 365 wants."""

    secret_fields = ("client_secret",)
    token_url: str
    client_id: str
    client_secret: SecretStr
    scope: str = "https://outlook.office365.com/.default"

    @property
    def grant(self) -> ClientCredentials:
        return ClientCredentials(self.token_url, self.client_id, self.client_secret.get_secret_value(), self.scope)

    @field_validator("token_url")
    @classmethod
    def _is_private(cls, url: str) -> str:
        return ClientCredentials(url, "", "").url


class Smtp(_WithSecrets):
    secret_fields = ("password",)
    host: str
    port: int = Field(default=587, ge=1, le=65_535)
    security: Literal["starttls", "tls", "none"] = "starttls"
    ca_file: Path | None = None
    sender: Address
    username: str | None = None
    password: SecretStr | None = None
    oauth: OAuth | None = None

    @model_validator(mode="after")
    def _whole_login(self) -> Self:
        if self.password and self.oauth:
            raise ValueError("give password or [smtp.oauth], not both")
        if bool(self.username) != bool(self.password or self.oauth):
            raise ValueError(f"username and {'[smtp.oauth]' if self.oauth else 'password'} go together")
        if self.username and self.security == "none":
            raise ValueError("a password is not sent without starttls or tls")
        return self


class NoticeSettings(Strict):
    smtp: Smtp | None = None
    webhook: tuple[Webhook, ...] = ()
    email: tuple[Email, ...] = ()
    clients: tuple[Clients, ...] = ()
    slack: tuple[Slack, ...] = ()
    teams: tuple[Teams, ...] = ()

    @property
    def destinations(self) -> dict[str, Destination]:
        """By name. Several rules for one address, with no names, are numbered in the file's order."""
        named: dict[str, Destination] = {}
        for each in (*self.webhook, *self.email, *self.clients, *self.slack, *self.teams):
            alike = sum(other.label == each.label for other in named.values())
            if alike and each.name:
                raise ValueError(f"two destinations are named {each.name}")
            named[f"{each.label}-{alike + 1}" if alike else each.label] = each
        return named

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not self.destinations:
            raise ValueError("it has no [[webhook]], [[email]], [[clients]], [[slack]] or [[teams]]")
        if (self.email or self.clients) and not self.smtp:
            raise ValueError(f"[[{'email' if self.email else 'clients'}]] needs [smtp]")
        return self


def read_notice_settings(path: Path) -> NoticeSettings:
    """A table of clients is found from the file's own folder."""
    given = read_settings_file(path, NoticeSettings)
    clients = tuple(each.model_copy(update={"table": path.parent / each.table}) for each in given.clients)
    return given.model_copy(update={"clients": clients})
