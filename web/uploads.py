"""A file that comes as the body of a request."""

import asyncio
import tempfile
from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import asynccontextmanager
from datetime import date
from itertools import islice
from pathlib import Path

from fastapi import HTTPException

from ..engine.intake.router import today_in_sao_paulo
from ..files.context import Item, ReadContext, Unreadable
from ..files.loading.replay_and_load import load_feed
from ..models import limits
from ..models.contracts.opening import Opening, OpeningTerms
from ..models.messages import Message


def opening_of(day: date | None, terms: OpeningTerms | None) -> Opening | None:
    if bool(day) != bool(terms):
        raise HTTPException(400, Message("opening and opening_terms go together"))
    return Opening(date=day, terms=terms) if day and terms else None


@asynccontextmanager
async def saved(content: bytes, name: str, context: ReadContext) -> AsyncGenerator[Path]:
    """In a folder of its own, which is then deleted. Messages call it by `name`. One that is unreadable gives a 400."""
    with tempfile.TemporaryDirectory(prefix="gatilho-") as folder:
        path = Path(folder, "upload")
        await asyncio.to_thread(path.write_bytes, content)
        context.names[str(path)] = "".join(c if c.isprintable() else " " for c in name)
        try:
            yield path
        except Unreadable as error:
            raise HTTPException(400, without_folder(str(error), path)) from None


def without_folder(message: str, upload: Path) -> str:
    """A mapping is saved beside the upload, and a message about it would name our own folder."""
    if not isinstance(message, Message):
        return message.replace(f"{upload.parent}/", "")
    texts = {name: str(each) for name, each in message.arguments.items() if str(upload.parent) in str(each)}
    return Message(
        message.code, **{**message.arguments, **{name: without_folder(text, upload) for name, text in texts.items()}}
    )


async def batches_of(path: Path, context: ReadContext) -> AsyncIterator[list[Item]]:
    """In the order of `gatilho load`."""
    feed = load_feed(
        [path], context, through=None, today=today_in_sao_paulo(), in_order=False, most_undated=limits.REQUEST_RECORDS
    )
    while items := await asyncio.to_thread(lambda: list(islice(feed, 5_000))):
        yield items
