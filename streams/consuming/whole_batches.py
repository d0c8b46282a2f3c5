"""Makes aiokafka hand over a fetch's records a batch at a time.

It runs three Python functions for each record, which costs more than all that we do with a quote. Here its own loop,
which checks CRCs and drops aborted transactions, sees each batch as if it were one record.
"""

import inspect
from collections.abc import Iterator
from typing import Any, NamedTuple

from aiokafka.consumer import fetcher

_fetcher: Any = fetcher
_one_at_a_time = _fetcher.FetchResult.getall


def read_whole_batches() -> None:
    """From now on, every consumer of this process gives plain records: a value, key, offset, timestamp and headers."""
    _fetcher.PartitionRecords._consumer_record = staticmethod(_as_it_is)
    _fetcher.FetchResult.getall = _all_at_once


def _as_it_is(where: object, record: object) -> object:
    return record


def _all_at_once(result: Any, max_records: int | None = None) -> list[Any]:
    fetch = result._partition_records
    if max_records or not fetch or inspect.getgeneratorstate(fetch._records_iterator) != inspect.GEN_CREATED:
        return _one_at_a_time(result, max_records)
    first, records = fetch.next_fetch_offset, list[Any]()
    fetch._records = _Batches(fetch._records)
    for batch in _one_at_a_time(result):
        # The first batch may begin before the offset that was asked for.
        records += (
            batch.records if batch.records[0].offset >= first else [r for r in batch.records if r.offset >= first]
        )
    return records


class _AsOneRecord(NamedTuple):
    offset: int
    records: list[Any]


class _Batch:
    def __init__(self, batch: Any) -> None:
        self._batch = batch

    def __getattr__(self, name: str) -> Any:
        return getattr(self._batch, name)

    def __next__(self) -> Any:
        """aiokafka reads a transaction's marker so."""
        return next(self._batch)

    def __iter__(self) -> Iterator[_AsOneRecord]:
        if records := list(self._batch):
            yield _AsOneRecord(records[-1].offset, records)


class _Batches:
    def __init__(self, batches: Any) -> None:
        self.has_next, self._next = batches.has_next, batches.next_batch

    def next_batch(self) -> _Batch:
        return _Batch(self._next())
