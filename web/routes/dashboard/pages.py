"""The dashboard's pages. Each answer also has the frame that is drawn around every page."""

from datetime import date
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Query, Response
from pydantic import Field

from ....desk.attention.work_queue import MOST_COUNTED, acknowledge
from ....desk.estimates.touch_chances import given_volatilities
from ....desk.pages import attention, cash, contract, underlying, watch
from ....desk.pages.frame import frame_of
from ....desk.prices.levels import Given
from ....desk.reader import View
from ....models.strict import Strict
from ....models.treasury.runs import InstructionState
from ....models.values import Note
from ...service import Indexed, json_answer
from ..lists import Filtered, Spanned

router = APIRouter(prefix="/desk", include_in_schema=False)


class Acknowledgement(Strict):
    keys: Annotated[list[str], Field(max_length=MOST_COUNTED)]
    why: Note | None = None


async def _given(volatility: str = "") -> Given:
    try:
        return given_volatilities(volatility)
    except ValueError as error:
        raise HTTPException(400, str(error)) from None


Volatilities = Annotated[Given, Depends(_given)]


async def _page(view: View, content: dict[str, Any]) -> Response:
    return json_answer({"frame": await frame_of(view), **content})


@router.get("/frame")
async def frame_alone(view: Indexed) -> Response:
    return await _page(view, {})


@router.get("/watch")
async def watch_page(
    view: Indexed, wanted: Filtered, given: Volatilities, search: str = "", after: str = "", all: bool = False
) -> Response:
    return await _page(view, await watch.watch(view, wanted, given, search, after, lists_all=all))


@router.get("/search")
async def search_box(view: Indexed, text: Annotated[str, Query(max_length=200)] = "") -> Response:
    return json_answer({"found": await watch.find(view, text)})


@router.get("/contract")
async def contract_page(view: Indexed, given: Volatilities, id: str, as_of: date | None = None) -> Response:
    return await _page(view, await contract.contract(view, given, id, as_of))


@router.get("/structure")
async def structure_page(view: Indexed, id: str) -> Response:
    return await _page(view, await contract.structure(view, id))


@router.get("/underlyings")
async def underlyings_page(view: Indexed) -> Response:
    return await _page(view, await underlying.underlyings(view))


@router.get("/underlying")
async def underlying_page(view: Indexed, given: Volatilities, symbol: str = "") -> Response:
    return await _page(view, await underlying.underlying(view, given, symbol))


@router.get("/cash")
async def cash_page(view: Indexed, span: Spanned, after: str = "") -> Response:
    return await _page(view, await cash.cash_page(view, span, after))


@router.get("/treasury")
async def treasury_page(
    view: Indexed,
    run: str | None = None,
    state: InstructionState | None = None,
    after: str = "",
    before: Annotated[int | None, Query(ge=1, le=2**53)] = None,
) -> Response:
    return await _page(view, await cash.treasury_page(view, run, state, after, before))


@router.get("/attention")
async def attention_page(view: Indexed) -> Response:
    return await _page(view, await attention.attention(view))


@router.post("/acknowledge")
async def post_acknowledgement(acknowledgement: Acknowledgement, view: Indexed) -> dict[str, int]:
    return {"acknowledged": await acknowledge(view, acknowledgement.keys, acknowledgement.why)}
