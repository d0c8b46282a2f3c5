"""Notices for clients whose addresses are in a table. Each is told only what a user limited to that party may see."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from ..engine.partition.storage import OutboxItem
from ..files.archives import open_input_files
from ..files.cells import is_nothing
from ..files.context import Unreadable
from ..files.tables import Grid, Table, find_tables
from ..state.connection import Store
from .batching import Batch
from .notice import Client, Notice
from .selection import select
from .settings import ADDRESS, Clients
from .wording import Wording

_FIELDS = {
    **dict.fromkeys(("party", "client", "parte", "cliente"), "party"),
    **dict.fromkeys(("email", "address", "endereco"), "email"),
    **dict.fromkeys(("language", "idioma"), "language"),
}


def read_clients(rule: Clients) -> dict[str, Client]:
    """A party may have several rows, or several addresses in a cell. One bad row refuses the table."""

    def is_header(headings: set[str]) -> bool:
        return {"party", "email"} <= {_FIELDS.get(heading) for heading in headings}

    def unread(grid: Grid) -> None:
        raise Unreadable(f"{grid.name}: is hidden, or has no header such as party,email")

    clients: dict[str, Client] = {}
    with open_input_files([rule.table], {}) as files:
        for table in (table for file in files for table in find_tables(file, is_header, unread)):
            _add_rows(table, rule, clients)
    if not clients:
        raise Unreadable(f"{rule.table}: has no clients under a header such as party,email")
    return clients


def _add_rows(table: Table, rule: Clients, clients: dict[str, Client]) -> None:
    columns = table.columns(_FIELDS)
    for row in table.rows():
        cells = {name: str(row.cells[index]) for name, index in columns.items() if not is_nothing(row.cells[index])}
        addresses = [each for each in re.split(r"[\s,;]+", cells.get("email", "")) if each]
        language = cells.get("language", rule.language).lower()[:2]
        if row.fault or "party" not in cells or not (addresses and all(re.match(ADDRESS, each) for each in addresses)):
            raise Unreadable(f"{row.origin}: {row.fault or 'needs a party and an e-mail address'}")
        if language not in ("en", "pt"):
            raise Unreadable(f"{row.origin}: the language must be en or pt")
        earlier = clients[cells["party"]].addresses if cells["party"] in clients else ()
        clients[cells["party"]] = Client(cells["party"], tuple(dict.fromkeys((*earlier, *addresses))), language)


class ClientList:
    """The table is read again whenever it has changed."""

    def __init__(self, rule: Clients) -> None:
        self._rule, self._version, self._clients = rule, self._version_of(rule), read_clients(rule)

    def client(self, party: str) -> Client | None:
        self._read_if_changed()
        return self._clients.get(party)

    async def select(self, store: Store, partition: int, items: Sequence[OutboxItem]) -> tuple[list[Notice], list[str]]:
        """The notices, and the contracts that had one but have no party in the table."""
        self._read_if_changed()
        own, unaddressed = defaultdict[str, list[OutboxItem]](list), list[str]()
        for item, notice in zip(items, await select(store, partition, items, self._rule), strict=True):
            parties = sorted(notice.parties & self._clients.keys()) if notice else []
            unaddressed += [notice.data["contract_id"]] if notice and not parties else []
            for party in parties:
                own[party].append(item)
        notices: list[Notice] = []
        for party, some in own.items():
            seen = await select(store, partition, some, self._rule.model_copy(update={"parties": (party,)}))
            notices += [each._replace(client=self._clients[party]) for each in seen if each]
        return notices, list(dict.fromkeys(unaddressed))

    def _read_if_changed(self) -> None:
        if (version := self._version_of(self._rule)) != self._version:
            self._clients, self._version = read_clients(self._rule), version

    @staticmethod
    def _version_of(rule: Clients) -> tuple[int, int] | None:
        return ((stat := rule.table.stat()).st_mtime_ns, stat.st_size) if rule.table.exists() else None


class ClientBatches:
    """A batch for each client."""

    should_wait = False

    def __init__(self, wording: Wording) -> None:
        self._wording, self._batches = wording, dict[Client | None, Batch]()

    def add(self, notice: Notice) -> None:
        wording = replace(self._wording, language=notice.client.language) if notice.client else self._wording
        self._batches.setdefault(notice.client, Batch(wording)).add(notice)

    def take(self) -> list[Notice]:
        batches, self._batches = self._batches, {}
        return [notice._replace(client=client) for client, batch in batches.items() for notice in batch.take()]
