"""Which roles may use which routes. A route that is not named here is closed to limited users."""

from ...models.identity import Caller
from ...models.messages import Message

SAFE_METHODS = ("GET", "HEAD")

_PUBLIC = {"/", "/openapi.json", "/asyncapi.json", "/login", "/login/callback"}
# Each of these cuts its answer down to the caller's books and parties.
_FOR_LIMITED_USERS = {
    *("/v1/me", "/v1/status", "/v1/records", "/v1/files", "/v1/rejects", "/v1/requests", "/v1/terms", "/v1/contracts"),
    *("/v1/events", "/v1/events/stream", "/v1/payments", "/v1/payments/export"),
    *("/v1/settlements", "/v1/settlements/export", "/v1/what-if", "/v1/reconciliation"),
    *("/desk/frame", "/desk/watch", "/desk/search", "/desk/contract", "/desk/structure", "/desk/underlying"),
    *("/desk/cash", "/desk/attention", "/desk/acknowledge", "/desk/preview", "/desk/reconcile"),
    *("/desk/upload/check", "/desk/upload/send", "/desk/underlyings", "/desk/knocks", "/desk/waiting", "/desk/export"),
}
_FOR_LIMITED_USERS_BELOW = ("/v1/contracts/", "/v1/structures/", "/v1/requests/", "/v1/reports/")


def is_public(method: str, path: str) -> bool:
    return path == "/logout" or (
        method in SAFE_METHODS and (path in _PUBLIC or path.startswith(("/static/", "/words/")))
    )


def why_not(caller: Caller, method: str, path: str) -> str | None:
    if caller.scope and not (path in _FOR_LIMITED_USERS or path.startswith(_FOR_LIMITED_USERS_BELOW)):
        return Message("this is about all contracts, and you are limited to some books or parties")
    if method in SAFE_METHODS or path in (
        "/v1/reconciliation",
        "/desk/reconcile",
        "/desk/export",
    ):  # These change nothing.
        return None
    if path.startswith("/v1/requests/"):  # The route checks more: an operator may only withdraw their own.
        return None if {"operator", "approver"} & set(caller.roles) else Message("this token may only read")
    if "operator" in caller.roles:
        return None
    return (
        Message("only an operator may send records")
        if "approver" in caller.roles
        else Message("this token may only read")
    )
