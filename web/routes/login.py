"""Logging in to the dashboard, and who the monitor takes a caller for."""

import hmac

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import PlainTextResponse, RedirectResponse
from pydantic import BaseModel, Field

from ...models.identity import Role
from ..access.callers import SESSION_COOKIE, SESSION_SECONDS, Asking
from ..access.middleware import note_refusal
from ..access.openid import Attempt, LoginFailed, Provider
from ..service import Served, Service

router = APIRouter(tags=["identity"])

_ATTEMPT_COOKIE = "gatilho_login"
_ATTEMPT_SECONDS = 600


class Identity(BaseModel):
    user: str | None = Field(description="Null with a shared token, and where none is needed")
    roles: list[Role]
    service: bool
    books: list[str] = Field(description="Those that the user is limited to, like `parties`. Empty: no limit")
    parties: list[str]
    waits: bool = Field(description="Whether what the user sends waits for a second person")


@router.get("/v1/me")
async def get_me(caller: Asking, service: Served) -> Identity:
    scope = caller.scope
    return Identity(
        user=caller.name,
        roles=list(caller.roles),
        service=caller.service,
        books=list(scope.books if scope else ()),
        parties=list(scope.parties if scope else ()),
        waits=service.desk.four_eyes and not caller.service,
    )


@router.get("/login", include_in_schema=False)
async def log_in(service: Served, back: str = "") -> Response:
    """`back` is the part of the dashboard's address after the #, so that a notice's link survives the login."""
    provider, attempt = _provider(service), Attempt.new()
    try:
        response = RedirectResponse(await provider.login_url(attempt), 303)
    except LoginFailed as error:
        return PlainTextResponse(f"You cannot log in now: {error}.\n", 502)
    sealed = service.access.callers.seal("login", " ".join([*attempt, back[:1_000]]))
    _set_cookie(response, provider, _ATTEMPT_COOKIE, sealed, _ATTEMPT_SECONDS)
    return response


@router.get("/login/callback", include_in_schema=False)
async def come_back(request: Request, service: Served, state: str = "", code: str = "", error: str = "") -> Response:
    provider, callers = _provider(service), service.access.callers
    kept = callers.unseal("login", request.cookies.get(_ATTEMPT_COOKIE, ""), _ATTEMPT_SECONDS)
    try:
        if kept is None or not hmac.compare_digest(kept.split()[0].encode(), state.encode()):
            raise LoginFailed(f"it did not begin in this browser at {provider.public_url}, or it took too long")
        if not code:
            raise LoginFailed(f"the provider refused, with {error[:100]}")
        *parts, back = kept.split(" ", len(Attempt._fields))
        login = await provider.login_of(Attempt(*parts), code)
        if callers.with_login(login) is None:
            raise LoginFailed(f"{login} is not a user of this monitor: see gatilho users add --login")
    except LoginFailed as failure:
        note_refusal(request, str(failure))
        return PlainTextResponse(f"The login failed: {failure}.\n", 403)
    response = RedirectResponse(f"{provider.public_url}/#{back}", 303)
    _set_cookie(response, provider, SESSION_COOKIE, callers.seal("session", login), SESSION_SECONDS)
    response.delete_cookie(_ATTEMPT_COOKIE)
    return response


@router.post("/logout", include_in_schema=False)
async def log_out() -> Response:
    response = Response(status_code=204)
    response.delete_cookie(SESSION_COOKIE)
    return response


def _provider(service: Service) -> Provider:
    if service.access.provider is None:
        raise HTTPException(404, "this monitor has no OpenID provider: see GATILHO_OIDC_ISSUER")
    return service.access.provider


def _set_cookie(response: Response, provider: Provider, name: str, value: str, seconds: int) -> None:
    response.set_cookie(name, value, seconds, secure=provider.public_url.startswith("https"), httponly=True)
