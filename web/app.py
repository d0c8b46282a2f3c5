"""The web application, and its health routes."""

import mimetypes
from importlib.metadata import version
from pathlib import Path
from typing import Any

from fastapi import APIRouter, Depends, FastAPI, HTTPException, Request
from fastapi.responses import FileResponse, JSONResponse, PlainTextResponse
from fastapi.staticfiles import StaticFiles

from ..desk.reader import NotFound
from ..desk.status import progress_of, status_of
from ..models.messages import Message
from ..state.monitor import TRANSIENT_FAULTS
from ..state.views.completeness import Behind
from ..words.catalogue import Language, entries
from .access.callers import Asking
from .access.language import voice_of
from .access.middleware import AccessMiddleware, note_refusal
from .answers import AnswerMiddleware
from .pacing import PacingMiddleware
from .parameters import check_parameters
from .routes import (
    audit,
    events,
    feeds,
    lists,
    notices,
    payments,
    records,
    reports,
    requests,
    structures,
    treasury,
    what_if,
)
from .routes.dashboard import forms, login, pages, uploads
from .schemas import asyncapi, json_schema
from .service import MonitorStatus, Served, Service, problems

_STATIC = Path(__file__).with_name("static")

health = APIRouter(tags=["health"])


@health.head("/livez", include_in_schema=False)
@health.get("/livez", response_class=PlainTextResponse)
async def live() -> str:
    """The process answers. One that has stalled exits."""
    return "live\n"


@health.head("/readyz", include_in_schema=False)
@health.get("/readyz", response_class=PlainTextResponse, responses={503: {"content": {"text/plain": {}}}})
async def ready(service: Served) -> PlainTextResponse:
    """200 when the monitor is taking records. This needs no token, so only `/v1/status` says what is wrong."""
    if service.monitor.problems or service.stopping:
        return PlainTextResponse("not ready\n", 503)
    return PlainTextResponse("ready\n")


@health.get("/metrics", response_class=PlainTextResponse)
async def metrics(service: Served) -> PlainTextResponse:
    """In Prometheus's text format."""
    return PlainTextResponse(service.metrics(), media_type="text/plain; version=0.0.4")


@health.get("/v1/status")
async def status(request: Request, service: Served, caller: Asking) -> MonitorStatus:
    end = events.cursor_for(caller, service, str(await service.desk.events.end()))
    return MonitorStatus(**await status_of(service.desk, caller, voice_of(request)), end=end)


@health.get("/asyncapi.json", include_in_schema=False)
async def topics() -> dict[str, Any]:
    return asyncapi()


@health.get("/words/{language}.json", include_in_schema=False)
async def page_words(language: Language) -> dict[str, str]:
    return entries(language, "page")


_API = (
    records,
    lists,
    events,
    structures,
    payments,
    treasury,
    reports,
    what_if,
    feeds,
    requests,
    audit,
    notices,
    login,
)
_DASHBOARD = (pages, forms, uploads)
ROUTERS = (*(each.router for each in (*_API, *_DASHBOARD)), health)


class _Api(FastAPI):
    def openapi(self) -> dict[str, Any]:
        """Add the record schemas and the token scheme, which FastAPI cannot infer from the routes."""
        document = super().openapi()
        schemas = document["components"]["schemas"]
        if "Record" not in schemas:
            record = json_schema("record", "#/components/schemas/In{model}")
            schemas |= {f"In{name}": schema for name, schema in record.pop("$defs").items()}
            schemas["Record"] = record
            document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
            document["security"] = [{"token": []}, {}]
        return document


def build_app(service: Service) -> FastAPI:
    # The stock documentation pages load their scripts from a CDN.
    app = _Api(title="Gatilho", version=version("gatilho"), docs_url=None, redoc_url=None)
    app.state.service = service
    for router in ROUTERS:
        app.include_router(
            router, dependencies=[Depends(check_parameters)], responses=problems(400, 401, 403, 429, 503)
        )
    mimetypes.add_type("text/javascript", ".js")  # Some systems say otherwise, and a browser then runs no module.
    app.mount("/static", StaticFiles(directory=_STATIC))
    app.add_api_route("/", _dashboard, include_in_schema=False)
    for fault in TRANSIENT_FAULTS:
        app.add_exception_handler(fault, _unavailable)
    app.exception_handler(HTTPException)(_refused)
    app.exception_handler(Behind)(_behind)
    app.exception_handler(NotFound)(_not_found)
    app.add_middleware(AccessMiddleware, access=service.access, audit=service.audit)
    app.add_middleware(AnswerMiddleware)
    app.add_middleware(PacingMiddleware)
    return app


async def _dashboard() -> FileResponse:
    return FileResponse(_STATIC / "index.html")


async def _unavailable(request: Request, error: Exception) -> JSONResponse:
    detail = Message(
        "the monitor cannot do that now ({kind}). It is safe to send the same again", kind=type(error).__name__
    )
    return JSONResponse({"detail": voice_of(request).say(detail)}, 503, {"retry-after": "1"})


async def _behind(request: Request, behind: Behind) -> JSONResponse:
    answer = {"detail": voice_of(request).say(str(behind)), "progress": progress_of(behind, request.state.caller)}
    return JSONResponse(answer, 503, {"retry-after": "2"})


async def _not_found(request: Request, unknown: NotFound) -> JSONResponse:
    if unknown.outside:
        note_refusal(request, unknown.outside)
    return JSONResponse({"detail": voice_of(request).say(str(unknown))}, 404)


async def _refused(request: Request, error: HTTPException) -> JSONResponse:
    return JSONResponse({"detail": voice_of(request).say(error.detail)}, error.status_code, error.headers)
