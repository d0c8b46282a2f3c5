"""The web application, and the routes that tell how the monitor is."""

from importlib.metadata import version
from typing import Any

from fastapi import APIRouter, FastAPI, Request
from fastapi.responses import JSONResponse, PlainTextResponse
from pydantic import TypeAdapter

from ..engine.history import NEVER
from ..models.records import Record
from ..state.monitor import PASSING_FAULTS
from ..state.outbox import cursor_of
from ..state.partition import PartitionArchive
from . import events, records
from .access import Access, Guard
from .service import MonitorStatus, Served, Service, problems

health = APIRouter(tags=["health"])


@health.get("/livez", response_class=PlainTextResponse)
async def live() -> str:
    """The process answers. One that has stalled exits."""
    return "live\n"


@health.get("/readyz", response_class=PlainTextResponse, responses={503: {"description": "Not yet, or not now"}})
async def ready(service: Served) -> PlainTextResponse:
    """200 when the monitor is taking records."""
    if service.monitor.ready and not service.stopping:
        return PlainTextResponse("ready\n")
    return PlainTextResponse("not ready\n", 503)


@health.get("/metrics", response_class=PlainTextResponse)
async def metrics(service: Served) -> PlainTextResponse:
    """In Prometheus's text format."""
    return PlainTextResponse(service.metrics(), media_type="text/plain; version=0.0.4")


@health.get("/v1/status")
async def status(service: Served) -> MonitorStatus:
    monitor = service.monitor
    ended = min([(await PartitionArchive(monitor.store, p).almanac()).clock for p in range(monitor.partitions)])
    return MonitorStatus(
        ready=monitor.ready,
        simulated=service.simulated,
        now=service.now(),
        ended=None if ended == NEVER else ended,
        partitions=monitor.partitions,
        lag=monitor.lag,
        end=cursor_of(await service.events.ends()),
    )


class _Api(FastAPI):
    def openapi(self) -> dict[str, Any]:
        """With the records, which the routes read for themselves, and the tokens, which the guard checks."""
        document = super().openapi()
        schemas = document["components"]["schemas"]
        if "Record" not in schemas:
            record = TypeAdapter[Record](Record).json_schema(ref_template="#/components/schemas/In{model}")
            schemas |= {f"In{name}": schema for name, schema in record.pop("$defs").items()}
            schemas["Record"] = record
            document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
            document["security"] = [{"token": []}, {}]
        return document


def build_app(service: Service, access: Access) -> FastAPI:
    # The stock documentation pages load their scripts from a CDN.
    app = _Api(title="Gatilho", version=version("gatilho"), docs_url=None, redoc_url=None)
    app.state.service = service
    for router in (records.router, events.router, health):
        app.include_router(router, responses=problems(401, 403, 429) | (problems(503) if router is not health else {}))
    for fault in PASSING_FAULTS:
        app.add_exception_handler(fault, _unavailable)
    app.add_middleware(Guard, access=access)
    return app


async def _unavailable(_: Request, error: Exception) -> JSONResponse:
    detail = f"the monitor cannot do that now ({type(error).__name__}). It is safe to send the same again"
    return JSONResponse({"detail": detail}, 503, {"retry-after": "1"})
