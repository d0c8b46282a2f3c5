"""A misspelt filter would silently select everything, so no unknown parameter goes unremarked."""

from collections.abc import Iterator
from typing import Any

from fastapi import HTTPException, Request

from ..models.messages import Message
from ..models.strict import unknown
from ..models.values import shown

# These ignored unknown parameters when they were released, and programs may send some. They report them instead.
_LENIENT = {
    *("/livez", "/readyz", "/metrics", "/asyncapi.json", "/v1/status", "/v1/records", "/v1/files"),
    *("/v1/contracts", "/v1/contracts/{contract_id:path}", "/v1/settlements", "/v1/settlements/export"),
    *("/v1/events", "/v1/events/stream"),
    *("/desk/frame", "/desk/watch", "/desk/contract", "/desk/underlying", "/desk/cash", "/desk/attention"),
}
_CALLED_BY_PROVIDERS = "/login/callback"
_MOST_REPORTED = 5


async def check_parameters(request: Request) -> None:
    route: Any = request.scope["route"]
    known = set(parameters_of(route.dependant)) if request.query_params else set[str]()
    strays = [name for name in request.query_params if name not in known][:_MOST_REPORTED]
    problems = [
        unknown("parameter", name, known)
        if known
        else Message("unknown parameter {name}: it takes none", name=shown(name))
        for name in strays
    ]
    if route.path in _LENIENT:
        request.state.warnings = problems
    elif problems and route.path != _CALLED_BY_PROVIDERS:
        raise HTTPException(400, problems[0])


def parameters_of(dependant: Any) -> Iterator[str]:
    yield from (field.alias for field in dependant.query_params)
    for each in dependant.dependencies:
        yield from parameters_of(each)
