"""Knocks from the index, as a caller may see them and in the caller's language."""

from ..index.queries import Row
from ..reader import View


async def knocks_seen(view: View, knocks: list[Row]) -> list[Row]:
    own = await view.visibility.keep(view.store, view.partitions, knocks)
    return [each | {"reversed": each["reversed"] and view.voice.event(each["reversed"])} for each in own]
