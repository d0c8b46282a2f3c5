"""Shares the partitions out among the workers that can reach their servers."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal

from aiokafka.coordinator import protocol
from aiokafka.coordinator.assignors import roundrobin

_protocol: Any = protocol
_ROUND_ROBIN: Any = roundrobin.RoundRobinPartitionAssignor

Standing = Literal["well", "unsure", "isolated", "relieved"]
"""What a worker says of itself as it joins the group.

`unsure`: a server has just failed to answer it. `isolated`: one has been silent for long. `relieved`: it was
isolated, has no partitions, and is not yet well.
"""


def able_members(standings: Mapping[str, str]) -> set[str]:
    """An isolated worker keeps its partitions unless another is well, since a server may be down for them all."""
    unable = ("isolated", "relieved") if "well" in standings.values() else ("relieved",)
    return {member for member, standing in standings.items() if standing not in unable} or set(standings)


class Assignor:
    """aiokafka's round robin, among the able members."""

    name = _ROUND_ROBIN.name

    def __init__(self, declare: Callable[[], Standing]) -> None:
        self._declare = declare

    def metadata(self, topics: Iterable[str]) -> Any:
        return _protocol.ConsumerProtocolMemberMetadata(_ROUND_ROBIN.version, list(topics), self._declare().encode())

    def assign(self, cluster: Any, members: Mapping[str, Any]) -> dict[str, Any]:
        able = able_members({name: (each.user_data or b"well").decode() for name, each in members.items()})
        nothing = _protocol.ConsumerProtocolMemberAssignment(_ROUND_ROBIN.version, [], b"")
        return dict.fromkeys(members, nothing) | _ROUND_ROBIN.assign(cluster, {name: members[name] for name in able})

    def on_assignment(self, assignment: object) -> None:
        """Faust tells the worker."""
