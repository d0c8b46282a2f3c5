"""The journal's format: pages of entries, from which everything else can be rebuilt."""

import zlib
from collections.abc import Iterable, Iterator
from datetime import date
from functools import cached_property
from typing import Any, cast

import msgspec
from pydantic import BaseModel

from ..models.identity import Act, Scope, Stamp
from ..models.messages import english
from ..models.records import Record, build_record, dump_record
from ..rules.calendar import Calendar
from ..rules.editions import EDITION
from ..rules.resolution import Resolution
from .market.acceptances import Acceptance
from .market.intraday_extremes import Tick

FORMAT = 3

_PAGE_BYTES = 400_000


class Incompatible(Exception):
    """Stored data cannot be used by this release or with these settings. A restart will not help."""


class QuotesEntry(msgspec.Struct, tag="quotes", tag_field="kind", omit_defaults=True, gc=False):
    """Live prices of one symbol and day, in the order that they came."""

    symbol: str
    date: date
    ticks: list[Tick]
    of_another_day: bool = False
    """Whether some were made on another day than `date`, their session."""
    stamp: Stamp | None = None


class RecordEntry(msgspec.Struct, tag="record", tag_field="kind", omit_defaults=True, dict=True):
    """A record that is not a quote, and where it came from."""

    origin: str
    model: BaseModel = msgspec.field(name="record")
    stamp: Stamp | None = None
    scope: Scope | None = None
    """The contracts that its sender is limited to."""
    legs: tuple[str, ...] = ()
    """For a command on a structure, the ids of that structure's legs."""

    @property
    def record(self) -> Record:
        return cast(Record, self.model)

    @cached_property
    def json(self) -> msgspec.Raw:
        """The record, as a page has it."""
        return _dump(self.model)

    @cached_property
    def resolution(self) -> Resolution | None:
        """Set by intake, so that a partition in its process need not resolve a contract again. No page has it."""
        return None


class CalendarEntry(msgspec.Struct, tag="calendar", tag_field="kind"):
    """A calendar as its library gave it, so that a rebuild never depends on the library installed then."""

    calendar: Calendar


class EditionEntry(msgspec.Struct, tag="edition", tag_field="kind"):
    """From here on, this edition of the rules applies, and every contract is evaluated again.

    A release that evaluates anything differently raises `EDITION` and names each difference in `Edition`.
    Old pages then still give the old events, and the change comes out as corrections.
    """

    edition: int


class AcceptanceEntry(msgspec.Struct, tag="acceptance", tag_field="kind", omit_defaults=True):
    """Forwarded by the partition that owns a symbol: an `accept`, with the figures that it covered there."""

    acceptance: Acceptance
    stamp: Stamp | None = None


class ForwardedThroughEntry(msgspec.Struct, tag="forwarded_through", tag_field="kind"):
    """Forwarded by the partition that owns a symbol: all that came for it before the end of `date` has been sent."""

    symbol: str
    date: date


class SubscriptionEntry(msgspec.Struct, tag="subscription", tag_field="kind"):
    """Forwarded to the partition that owns a symbol, by one with a note that reads it."""

    symbol: str
    partition: int


class CommandsReadEntry(msgspec.Struct, tag="commands_read", tag_field="kind"):
    """The last record of the commands topic that intake has read. It is in partition 0, and no contract depends on it.

    `checksum` is of that record's timestamp and value. It tells whether a topic is still the one that was read.
    """

    offset: int
    checksum: int


class MovedStructure(msgspec.Struct):
    """What intake must know of the structure that a moved contract is a leg of."""

    id: str
    fingerprint: str
    legs: tuple[str, ...]
    commands: list[str]


class MovedContractEntry(msgspec.Struct, tag="moved_contract", tag_field="kind", omit_defaults=True):
    """A contract as it stood in a monitor with another partition count. Its ledger says what has been paid."""

    id: str
    fingerprint: str
    """Of its record as it was first sent."""
    commands: list[str]
    """The ids of its commands."""
    contract: msgspec.Raw
    ledger: msgspec.Raw
    structure: MovedStructure | None = None


class MovedHistoryEntry(msgspec.Struct, tag="moved_history", tag_field="kind"):
    """Some of a moved contract's events and payments, in order. They are kept, and not published again."""

    id: str
    events: list[msgspec.Raw]
    payments: list[msgspec.Raw]


class MovedTreasuryEntry(msgspec.Struct, tag="moved_treasury", tag_field="kind"):
    """Some of the treasury's outbox items, in order, and some of its stored values, from before a move."""

    items: list[msgspec.Raw]
    values: dict[str, str]


class ActEntry(msgspec.Struct, tag="act", tag_field="kind"):
    """For the audit trail: something that is not a record, such as an approval or a refusal of access."""

    act: Act


class SavedEntry(msgspec.Struct, tag="saved", tag_field="kind", omit_defaults=True):
    """A value that must outlive Redis, such as a waiting request. No contract depends on it. None deletes it."""

    table: str
    key: str
    value: str | None
    if_absent: bool = False
    """If true, the first value in the journal stays."""


class NoticesBeginEntry(msgspec.Struct, tag="notices_begin", tag_field="kind"):
    """A destination's notices begin with what the partition emits after the first such entry."""

    destination: str


JournalEntry = (
    QuotesEntry
    | RecordEntry
    | CalendarEntry
    | EditionEntry
    | AcceptanceEntry
    | ForwardedThroughEntry
    | SubscriptionEntry
    | CommandsReadEntry
    | MovedContractEntry
    | MovedHistoryEntry
    | MovedTreasuryEntry
    | ActEntry
    | SavedEntry
    | NoticesBeginEntry
)


class _Header(msgspec.Struct):
    format: int
    partitions: int


class _Page(_Header):
    entries: list[JournalEntry]
    edition: int = 1


def partition_of(symbol: str, partitions: int) -> int:
    return zlib.crc32(symbol.encode()) % partitions


def encode_entry(entry: JournalEntry) -> bytes:
    if isinstance(entry, RecordEntry):
        entry = msgspec.structs.replace(entry, model=entry.json)
    return (_SORTED if isinstance(entry, CalendarEntry) else _ENCODER).encode(entry)


def write_pages(entries: Iterable[JournalEntry], partitions: int) -> Iterator[bytes]:
    """Entries as pages that each fit a Kafka record."""
    return pages_of(map(encode_entry, entries), partitions)


def write_pages_with_entries(
    entries: list[JournalEntry], partitions: int
) -> Iterator[tuple[bytes, list[JournalEntry]]]:
    """Each page, with what `read_page` would give for it."""
    start = 0
    for page, count in _pages(map(encode_entry, entries), partitions):
        yield page, [EditionEntry(EDITION), *entries[start : start + count]]
        start += count


def pages_of(encoded_entries: Iterable[bytes], partitions: int) -> Iterator[bytes]:
    return (page for page, _ in _pages(encoded_entries, partitions))


def _pages(encoded_entries: Iterable[bytes], partitions: int) -> Iterator[tuple[bytes, int]]:
    """Each with its number of entries."""
    opening = b'{"format":%d,"partitions":%d,"edition":%d,"entries":[' % (FORMAT, partitions, EDITION)
    page: list[bytes] = []
    size = 0
    for encoded in encoded_entries:
        if page and size + len(encoded) > _PAGE_BYTES:
            yield opening + b",".join(page) + b"]}", len(page)
            page, size = [], 0
        page.append(encoded)
        size += len(encoded)
    if page:
        yield opening + b",".join(page) + b"]}", len(page)


def read_page(raw: bytes, partitions: int) -> list[JournalEntry]:
    try:
        page = _PAGE.decode(raw)
    except ValueError as error:
        try:
            _check(_HEADER.decode(raw), partitions)
        except msgspec.DecodeError:
            raise Incompatible(f"the journal holds something that Gatilho did not write: {error}") from None
        raise Incompatible(f"the journal holds an entry that this release cannot read: {error}") from None
    _check(page, partitions)
    # Intake may write a page before the partition has announced the edition, so every page says its own.
    return [EditionEntry(page.edition), *page.entries] if page.edition > 1 else page.entries


def check_format(what: str, found: int, known: int) -> None:
    if found > known:
        raise Incompatible(f"{what} has format {found}, and this release reads up to {known}: upgrade Gatilho")


def check_partitions(what: str, written_for: int, partitions: int) -> None:
    if written_for != partitions:
        raise Incompatible(
            f"{what} was written for {written_for} partitions, and now there are {partitions}: "
            "contracts would be parted from their prices. See docs/operating/upgrading.md"
        )


def _check(header: _Header, partitions: int) -> None:
    check_format("the journal", header.format, FORMAT)
    check_partitions("the journal", header.partitions, partitions)


def _dump(record: Any) -> msgspec.Raw:
    return msgspec.Raw(dump_record(record))


def _build(_: type, fields: Any) -> Record:
    return build_record(fields)


_ENCODER = msgspec.json.Encoder(enc_hook=lambda value: english(value) if isinstance(value, str) else _dump(value))
_SORTED = msgspec.json.Encoder(order="deterministic")
_PAGE = msgspec.json.Decoder(_Page, dec_hook=_build)
_HEADER = msgspec.json.Decoder(_Header)
