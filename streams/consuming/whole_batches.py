"""Makes aiokafka hand over a fetch's records a batch at a time.

It runs three Python functions for each record, which costs more than all that we do with a quote. Here its own loop,
which checks CRCs and drops aborted transactions, sees each batch as if it were one record.
"""

import inspect
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial, partialmethod
from operator import attrgetter
from typing import Any, NamedTuple

from aiokafka.consumer import fetcher

_fetcher: Any = fetcher
_one_at_a_time = _fetcher.FetchResult.getall
_VALUE = attrgetter("value")


class Run(NamedTuple):
    """The values of the records from one offset to another."""

    first: int
    last: int
    values: list[bytes]


def read_whole_batches(as_runs: Collection[str] = ()) -> None:
    """From now on, every consumer of this process gives plain records: a value, key, offset, timestamp and headers.

    For the topics in `as_runs`, `getmany` gives `Run`s instead, so that no object is kept for each record.
    """
    _fetcher.PartitionRecords._consumer_record = staticmethod(_as_it_is)
    _fetcher.FetchResult.getall = partialmethod(_all_at_once, as_runs=as_runs)


def offset_of(runs: Sequence[Run], place: int) -> str:
    """Of the value that has this place among the runs'. Where compaction has left gaps, a range of offsets."""
    for first, last, values in runs:
        if place < len(values):
            return str(first + place) if first + len(values) - 1 == last else f"{first}-{last}"
        place -= len(values)
    raise IndexError("the runs have fewer values")


def _as_it_is(where: object, record: object) -> object:
    return record


def _all_at_once(result: Any, max_records: int | None = None, *, as_runs: Collection[str]) -> list[Any]:
    fetch, wants_runs = result._partition_records, result._topic_partition.topic in as_runs
    if max_records or not fetch or inspect.getgeneratorstate(fetch._records_iterator) != inspect.GEN_CREATED:
        records = _one_at_a_time(result, max_records)
        return _run_for_each(records) if wants_runs else records
    fetch._records = _Batches(fetch._records, partial(_runs if wants_runs else _records, fetch.next_fetch_offset))
    items: list[Any] = []
    for batch in _one_at_a_time(result):
        items += batch.items
    return items


def _records(first: int, batch: Any) -> list[Any]:
    """The first batch may begin before the offset that was asked for."""
    records = list(batch)
    return records if not records or records[0].offset >= first else [r for r in records if r.offset >= first]


def _runs(first: int, batch: Any) -> list[Run]:
    if getattr(batch, "base_offset", -1) < first:  # The batches of Kafka before 0.11 have no base offset.
        return _run_for_each(_records(first, batch))
    values = list(map(_VALUE, batch))
    return [Run(batch.base_offset, batch.next_offset - 1, values if all(values) else [v or b"" for v in values])]


def _run_for_each(records: list[Any]) -> list[Run]:
    return [Run(record.offset, record.offset, [record.value or b""]) for record in records]


class _AsOneRecord(NamedTuple):
    offset: int
    items: list[Any]


class _Batch:
    def __init__(self, batch: Any, read: Callable[[Any], list[Any]]) -> None:
        self._batch, self._read = batch, read

    def __getattr__(self, name: str) -> Any:
        return getattr(self._batch, name)

    def __next__(self) -> Any:
        """aiokafka reads a transaction's marker so."""
        return next(self._batch)

    def __iter__(self) -> Iterator[_AsOneRecord]:
        if items := self._read(self._batch):
            yield _AsOneRecord(self._batch.next_offset - 1, items)


class _Batches:
    def __init__(self, batches: Any, read: Callable[[Any], list[Any]]) -> None:
        self.has_next, self._next, self._read = batches.has_next, batches.next_batch, read

    def next_batch(self) -> _Batch:
        return _Batch(self._next(), self._read)
