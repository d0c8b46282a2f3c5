"""A copy of the index in the shared archive, from which a new worker starts. A helper process runs these."""

import logging
import os
import sqlite3
import time
import zlib
from collections.abc import Iterator
from contextlib import aclosing, closing, suppress
from pathlib import Path
from typing import NamedTuple

import msgspec

from ....state.archive.index_copies import IndexCopies
from ....state.connection import Store
from .database import VERSION, Progress, connect, remove
from .writer import clock_and_edition

log = logging.getLogger(__name__)

_PART_BYTES = 4 * 2**20


class _Label(NamedTuple):
    version: int
    progress: Progress
    size: int


async def fetch_if_ahead(store: Store, partitions: int, path: Path, by: int) -> None:
    """Replace the file if the copy has taken `by` more items. No connection to the file may be open."""
    began, fetched = time.monotonic(), _spare(path)
    try:
        with closing(connect(path)) as db:
            own = await _items_of(Progress.read(db), store, partitions)
        name, label, items = await _latest(store, partitions)
        if not (label and items >= own + by):
            return
        with fetched.open("wb") as file:
            with suppress(zlib.error):
                async with aclosing(_copies(store).parts(store.prefix, name)) as parts:
                    async for part in parts:
                        file.write(zlib.decompress(part))
            if file.tell() != label.size:
                await _copies(store).withdraw(store.prefix, name)
                raise OSError("it is damaged, or a newer one has replaced it meanwhile")
            file.flush()
            os.fsync(file.fileno())
        remove(path)
        fetched.rename(path)
        log.info("Fetched the shared copy of the desk's index in %.0f s", time.monotonic() - began)
    finally:
        remove(fetched)
        await store.close()


async def save_if_ahead(store: Store, partitions: int, path: Path, by: int) -> None:
    """Replace the copy if the file has taken `by` more items."""
    began, snapshot = time.monotonic(), _spare(path)
    try:
        _, _, items = await _latest(store, partitions)
        with closing(connect(path)) as db:
            if await _items_of(Progress.read(db), store, partitions) < items + by:
                return
            with closing(sqlite3.connect(snapshot)) as copy:
                copy.executescript("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF")
                db.backup(copy)
                progress = Progress.read(copy)
        assert progress
        label = _Label(VERSION, progress, snapshot.stat().st_size)
        await _copies(store).save(store.prefix, msgspec.json.encode(label), _parts(snapshot))
        log.info("Saved a shared copy of the desk's index in %.0f s", time.monotonic() - began)
    finally:
        remove(snapshot)
        await store.close()


def _spare(path: Path) -> Path:
    """A process that was killed may have left one."""
    remove(spare := Path(f"{path}.copy"))
    return spare


def _copies(store: Store) -> IndexCopies:
    assert store.archive and store.archive.index_copies
    return store.archive.index_copies


async def _latest(store: Store, partitions: int) -> tuple[str, _Label | None, int]:
    """The copy's name, its label and its number of items. It has no label here unless this monitor can use it."""
    name, raw = await _copies(store).latest(store.prefix) or ("", b"")
    try:
        label = msgspec.json.decode(raw, type=_Label)
    except msgspec.DecodeError:
        return name, None, 0
    items = await _items_of(label.progress, store, partitions) if label.version == VERSION else 0
    return name, label if items else None, items


async def _items_of(progress: Progress | None, store: Store, partitions: int) -> int:
    """Zero for an index of another history."""
    _, edition = await clock_and_edition(store, partitions)
    return sum(progress.positions) if progress and await progress.is_of(store, partitions, edition) else 0


def _parts(path: Path) -> Iterator[bytes]:
    """Compressed. Each part has a checksum, which is tested when it is decompressed."""
    with path.open("rb") as file:
        while part := file.read(_PART_BYTES):
            yield zlib.compress(part, 1)
