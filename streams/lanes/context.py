"""What every lane of a worker shares."""

from typing import NamedTuple

from ...state.connection import Store
from ...state.fence import Layout
from ..kafka.cluster import Cluster
from ..kafka.consumer_group import Group
from ..reporting.reporter import Reporter


class Plant(NamedTuple):
    cluster: Cluster
    store: Store
    layout: Layout
    group: Group
    reporter: Reporter
