"""Deals with an archive that lacks what Redis moved to it."""

import logging

from ..engine.journal import Incompatible
from .archive.moves import FIELD, Moves
from .archive.tables import ArchiveLost
from .connection import Store
from .keys import IntakeKeys
from .read_through import archive_of

log = logging.getLogger(__name__)

# Deletes the keys that match any of the patterns, unless the record of moves has changed since it was read.
_DELETE = """#!lua flags=allow-oom
if redis.call('HGET', KEYS[1], 'archived') ~= ARGV[1] then return end
for i = 2, #ARGV do
  for _, key in ipairs(redis.call('KEYS', ARGV[i])) do redis.call('DEL', key) end
end
"""


async def rebuild_if_archive_lost(store: Store, area: str) -> None:
    """Delete an area's state, so that its owner rebuilds it from the journal.

    Raises instead if the archive may be the wrong one: workers that disagree would delete each other's work for ever.
    """
    stored = await store.redis.hget(area, FIELD)
    moves, intake = Moves.read(stored), IntakeKeys(store.prefix)
    try:
        if moves.last:
            await archive_of(store, area).check(area, moves)
    except ArchiveLost as loss:
        archive = store.archive
        if not (archive and (archive.is_private or await archive.movers(area) & moves.last.keys())):
            raise Incompatible(
                f"{loss}: give every worker the same archive, or see docs/operating/archive.md"
            ) from None
        log.warning("Rebuilding from the journal, since %s", loss)
        patterns = (intake.meta, intake.directory) if area == intake.meta else (area.removesuffix("meta") + "*",)
        await store.redis.eval(_DELETE, 1, area, stored, *patterns)
