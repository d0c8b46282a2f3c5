"""Every setting. Each is read from GATILHO_<NAME>, and a flag of the same name prevails."""

from datetime import time
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, SecretStr, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from ..engine.market.controls import SUSPECT_MOVE
from ..feeds.official.addresses import Addresses
from ..network.https import trust
from .terminal import Usage

_Url = Annotated[str, Field(pattern=r"^https?://[^/\s]+\S*$")]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="GATILHO_", env_ignore_empty=True)

    kafka: str | None = None
    redis: SecretStr | None = None
    archive: SecretStr | None = None
    journal_dir: Path | None = None
    skip_persistence_check: bool = False
    data_dir: Path = Path("gatilho-data")
    prefix: str = Field("gatilho", pattern=r"^[A-Za-z0-9][A-Za-z0-9._-]{0,99}$")
    partitions: int | None = Field(None, ge=1, le=256)
    replicas: int | None = Field(None, ge=1)
    quotes_topics: str = ""
    quotes_mapping: Path | None = None
    indicative: str = ""
    editions: Path | None = None

    host: str = "127.0.0.1"
    port: int = Field(8470, ge=0, le=65_535)
    read_tokens: SecretStr = SecretStr("")
    operator_tokens: SecretStr = SecretStr("")
    rate_limit: float = Field(1_000, ge=1)
    trusted_proxies: str = ""
    public_url: _Url | None = None
    users: Path | None = None
    four_eyes: bool = False
    oidc_issuer: _Url | None = None
    oidc_client_id: str | None = None
    oidc_client_secret: SecretStr | None = None
    oidc_claim: str = "email"
    oidc_trust_email: bool = False
    notices: Path | None = None

    manual_close: bool = False
    cut_off: time = time(21)
    cut_off_reach_days: int = Field(7, ge=1, le=36_600)
    mark_wait_minutes: float = Field(120, ge=0, le=24 * 60)
    suspect_move: Decimal = Field(SUSPECT_MOVE, gt=0)
    stall_seconds: float = Field(120, ge=5)
    ca_file: Path | None = None
    log_format: Literal["text", "json"] = "text"
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    fetch: bool = False
    fetch_at: time = time(19)
    fetch_retry_seconds: float = Field(600, ge=1)
    fetch_timeout_seconds: float = Field(Addresses.timeout, gt=0)
    fetch_proxy: SecretStr | None = None
    olinda_url: _Url = Addresses.olinda
    sgs_url: _Url = Addresses.sgs
    closing_rates_url: _Url = Addresses.closing_rates
    cotahist_url: _Url = Addresses.cotahist
    reports_url: _Url = Addresses.reports
    companies_url: _Url = Addresses.companies

    kafka_security_protocol: Literal["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"] = "PLAINTEXT"
    kafka_sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER", "AWS_MSK_IAM", "GSSAPI"] = (
        "PLAIN"
    )
    kafka_username: str | None = None
    kafka_password: SecretStr | None = None
    kafka_ca_file: Path | None = None
    kafka_cert_file: Path | None = None
    kafka_key_file: Path | None = None
    kafka_oauth_url: _Url | None = None
    kafka_oauth_scope: str | None = None
    kafka_oauth_extensions: str = Field("", pattern=r"^(\s*[A-Za-z]+=[!-+\--~]+\s*(,|$))*$")
    kafka_aws_region: str | None = None
    kafka_kerberos_service: str = "kafka"
    kafka_compression: Literal["zstd", "gzip", "lz4", "snappy", "none"] = "zstd"

    url: str | None = None
    token: SecretStr | None = None

    @property
    def monitor_url(self) -> str:
        url = self.url or f"http://127.0.0.1:{self.port}"
        return url if "://" in url else f"http://{url}"

    @property
    def dashboard_url(self) -> str:
        return (self.public_url or f"http://127.0.0.1:{self.port}").rstrip("/")

    @property
    def users_file(self) -> Path:
        return self.users or self.data_dir / "users.json"

    @property
    def journal_folder(self) -> Path | None:
        """Of the journal's old pages. With a Redis of the user's, the data folder may be one that is not kept."""
        folder = self.journal_dir or (None if self.redis else self.data_dir)
        return folder / f"{self.prefix}.journal" if folder and not self.kafka else None

    @property
    def addresses(self) -> Addresses:
        urls = self.olinda_url, self.sgs_url, self.cotahist_url, self.reports_url, self.companies_url
        olinda, sgs, cotahist, reports, companies = (url.rstrip("/") for url in urls)
        proxy = self.fetch_proxy.get_secret_value() if self.fetch_proxy else None
        closing = self.closing_rates_url.rstrip("/")
        return Addresses(olinda, sgs, cotahist, reports, companies, proxy, self.fetch_timeout_seconds, closing)


def settings(**flags: object) -> Settings:
    """From the environment, overridden by the flags that were given. Their CA file is trusted from now on."""
    given = {name: value for name, value in flags.items() if value is not None and value is not False}
    if "url" in given:
        if given.get("kafka"):
            raise Usage("give --kafka or --url, not both")
        given["kafka"] = None
    try:
        chosen = Settings(**given)  # pyright: ignore[reportArgumentType]
    except ValidationError as error:
        # The value is not shown, since it may be a secret.
        name, cause = str(error.errors()[0]["loc"][0]), error.errors()[0]["msg"]
        raise Usage(
            f"{f'--{name}'.replace('_', '-') if name in given else f'GATILHO_{name.upper()}'}: {cause}"
        ) from None
    try:
        trust(chosen.ca_file)
    except OSError:
        raise Usage(f"GATILHO_CA_FILE: {chosen.ca_file} cannot be read as certificates in PEM") from None
    return chosen


def several(value: str | SecretStr) -> tuple[str, ...]:
    text = value if isinstance(value, str) else value.get_secret_value()
    return tuple(part.strip() for part in text.split(",") if part.strip())
