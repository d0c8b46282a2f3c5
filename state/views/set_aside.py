"""Notices that a destination refused. They are saved in the journal until they are delivered or discarded."""

import secrets
from datetime import datetime
from typing import Any

from pydantic import BaseModel, Field

from ...engine.journal import SavedEntry
from ...engine.json_encoding import encode
from ...engine.partition.storage import NOTICES_SENT
from ..connection import Store
from ..partition_store import PartitionReader


class SetAside(BaseModel, frozen=True):
    id: str
    destination: str
    title: str
    party: str | None = Field(description="The client that it is for, if the destination is a table of clients")
    reason: str = Field(description="What the destination last answered")
    first_tried: datetime
    attempts: int
    next_try: datetime | None = Field(description="Null if it waits for a person")
    reached: list[str] = Field(description="The addresses that have had it, and will not get it again")


class StoredNotice(SetAside, frozen=True):
    notice: dict[str, Any]

    def saved(self) -> SavedEntry:
        return SavedEntry(_table(self.destination), self.id, encode(self.model_dump()).decode())

    def removed(self) -> SavedEntry:
        return SavedEntry(_table(self.destination), self.id, None)


async def read_set_aside(store: Store, destination: str) -> list[StoredNotice]:
    """Oldest first."""
    stored = await PartitionReader(store, 0).all_saved(_table(destination))
    return sorted(map(StoredNotice.model_validate_json, stored.values()), key=lambda each: (each.first_tried, each.id))


def new_revision(destination: str) -> SavedEntry:
    """Written after a person's changes, so that the worker which sends reads the notices again."""
    return SavedEntry(NOTICES_SENT, f"{destination} revision", secrets.token_hex(8))


async def read_revision(store: Store, destination: str) -> str | None:
    return (await PartitionReader(store, 0).saved(NOTICES_SENT, [f"{destination} revision"]))[0]


def _table(destination: str) -> str:
    return f"set_aside:{destination}"
