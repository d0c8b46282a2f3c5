"""Lets aiokafka read past a transaction's marker that compaction has emptied, as Kafka's own client does.

The cleaner removes an old marker's record, but keeps its batch if that is the last one of its producer.
"""

from typing import Any

from aiokafka.consumer import fetcher
from aiokafka.record.control_record import ABORT_MARKER, ControlRecord

_fetcher: Any = fetcher


def accept_empty_markers() -> None:
    _fetcher.PartitionRecords._contains_abort_marker = staticmethod(_is_abort)


def _is_abort(batch: Any) -> bool:
    marker = next(batch, None)
    return marker is not None and ControlRecord.parse(marker.key) == ABORT_MARKER
