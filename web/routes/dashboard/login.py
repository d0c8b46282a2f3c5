"""Logging in to the dashboard, and who the monitor takes a caller for."""

import hmac
from contextlib import suppress

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import PlainTextResponse, RedirectResponse
from pydantic import BaseModel, Field

from ....models.identity import Role
from ....network.addresses import printable_line
from ...access.callers import Asking
from ...access.middleware import note_refusal
from ...access.openid import Attempt, LoginFailed, Provider
from ...access.sessions import SESSION_COOKIE, SESSION_SECONDS, Sessions
from ...service import Served, Service

router = APIRouter(tags=["identity"])

_ATTEMPT_COOKIE = "gatilho_login"
_ATTEMPT_SECONDS = 600
_LOGGED_OUT_COOKIE = "gatilho_logged_out"
_LOGGED_OUT_SECONDS = 30 * 24 * 3_600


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
async def log_in(request: Request, service: Served, back: str = "") -> Response:
    """`back` is the part of the dashboard's address after the #, so that a notice's link survives the login."""
    (provider, _), attempt = _logins(service), Attempt.new()
    try:
        response = RedirectResponse(
            await provider.login_url(attempt, afresh=_LOGGED_OUT_COOKIE in request.cookies), 303
        )
    except LoginFailed as error:
        return PlainTextResponse(f"You cannot log in now: {error}.\n", 502)
    sealed = service.access.callers.seal("login", " ".join([*attempt, back[:1_000]]))
    _set_cookie(response, provider, _ATTEMPT_COOKIE, sealed, _ATTEMPT_SECONDS)
    return response


@router.get("/login/callback", include_in_schema=False)
async def come_back(
    request: Request, service: Served, state: str = "", code: str = "", error: str = "", error_description: str = ""
) -> Response:
    (provider, sessions), callers = _logins(service), service.access.callers
    kept = callers.unseal("login", request.cookies.get(_ATTEMPT_COOKIE, ""), _ATTEMPT_SECONDS)
    try:
        if kept is None or not hmac.compare_digest(kept.split()[0].encode(), state.encode()):
            raise LoginFailed(f"it did not begin in this browser at {provider.public_url}, or it took too long")
        if not code:
            raise LoginFailed(f"the provider refused, with {printable_line(f'{error} {error_description}')}")
        *parts, back = kept.split(" ", len(Attempt._fields))
        login = await provider.login_of(Attempt(*parts), code)
        if callers.with_login(login.name) is None:
            raise LoginFailed(f"{login.name} is not a user of this monitor: see gatilho users add --login")
    except LoginFailed as failure:
        note_refusal(request, str(failure))
        return PlainTextResponse(f"The login failed: {failure}.\n", 403)
    response = RedirectResponse(f"{provider.public_url}/#{back}", 303)
    _set_cookie(response, provider, SESSION_COOKIE, await sessions.begin(*login), SESSION_SECONDS)
    response.delete_cookie(_ATTEMPT_COOKIE)
    response.delete_cookie(_LOGGED_OUT_COOKIE)
    return response


@router.post("/logout", include_in_schema=False)
async def log_out(request: Request, service: Served) -> Response:
    """Ends the login, for any copy of its cookie too. `Location` is the provider's own page for logging out."""
    response, cookie = Response(status_code=204), request.cookies.get(SESSION_COOKIE)
    response.delete_cookie(SESSION_COOKIE)
    if cookie and service.access.provider:
        provider, sessions = _logins(service)
        id_token = await sessions.end(cookie)
        _set_cookie(response, provider, _LOGGED_OUT_COOKIE, "1", _LOGGED_OUT_SECONDS)
        with suppress(LoginFailed):  # That cookie still makes the provider ask who logs in next.
            if url := id_token and await provider.logout_url(id_token):
                response.headers["location"] = url
    return response


def _logins(service: Service) -> tuple[Provider, Sessions]:
    if not (service.access.provider and service.access.sessions):
        raise HTTPException(404, "this monitor has no OpenID provider: see GATILHO_OIDC_ISSUER")
    return service.access.provider, service.access.sessions


def _set_cookie(response: Response, provider: Provider, name: str, value: str, seconds: int) -> None:
    response.set_cookie(name, value, seconds, secure=provider.public_url.startswith("https"), httponly=True)
