"""What every lane of a worker shares."""

from typing import NamedTuple

from ...state.connection import Store
from ...state.fence import JournalLayout
from ...state.signing_key import SigningKey
from ..consuming.consumer_group import ConsumerGroup
from ..consuming.fetch_pause import FetchPause
from ..kafka.cluster import Cluster
from ..reporting.reporter import Reporter
from .own_pages import OwnPages


class WorkerContext(NamedTuple):
    cluster: Cluster
    store: Store
    layout: JournalLayout
    group: ConsumerGroup
    reporter: Reporter
    signing_key: SigningKey
    own_pages: OwnPages
    fetch_pause: FetchPause
