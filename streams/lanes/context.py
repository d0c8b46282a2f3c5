"""What every lane of a worker shares."""

from typing import NamedTuple

from ...state.connection import Store
from ...state.fence import JournalLayout
from ...state.signing_key import SigningKey
from ..kafka.cluster import Cluster
from ..kafka.consumer_group import ConsumerGroup
from ..reporting.reporter import Reporter


class WorkerContext(NamedTuple):
    cluster: Cluster
    store: Store
    layout: JournalLayout
    group: ConsumerGroup
    reporter: Reporter
    signing_key: SigningKey
