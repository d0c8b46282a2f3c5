"""A running monitor, reached over HTTP."""

import json
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from itertools import islice
from typing import Any
from urllib.parse import quote

import httpx

from ..models.records import Incoming, Record, Reject, dump_record
from ..models.what_if import WhatIf
from ..network.addresses import Unreachable, address_of
from ..network.https import client_options
from ..state.views.feed_status import Need
from .settings import Settings
from .terminal import Usage, complain

_RECORDS_A_REQUEST = 2_000
_BYTES_A_REQUEST = 8 * 1024**2
_IDS_A_REQUEST = 75
"""So many of the longest ids, escaped, still fit in a URL."""
_TRIES = 10
_FRESH = "gatilho-fresh"


class Client:
    def __init__(self, settings: Settings) -> None:
        url = settings.monitor_url
        self._address = address_of(url)
        self.waiting: dict[str, int] = {}
        """The requests in which records that were sent wait for a second person, and how many each has."""
        self._wants_fresh = True
        """The first question, and the first after sending, ask for an answer that has all the records sent so far."""
        try:
            self._http = httpx.Client(
                base_url=url,
                headers={"authorization": f"Bearer {settings.token.get_secret_value()}"} if settings.token else {},
                timeout=httpx.Timeout(20, connect=5),
                **client_options(url),
            )
        except (httpx.InvalidURL, ValueError):
            raise Usage(f"{self._address} is not a URL such as http://127.0.0.1:8470") from None

    def send(self, items: Iterable[Incoming]) -> Iterator[Reject]:
        """Send records in order, and give those that the monitor refuses, named by their own origins."""
        self._ask("GET", "/v1/status")  # Fail quickly on a wrong address: the requests below wait much longer.
        remaining = iter(items)
        while True:
            origins, lines, size = list[str](), list[bytes](), 0
            for item in islice(remaining, _RECORDS_A_REQUEST):
                origins.append(item.origin)
                lines.append(dump_record(item.record))
                if (size := size + len(lines[-1])) > _BYTES_A_REQUEST:
                    break
            if not lines:
                return
            receipt = self._ask("POST", "/v1/records", content=b"\n".join(lines), timeout=300)
            for reject in map(Reject.model_validate, receipt["rejected"]):
                line = reject.origin.rpartition(" ")[2]
                yield reject.model_copy(update={"origin": origins[int(line) - 1 if line.isdigit() else 0]})

    def ended(self) -> date | None:
        return (day := self._ask("GET", "/v1/status")["ended"]) and date.fromisoformat(day)

    def preview(self, records: Iterable[Record]) -> dict[str, Any]:
        return self._ask("POST", "/desk/preview", content=b"\n".join(map(dump_record, records)), timeout=600)

    def get(self, path: str, **params: object) -> Any:
        """The answer as JSON or, if it is a file, its bytes."""
        return self._ask("GET", path, params=_given(params), timeout=600)

    def make_run(self, **asked: object) -> dict[str, Any]:
        return self._ask("POST", "/v1/runs", json=_given(asked), timeout=600)

    def reconcile(self, statement: bytes, **params: object) -> dict[str, Any]:
        self.get("/v1/contracts", limit=1)  # This waits until the monitor has taken all that was sent to it.
        return self._ask("POST", "/v1/reconciliation", content=statement, params=_given(params), timeout=600)

    def contract(self, contract_id: str) -> dict[str, Any]:
        return self._ask("GET", f"/v1/contracts/{quote(contract_id, safe='')}")

    def structure(self, structure_id: str) -> dict[str, Any]:
        return self._ask("GET", f"/v1/structures/{quote(structure_id, safe='')}")

    def requests(self) -> list[dict[str, Any]]:
        return self._ask("GET", "/v1/requests")["requests"]

    def request(self, request_id: str) -> dict[str, Any]:
        return self._ask("GET", f"/v1/requests/{quote(request_id, safe='')}", timeout=300)

    def decide(self, request_id: str, verb: str, **body: str | None) -> dict[str, Any]:
        return self._ask("POST", f"/v1/requests/{quote(request_id, safe='')}/{verb}", json=body, timeout=300)

    def what_if(self, move: Decimal, underlying: str | None) -> WhatIf:
        params = {"move": str(move)} | ({"underlying": underlying} if underlying else {})
        return WhatIf.model_validate(self._ask("GET", "/v1/what-if", params=params, timeout=600))

    def needs(self) -> list[Need]:
        return [Need.model_validate(need) for need in self._ask("GET", "/v1/needs", timeout=300)["needs"]]

    def send_official(self, items: Iterable[Incoming]) -> dict[str, Any]:
        content = b"\n".join(dump_record(item.record) for item in items)
        return self._ask("POST", "/v1/official", content=content, timeout=300)

    def terms(self, ids: Sequence[str]) -> Iterator[dict[str, Any]]:
        for start in range(0, len(ids), _IDS_A_REQUEST):
            yield from self._ask("GET", "/v1/terms", params={"id": ids[start : start + _IDS_A_REQUEST]})["contracts"]

    def contracts(self, **wanted: str | None) -> Iterator[dict[str, Any]]:
        """The summaries of the contracts that pass these filters."""
        return self._pages("contracts", {name: value for name, value in wanted.items() if value})

    def instructions(self, **wanted: object) -> Iterator[dict[str, Any]]:
        return self._pages("instructions", _given(wanted))

    def set_aside(self, destination: str | None) -> Iterator[dict[str, Any]]:
        return self._pages("notices", _given({"destination": destination}), "/set-aside")

    def decide_notices(self, verb: str, destination: str, ids: Sequence[str] | None, why: str | None) -> int:
        choice = {"destination": destination, "ids": ids or None, "why": why}
        return self._ask("POST", f"/v1/notices/{verb}", json=choice, timeout=300)["notices"]

    def runs(self) -> Iterator[dict[str, Any]]:
        return self._pages("runs", {})

    def read(self, name: str, after: str | None = None, *, follow: bool = False) -> Iterator[bytes]:
        """The monitor's "events" or its "payments", each as JSON."""
        while True:
            page = self._ask(
                "GET", f"/v1/{name}", params={"after": after} if after else {}, patient=follow and bool(after)
            )
            yield from (json.dumps(item, ensure_ascii=False, separators=(",", ":")).encode() for item in page[name])
            after = page["next"]
            if not (page[name] or page.get("more")):
                if not follow:
                    return
                time.sleep(0.1)

    def _pages(self, name: str, wanted: dict[str, Any], below: str = "") -> Iterator[dict[str, Any]]:
        after: str | None = ""
        while after is not None:
            page = self._ask(
                "GET", f"/v1/{name}{below}", params=wanted | {"limit": 1_000} | ({"after": after} if after else {})
            )
            yield from page[name]
            after = page["next"]

    def _ask(self, method: str, path: str, *, patient: bool = False, **request: Any) -> Any:
        """Send a request, and retry while the monitor is busy. With `patient`, also retry while it is unreachable.

        A monitor that is catching up is waited for as long as it makes progress.
        """
        tries, said = 0, None
        while True:
            tries += 1
            is_fresh = self._wants_fresh and method == "GET" and path != "/v1/status"
            try:
                response = self._http.request(method, path, headers={_FRESH: "true"} if is_fresh else {}, **request)
            except httpx.HTTPError as error:
                if not patient:
                    raise Unreachable(
                        f"cannot reach a monitor at {self._address}: {error or type(error).__name__}"
                    ) from None
            else:
                if response.status_code not in (429, 503) or (tries >= _TRIES and not patient):
                    self._wants_fresh = method != "GET" or (self._wants_fresh and not is_fresh)
                    return self._answer(response)
                if (progress := _progress_in(response)) and progress["what"] != "records":
                    if progress != said:
                        complain("waiting", response.json()["detail"])
                        tries, said = 0, progress
                elif is_fresh and response.status_code == 503:
                    complain("warning", "the monitor has not taken its latest records, so this may lack them")
                    self._wants_fresh = False
            time.sleep(1)

    def _answer(self, response: httpx.Response) -> Any:
        if response.is_success and "content-disposition" in response.headers:
            return response.content
        try:
            answer = response.json()
            if response.is_success or "rejected" in answer:
                if answer.get("waiting"):
                    self.waiting[answer["request"]] = answer["waiting"]
                return answer
            detail = answer["detail"]
        except (ValueError, KeyError, TypeError):
            raise Unreachable(
                f"what answers at {self._address} is not a monitor (HTTP {response.status_code})"
            ) from None
        if response.status_code in (400, 404, 409, 413, 422):
            raise Usage(detail)
        hint = ". Set GATILHO_TOKEN" if response.status_code == 401 else ""
        raise Unreachable(f"the monitor at {self._address} says: {detail}{hint}")


def _given(params: Mapping[str, object]) -> dict[str, str]:
    return {name: str(value) for name, value in params.items() if value is not None}


def _progress_in(response: httpx.Response) -> dict[str, Any] | None:
    is_json = response.headers.get("content-type") == "application/json"
    return response.json().get("progress") if is_json else None
