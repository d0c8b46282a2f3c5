"""The FIX feed's TOML file. docs/integrating/feeds.md describes each key."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from ...models.strict import Strict
from ...models.values import Name, Symbol
from ...state.views.feed_status import FEED_NAME


class Prints(Strict):
    """Which trades count for a barrier. B3 has no rule on this, and its official high and low prevail in the end."""

    after_hours: bool = False
    ignore_conditions: frozenset[str] = frozenset({"1", "PT", "TA"})
    """Values of TradeCondition (277): a strategy's leg, a block, a trade at the average price."""


class FixSettings(Strict):
    name: str = Field(default="fix", pattern=FEED_NAME)
    host: str
    port: int = Field(ge=1, le=65_535)
    sender: Name
    target: Name
    dialect: Literal["b3", "plain"]
    username: Name | None = None
    password_env: str | None = None
    heartbeat_seconds: int = Field(default=30, ge=1, le=600)
    reset_sequence: bool = True

    tls: bool = False
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None

    security_types: tuple[str, ...] = ()
    symbols: dict[Symbol, str] = {}
    """The source's name for each symbol that it spells otherwise."""
    also: frozenset[Symbol] = frozenset()
    ignore: frozenset[Symbol] = frozenset()
    prints: Prints = Prints()
    marks: bool = True
