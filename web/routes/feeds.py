"""What feeds ask of a monitor, and what they tell it."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, HTTPException, Path, Request, Response
from pydantic import BaseModel, Field

from ...desk.needs import needs_of_monitor
from ...engine.intake.router import parse_value
from ...feeds.official.revisions import submit_official
from ...models import limits
from ...models.messages import Message
from ...state.views.display import DisplayStore
from ...state.views.feed_status import FEED_NAME, FeedStatus, NamedFeedStatus, Need
from ...state.views.market_views import live_symbols
from ..service import FromState, Indexed, Receipt, Served, problems
from ..submission import Submission
from .records import RECORDS_BODY

router = APIRouter(prefix="/v1", tags=["feeds"])

FeedName = Annotated[str, Path(pattern=FEED_NAME)]


class Feeds(BaseModel):
    feeds: list[NamedFeedStatus]


class Symbols(BaseModel):
    symbols: list[str]
    topics: list[str] = Field(description="The Kafka topics from which it reads quotes in our own format")


class Needs(BaseModel):
    needs: list[Need]


@router.get("/feeds")
async def list_feeds(service: Served) -> Feeds:
    return Feeds(feeds=await DisplayStore(service.monitor.store).feeds())


@router.put("/feeds/{name}", responses=problems(400))
async def report_feed(name: FeedName, status: FeedStatus, service: Served) -> FeedStatus:
    """A feed's own report. One that is running and has not reported for 30 seconds is shown as `silent`."""
    display = DisplayStore(service.monitor.store)
    if len({name, *(feed.name for feed in await display.feeds())}) > limits.FEEDS:
        raise HTTPException(
            400, Message("a monitor may have {limit} feeds: delete one that is no longer used", limit=limits.FEEDS)
        )
    await display.put_feed(name, status)
    return status


@router.delete("/feeds/{name}", status_code=204)
async def forget_feed(name: FeedName, service: Served) -> Response:
    """Stops showing a feed, until it reports again."""
    await DisplayStore(service.monitor.store).forget_feed(name)
    return Response(status_code=204)


@router.get("/symbols")
async def list_symbols(service: Served, view: FromState) -> Symbols:
    """The symbols whose live prices some contract reads."""
    symbols = await live_symbols(view.store, view.partitions, view.today)
    return Symbols(symbols=symbols, topics=service.quotes_topics)


@router.get("/needs")
async def list_needs(view: Indexed) -> Needs:
    """The official figures that live, pending and doubted contracts read, and which of them have not come."""
    return Needs(needs=await needs_of_monitor(view))


@router.post("/official", responses={202: {"model": Receipt}, **problems(409, 413)}, openapi_extra=RECORDS_BODY)
async def post_official(request: Request, response: Response, service: Served, _: FromState) -> Receipt:
    """Takes a publisher's marks and corporate actions. `accepted` counts those that were new.

    A figure that has changed becomes a revision, unless a person had corrected it.
    """
    items = await asyncio.to_thread(parse_value, await request.body(), "fetch")
    submission = Submission(request, service, "http")
    taken = await submit_official(service.monitor, items, submission.take, remember=not submission.waits)
    receipt = await submission.receipt(response, taken.differences)
    response.status_code = 202 if receipt.waiting else 200
    return receipt
