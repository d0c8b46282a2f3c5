"""How notices are getting on, and those that are set aside."""

from typing import Annotated

from fastapi import APIRouter
from pydantic import BaseModel, Field

from ...desk.attention.refused_notices import decide, place_of, refused_notices
from ...models.values import Remark
from ...state.views.destination_status import DestinationStatus
from ...state.views.display import DisplayStore
from ...state.views.set_aside import SetAside
from ..service import FromState, Served, problems
from .lists import Limit

router = APIRouter(prefix="/v1", tags=["notices"])


class Destinations(BaseModel):
    destinations: list[DestinationStatus]


class SetAsidePage(BaseModel):
    notices: list[SetAside]
    next: str | None


class Choice(BaseModel, extra="forbid"):
    destination: str
    ids: Annotated[set[str] | None, Field(description="Null for all that the destination has set aside")] = None
    why: Remark | None = None


class Count(BaseModel):
    notices: int = Field(description="How many of those that were chosen were still set aside")


@router.get("/notices")
async def list_destinations(service: Served) -> Destinations:
    """The state of each destination of notices. They are configured in a file, never here."""
    return Destinations(destinations=await DisplayStore(service.monitor.store).destinations(service.desk.destinations))


@router.get("/notices/set-aside", responses=problems(404))
async def list_set_aside(
    view: FromState, destination: str | None = None, after: str = "", limit: Limit = 100
) -> SetAsidePage:
    """The notices that were refused, oldest first, each with the reason."""
    found = [each for each in await refused_notices(view, destination) if place_of(each) > after]
    return SetAsidePage(notices=found[:limit], next=place_of(found[limit - 1]) if len(found) > limit else None)


@router.post("/notices/resend", responses=problems(404))
async def resend(choice: Choice, view: FromState) -> Count:
    """Has them tried again within seconds. One that is refused again stays set aside."""
    return Count(notices=await decide(view, "resend", choice.destination, choice.ids, choice.why))


@router.post("/notices/discard", responses=problems(404))
async def discard(choice: Choice, view: FromState) -> Count:
    """They will never be sent."""
    return Count(notices=await decide(view, "discard", choice.destination, choice.ids, choice.why))
