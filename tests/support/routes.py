"""Every route of the app, from its own table, and requests that suit each."""

import json
import re

from gatilho.web.app import ROUTERS
from gatilho.web.parameters import parameters_of

ROUTES = {f"{method} {route.path}": route for router in ROUTERS for route in router.routes for method in route.methods}


def with_options(content, **options):
    """The body of an upload from the dashboard."""
    return json.dumps({"name": "file"} | options).encode() + b"\n" + content


def ask(http, name, subject="C", body=None, **query):
    """`subject` fills the path. Parameters that the route does not take are left out. A stream gives its first part."""
    method, path = name.split()
    known = set(parameters_of(ROUTES[name].dependant))
    path, query = re.sub("{.*}", subject, path), {key: value for key, value in query.items() if key in known}
    if not path.endswith("/stream"):
        answer = http.request(method, path, params=query, content=body, headers={"content-type": "application/json"})
        return answer.status_code, answer.headers, answer.content
    with http.stream(method, path, params=query) as answer:
        lines = (line for line in answer.iter_lines() if not answer.is_success or line.startswith("data:"))
        return answer.status_code, answer.headers, next(lines).encode()
