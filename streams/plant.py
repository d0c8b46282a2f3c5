"""What every lane of a worker shares."""

from typing import NamedTuple

from ..state.connection import Store
from ..state.fence import Layout
from .cluster import Cluster
from .group import Group
from .reporter import Reporter


class Plant(NamedTuple):
    cluster: Cluster
    store: Store
    layout: Layout
    group: Group
    reporter: Reporter
