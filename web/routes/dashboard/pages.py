"""The dashboard's pages. Each answer also has the frame that is drawn around every page."""

from collections.abc import AsyncIterator
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response
from pydantic import Field, TypeAdapter, ValidationError

from ....desk.attention.work_queue import MOST_ACKNOWLEDGED, acknowledge
from ....desk.estimates.touch_chances import given_volatilities
from ....desk.pages import attention, cash, contract, underlying, watch
from ....desk.pages.frame import frame_of
from ....desk.prices.levels import Given
from ....desk.reader import NotFound
from ....desk.tables import history
from ....desk.tables.table import Asked, Table, paged
from ....models.messages import Message
from ....models.records import Refused, describe
from ....models.strict import Strict
from ....models.treasury.runs import InstructionState
from ....models.values import Remark
from ... import spreadsheets
from ...service import Indexed, Served, json_answer
from ..audit import Chosen
from ..lists import Filtered, Spanned

router = APIRouter(prefix="/desk", include_in_schema=False)


class Acknowledgement(Strict):
    keys: Annotated[list[str], Field(max_length=MOST_ACKNOWLEDGED)]
    why: Remark | None = None


class Listed(Strict):
    columns: Annotated[list[str], Field(max_length=200)]
    rows: list[dict[str, str | bool | None]]


_ASKED = TypeAdapter(dict[str, Asked])


async def _given(volatility: str = "") -> Given:
    try:
        return given_volatilities(volatility)
    except ValueError as error:
        raise HTTPException(400, str(error)) from None


Volatilities = Annotated[Given, Depends(_given)]


@dataclass(frozen=True)
class Page:
    """Gives a page's content with its tables paged or, with `export`, one of its tables whole, as a file."""

    view: Indexed
    kind: spreadsheets.AskedKind
    tables: Annotated[str, Query(max_length=4_000)] = "{}"
    """In JSON, what is asked of each table."""
    export: str | None = None

    def asked(self) -> dict[str, Asked]:
        try:
            return _ASKED.validate_json(self.tables)
        except ValidationError as error:
            raise HTTPException(400, describe(error)) from None

    async def of(self, content: dict[str, Any]) -> Response:
        try:
            if self.export is None:
                return json_answer(
                    {"frame": await frame_of(self.view), **await paged(self.view, content, self.asked())}
                )
            if not isinstance(table := content.get(self.export), Table):
                raise NotFound(Message("this page has no list {name!r}", name=self.export[:80]))
            rows = await table.whole(self.view, self.asked().get(self.export, Asked()))
        except Refused as refusal:
            raise HTTPException(400, str(refusal)) from None
        return await spreadsheets.download(self.view.desk, self.export, (*table.columns, *table.added), rows, self.kind)


Paged = Annotated[Page, Depends()]


@router.get("/frame")
async def frame_alone(page: Paged) -> Response:
    return await page.of({})


@router.get("/watch")
async def watch_page(
    page: Paged,
    wanted: Filtered,
    given: Volatilities,
    listing: Annotated[watch.Listing, Depends()],
    within: Annotated[float | None, Query(ge=0, le=10_000)] = None,
) -> Response:
    return await page.of(await watch.watch(page.view, wanted, given, listing, within))


@router.get("/knocks")
async def knocks_page(page: Paged, wanted: Filtered) -> Response:
    return await page.of({"knocks": history.knocks(page.view, wanted.within(page.view))})


@router.get("/audit")
async def audit_page(page: Paged, chosen: Chosen) -> Response:
    return await page.of({"audit": history.acts(page.view, chosen)})


@router.get("/search")
async def search_box(view: Indexed, text: Annotated[str, Query(max_length=200)] = "") -> Response:
    return json_answer(await watch.find(view, text))


@router.get("/contract")
async def contract_page(page: Paged, given: Volatilities, id: str, as_of: date | None = None) -> Response:
    return await page.of(await contract.contract(page.view, given, id, as_of))


@router.get("/structure")
async def structure_page(page: Paged, id: str) -> Response:
    return await page.of(await contract.structure(page.view, id))


@router.get("/waiting")
async def waiting_commands(page: Paged, id: str) -> Response:
    return await page.of(await contract.already_sent(page.view, id))


@router.get("/underlyings")
async def underlyings_page(page: Paged) -> Response:
    return await page.of(await underlying.underlyings(page.view))


@router.get("/underlying")
async def underlying_page(page: Paged, given: Volatilities, symbol: str = "") -> Response:
    return await page.of(await underlying.underlying(page.view, given, symbol))


@router.get("/cash")
async def cash_page(page: Paged, span: Spanned, after: str = "") -> Response:
    return await page.of(await cash.cash_page(page.view, span, after))


@router.get("/treasury")
async def treasury_page(page: Paged, run: str | None = None, state: InstructionState | None = None) -> Response:
    return await page.of(await cash.treasury_page(page.view, run, state))


@router.get("/attention")
async def attention_page(page: Paged, item: str | None = None) -> Response:
    return await page.of(await attention.attention(page.view, page.asked().get("items", Asked()), item))


@router.post("/export")
async def export_rows(request: Request, service: Served, kind: spreadsheets.AskedKind) -> Response:
    """For a list that the page has whole, such as a preview's. The body has its columns and its rows."""
    try:
        listed = Listed.model_validate_json(await request.body())
    except ValidationError as error:
        raise HTTPException(400, describe(error)) from None

    async def rows() -> AsyncIterator[list[dict[str, Any]]]:
        yield [dict.fromkeys(listed.columns) | row for row in listed.rows]

    return await spreadsheets.download(service.desk, "list", listed.columns, rows(), kind)


@router.post("/acknowledge")
async def post_acknowledgement(acknowledgement: Acknowledgement, view: Indexed) -> dict[str, int]:
    return {"acknowledged": await acknowledge(view, acknowledgement.keys, acknowledgement.why)}
