"""A feed's connection to a monitor. Records go by Kafka or HTTP. Questions and the feed's state go by HTTP."""

import logging
import zlib
from collections.abc import Iterable
from typing import Any
from urllib.parse import quote

import httpx

from ..network.addresses import Unreachable, address_of
from ..network.https import client_options
from ..state.views.feed_status import FeedStatus
from ..streams.kafka.cluster import Cluster
from ..streams.kafka.publisher import Messages, PlainPublisher
from ..streams.kafka.topics import partition_count

log = logging.getLogger(__name__)

_LINES_A_VALUE = 500


class MonitorLink:
    def __init__(self, url: str, token: str | None, cluster: Cluster | None) -> None:
        self._address, self._cluster = address_of(url), cluster
        self._http = httpx.AsyncClient(
            base_url=url,
            headers={"authorization": f"Bearer {token}"} if token else {},
            timeout=httpx.Timeout(60, connect=5),
            **client_options(url),
        )
        self._publisher = PlainPublisher(cluster) if cluster else None
        self._partitions = 0
        self._waits: bool | None = None
        self.rejected = 0
        """How many records the monitor has refused. With Kafka, those go to the rejects topic instead."""

    async def send(self, records: Iterable[tuple[str, bytes]]) -> None:
        """Deliver market records, each given with its symbol. One symbol's stay in order."""
        if not (self._cluster and self._publisher):
            await self._post([line for _, line in records])
            return
        topic = self._cluster.topic("quotes")
        self._partitions = self._partitions or await partition_count(self._cluster, topic)
        lines: dict[int, list[bytes]] = {}
        for symbol, line in records:
            lines.setdefault(zlib.crc32(symbol.encode()) % self._partitions, []).append(line)
        outgoing: Messages = {
            (topic, number): [
                (None, b"\n".join(some[at : at + _LINES_A_VALUE]), []) for at in range(0, len(some), _LINES_A_VALUE)
            ]
            for number, some in lines.items()
        }
        await self._publisher.send(outgoing)

    async def command(self, line: bytes) -> None:
        if self._cluster and self._publisher:
            await self._publisher.send({(self._cluster.topic("commands"), 0): [(None, line, [])]})
        else:
            await self._post([line])

    async def symbols(self) -> list[str]:
        """Those whose live prices some contract reads."""
        answer = await self._ask("GET", "/v1/symbols", timeout=10)
        if self._cluster and (topic := self._cluster.topic("quotes")) not in answer["topics"]:
            raise Unreachable(f"the monitor at {self._address} does not read {topic}: see GATILHO_QUOTES_TOPICS")
        return answer["symbols"]

    async def report(self, name: str, status: FeedStatus) -> None:
        await self._ask("PUT", f"/v1/feeds/{quote(name, safe='')}", json=status.model_dump(), timeout=3)

    async def close(self) -> None:
        await self._http.aclose()
        if self._publisher:
            await self._publisher.close()

    async def _post(self, lines: list[bytes]) -> None:
        if self._waits is not False:  # Otherwise each batch of prices would become a request for approval.
            self._waits = (await self._ask("GET", "/v1/me", timeout=10))["waits"]
        if self._waits:
            raise Unreachable("four eyes would hold these prices: use a token from `gatilho users add --service`")
        rejects = (await self._ask("POST", "/v1/records", content=b"\n".join(lines)))["rejected"]
        self.rejected += len(rejects)
        for reject in rejects[:5]:
            log.warning("The monitor refused %s: %s", reject["raw"][:200], reject["reason"])

    async def _ask(self, method: str, path: str, **request: Any) -> Any:
        try:
            response = await self._http.request(method, path, **request)
            answer = response.json()
            if response.is_success or "rejected" in answer:
                return answer
            cause = f"{answer['detail']}{'. Set GATILHO_TOKEN' * (response.status_code == 401)}"
        except httpx.HTTPError as error:
            cause = str(error) or type(error).__name__
        except (ValueError, KeyError, TypeError):
            cause = "what answers there is not a monitor"
        raise Unreachable(f"cannot use the monitor at {self._address}: {cause}")
