"""Decides when a worker that cannot reach a server offers its partitions to the others, and asks for some again."""

from collections.abc import Callable, Sequence

from .consuming.assignment import Standing
from .reporting.health import ServerHealth

_ISOLATED_SECONDS = 15
"""Longer than Kafka takes to give up on a broker, and than a usual failover of Redis."""
_WELL_SECONDS = 3


class Isolation:
    def __init__(self, servers: Sequence[ServerHealth], has_partitions: Callable[[], bool]) -> None:
        self._servers, self._has_partitions = servers, has_partitions
        self._declared: Standing = "well"

    def declare(self) -> Standing:
        """Called each time that the worker joins the group."""
        self._declared = self._standing
        return self._declared

    @property
    def wants_rebalance(self) -> bool:
        """Whether the group would share the partitions out differently if it knew how we are now."""
        now = self._standing
        return now != self._declared and (now == "well" or (now == "isolated" and not self._was_isolated))

    @property
    def problems(self) -> list[str]:
        if self._standing != "relieved":
            return []
        silent = ", ".join(server.name for server in self._servers if server.well_seconds < _WELL_SECONDS)
        return [f"it has left its partitions to the other workers until it can reach {silent}"]

    @property
    def _was_isolated(self) -> bool:
        return self._declared in ("isolated", "relieved")

    @property
    def _standing(self) -> Standing:
        if all(server.well_seconds >= _WELL_SECONDS for server in self._servers):
            return "well"
        if self._was_isolated and not self._has_partitions():
            return "relieved"
        # One failure proves nothing, since this process may have been frozen while it waited.
        is_lost = any(server.failures > 1 and server.silent_seconds >= _ISOLATED_SECONDS for server in self._servers)
        return "isolated" if is_lost else "unsure"
