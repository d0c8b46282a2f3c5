"""Intake: validates records, filters the quotes, and routes the rest to the journal's partitions."""

from collections.abc import Callable, Iterable, Iterator
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from functools import lru_cache, partial
from typing import Any, NamedTuple, cast

from pydantic import TypeAdapter

from ...models.commands import (
    Accept,
    Amend,
    ContractCommand,
    Controls,
    CostTable,
    Holiday,
    ParticipantPrice,
    Revoke,
    TaxRate,
)
from ...models.contracts.contract import Contract
from ...models.contracts.note import Note
from ...models.contracts.structure import Structure
from ...models.identity import Stamp
from ...models.market import TRADING_DAYS_AWAY, Bust, CorporateAction, DayEnd, Mark, Quote, SymbolChange
from ...models.messages import Message
from ...models.records import (
    Agreed,
    Booking,
    Incoming,
    Record,
    Refused,
    Reject,
    contracts_in,
    fingerprint,
    read_record,
    repeats,
    split_records,
    stamped,
)
from ...models.treasury.runs import InstructionResult, PaymentRun
from ...models.values import FIRST_YEAR, LAST_YEAR, Symbol, is_shared, sao_paulo_date, to_day
from ...rules.calendar import BANKING
from ...rules.holidays import calendar_name, published_calendar
from ...rules.resolution import Resolution, calendars_of, resolve
from ..journal import CalendarEntry, CommandsReadEntry, JournalEntry, QuotesEntry, RecordEntry, partition_of
from ..market.intraday_extremes import Tick
from .bulk_trades import Trade, read_trades
from .id_directory import Booked, IdDirectory
from .quote_filter import QuoteFilter

_TICKS_PER_ENTRY = 4_000
_AT_ONCE = 50_000
_FEW = 4
_SYMBOL: TypeAdapter[str] = TypeAdapter(Symbol)


class Routed(NamedTuple):
    entries: dict[int, list[JournalEntry]]
    rejects: list[Reject]


def today_in_sao_paulo() -> date:
    return sao_paulo_date(datetime.now(UTC))


def parse_value(value: bytes, origin: str) -> list[Incoming | Reject]:
    """The records of a Kafka value or a request's body, each read or refused on its own."""
    lines = split_records(value)
    return [read_record(line, f"{origin}, line {n}" if len(lines) > 1 else origin) for n, line in lines]


def unless_future(item: Incoming | Reject, today: date) -> Incoming | Reject:
    if isinstance(item, Incoming):
        try:
            _check_not_future(item.record, today)
        except Refused as refusal:
            return item.refused(refusal)
    return item


def _check_not_future(record: Record, today: date) -> None:
    """Refuse a price, a trade or a day's end that is dated in the future. Other records may be announced ahead."""
    match record:
        case Quote() | Bust() if record.time:
            field, day = "time", sao_paulo_date(record.time)
        case Bust():
            field, day, today = "date", record.day, today + timedelta(TRADING_DAYS_AWAY[-1])
        case Mark() if record.symbol.startswith("INDEX:") and record.date > today:
            # A rate index is published the evening before its date.
            field, day, today = "date", record.date, published_calendar(BANKING).shift(today, 1)
        case InstructionResult(date=date() as day):
            field = "date"
        case Mark() | DayEnd() | ParticipantPrice():
            field, day = "date", record.date
        case Contract() | Structure() | Note():
            first = contracts_in(record)[0]
            field, day = "trade_date", first.trade_date
            if first.opening and day <= today:
                field, day = "opening.date", first.opening.date
        case Amend(changes={"opening": {"date": given}}) if (amended := _as_day(given)) and amended > today:
            field, day = "changes.opening.date", amended
        case Amend() if amended := _as_day(record.changes.get("trade_date")):
            field, day = "changes.trade_date", amended
        case Accept(date=date() as first):
            field, day = ("through", record.through) if record.through else ("date", first)
        case _:
            return
    if day > today:
        raise Refused(
            Message(
                "{field}: {day} is in the future: the latest day that can be taken is {today}",
                field=field,
                day=day,
                today=today,
            )
        )


def _as_day(value: object) -> date | None:
    """None for anything else, which the contract's own validation will report."""
    try:
        return to_day(value)
    except ValueError:
        return None


def _calendars_named(changes: dict[str, Any]) -> list[str]:
    """By an amendment, which has not been validated yet."""
    members: object = changes.get("underlyings")
    parts = [changes, *(cast(list[object], members) if isinstance(members, list) else ())]
    names = (cast(dict[str, object], each).get("calendar") for each in parts if isinstance(each, dict))
    return [calendar_name(name) for name in names if isinstance(name, str)]


def busts_among(items: Iterable[Incoming | Reject]) -> list[Bust]:
    return [item.record for item in items if isinstance(item, Incoming) and isinstance(item.record, Bust)]


def _is_valid(today: date, trade: Trade) -> bool:
    return (
        _is_symbol(trade.symbol) and FIRST_YEAR <= trade.time.year <= LAST_YEAR and sao_paulo_date(trade.time) <= today
    )


@lru_cache(maxsize=100_000)
def _is_symbol(text: str) -> bool:
    try:
        return bool(_SYMBOL.validate_python(text))
    except ValueError:
        return False


class Intake:
    def __init__(self, partitions: int, today: Callable[[], date] = today_in_sao_paulo) -> None:
        self._partitions, self._today = partitions, today
        self.directory = IdDirectory()
        self.quote_filter = QuoteFilter(self._forward)
        self._routed = Routed({}, [])
        self._runs: dict[tuple[str, date, bool], list[Tick]] = {}
        self._ranged: dict[tuple[str, date, bool], int] = {}
        self._calendars_sent: set[tuple[int, str]] = set()
        self._stamp: Stamp | None = None
        """Of the record being routed. The quotes that it lets through get it too."""

    @property
    def rejects(self) -> list[Reject]:
        """Those since the last drain. A caller may add its own."""
        return self._routed.rejects

    def take(self, items: Iterable[Incoming | Reject], *, market_only: bool = False) -> None:
        """Validate and route records in order. A refused record becomes a reject, and the others go on."""
        today, outer_stamp = self._today(), self._stamp
        for item in items:
            if isinstance(item, Reject):
                self._routed.rejects.append(item)
                continue
            if item.stamp is not self._stamp:
                self._stamp = item.stamp
                self._runs.clear()  # One entry has one sender's quotes.
            try:
                if market_only and not isinstance(item.record, Quote | Bust | Mark):
                    raise Refused(
                        Message(
                            "type: a {type} is not market data: send it to the commands topic", type=item.record.type
                        )
                    )
                _check_not_future(item.record, today)
                self._route(item)
            except Refused as refusal:
                self._routed.rejects.append(item.refused(refusal))
        self._stamp = outer_stamp

    def take_feed(
        self, values: list[bytes], origin: Callable[[int], str], stamp: Stamp | None = None
    ) -> tuple[int, list[Bust]]:
        """Validate and route a feed's Kafka values. Returns the number of records in them, and their busts.

        `origin(n)` names where the nth value came from. Plain trades are decoded in bulk. A chunk of values that
        holds anything else is halved again and again, until only a few values need the slow path.
        """
        count, busts, self._stamp = 0, list[Bust](), stamp
        # Chunks that fit the processor's cache decode much faster than a whole fetch.
        step = max(1, _AT_ONCE * len(values) // (sum(map(len, values)) + 1))
        chunks = [range(start, min(start + step, len(values))) for start in reversed(range(0, len(values), step))]
        is_valid = partial(_is_valid, self._today())
        while chunks:
            chunk = chunks.pop()
            bulk = read_trades(values[chunk.start : chunk.stop])
            if bulk is None and len(chunk) > _FEW:
                chunks += chunk[len(chunk) // 2 :], chunk[: len(chunk) // 2]
                continue
            if bulk and not self.quote_filter.trades(*bulk, is_valid):
                count += len(bulk[0])
                continue
            # The valid trades of this chunk may be filtered twice, which changes nothing.
            items = [item for place in chunk for item in parse_value(values[place], origin(place))]
            self.take(stamped(items, stamp) if stamp else items, market_only=True)
            count, busts = count + len(items), busts + busts_among(items)
        return count, busts

    def note_commands_read(self, entry: CommandsReadEntry) -> None:
        self._append(0, entry)
        self.directory.note_commands_read(entry)

    def start_over(self) -> None:
        """Reset after a failure. The caller will give the unfinished records again."""
        self.drain()
        self.quote_filter.start_over()
        self.directory = IdDirectory()
        self._calendars_sent.clear()

    def ranges(self) -> Iterator[tuple[str, Decimal, Decimal]]:
        """Each symbol with its lowest and highest price, of the quotes forwarded since the last call or drain."""
        for run, ticks in self._runs.items():
            if prices := [tick.price for tick in ticks[self._ranged.get(run, 0) :]]:
                self._ranged[run] = len(ticks)
                yield run[0], min(prices), max(prices)

    def drain(self, symbols: Iterable[str] | None = None) -> Routed:
        """Hand over the entries routed so far. With `symbols`, only the entries for those symbols' partitions."""
        routed, self._routed, self._runs, self._ranged = self._routed, Routed({}, []), {}, {}
        if symbols is not None:
            for partition in routed.entries.keys() - {p for symbol in symbols for p in self._partitions_of(symbol)}:
                self._routed.entries[partition] = routed.entries.pop(partition)
        return routed

    def _route(self, item: Incoming) -> None:
        record = item.record
        if isinstance(record, Quote):
            self.quote_filter.quote(record)
            return
        partitions: Iterable[int]
        legs: tuple[str, ...] = ()
        resolution = None
        match record:
            case Contract() | Structure() | Note():
                partitions, resolution = self._admit_booking(record)
            case Bust():
                self.quote_filter.bust(record)  # Hidden quotes go before the bust, so a knock is corrected once.
                partitions = self._partitions_of(record.symbol)
            case Mark() | CorporateAction():
                partitions = self._partitions_of(record.symbol)
            case PaymentRun() if not (item.stamp and item.stamp.route == "treasury"):
                raise Refused(Message("type: only the monitor makes a payment_run: ask for one at /v1/runs"))
            case PaymentRun() | InstructionResult():
                partitions = [0]
            case DayEnd() | SymbolChange():
                partitions = range(self._partitions)
            case Holiday() | CostTable() | TaxRate() | Controls() | Accept(contract_id=None) | Revoke(contract_id=None):
                partitions = self._admit_without_contract(record)
            case _:
                booked = self._admit_command(record)
                partitions, legs = [booked.partition], booked.legs
        self._runs.clear()  # Later quotes need a new entry, so that they come after this record.
        for partition in partitions:
            self._append(partition, entry := RecordEntry(item.origin, record, item.stamp, item.scope, legs))
            entry.resolution = resolution
            self.directory.learn(record, partition)

    def _admit_booking(self, record: Booking) -> tuple[list[int], Resolution | None]:
        """Its partition, unless it is known already. For a contract, its resolution too."""
        if booked := self.directory.contract(record.id):
            if not repeats(record, booked.fingerprint):
                raise Refused(
                    Message("id: {id} is already registered with other terms: amend it instead", id=record.id)
                )
            return [], None
        if not isinstance(record, Structure):
            partition, resolution = self._admit_contract(record)
            return [partition], resolution
        partitions: set[int] = set()
        for place, leg in enumerate(record.legs):
            try:
                if self.directory.contract(leg.id):
                    raise Refused(Message("id: {id} is already registered", id=leg.id))
                partitions.add(self._admit_contract(leg)[0])
            except Refused as refusal:
                raise Refused(Message("legs.{place}.{refusal}", place=place, refusal=refusal)) from None
        return list(partitions), None  # Its legs have one underlying, and so one partition.

    def _admit_contract(self, contract: Agreed) -> tuple[int, Resolution]:
        calendars = {name: self.directory.calendar(name) for name in calendars_of(contract)}
        resolved = resolve(contract, calendars)
        partition = partition_of(resolved.underlying, self._partitions)
        self._send_calendars(partition, calendars)
        return partition, Resolution(resolved, calendars)

    def _admit_command(self, command: ContractCommand) -> Booked:
        booked = self.directory.contract(command.contract_id or "")
        if booked is None:
            raise Refused(Message("contract_id: {contract_id} is not registered", contract_id=command.contract_id))
        if self.directory.command(command.id) not in (None, command.contract_id):
            raise Refused(Message("id: {id} was already used for a command on something else", id=command.id))
        if isinstance(command, Amend):
            self._send_calendars(booked.partition, _calendars_named(command.changes))
        return booked

    def _admit_without_contract(
        self, record: Holiday | CostTable | TaxRate | Controls | Accept | Revoke
    ) -> Iterable[int]:
        if known := self.directory.command(record.id):
            if known != fingerprint(record):
                raise Refused(Message("id: {id} was already used for a command that says something else", id=record.id))
            return []
        if isinstance(record, Holiday):
            self.directory.calendar(calendar_name(record.calendar)).is_open(
                record.date
            )  # Raises for a day out of range.
        if isinstance(record, Revoke) and not self.directory.is_symbol_acceptance(record.revokes):
            raise Refused(
                Message(
                    "revokes: {revokes} is no accept of a symbol. For a contract's command, give contract_id",
                    revokes=record.revokes,
                )
            )
        return (
            self._partitions_of(record.symbol)
            if isinstance(record, Accept) and record.symbol
            else range(self._partitions)
        )

    def _send_calendars(self, partition: int, calendars: Iterable[str]) -> None:
        """Put calendars in a partition's journal before the first contract that needs them, once in each run."""
        for name in calendars:
            if (partition, name) not in self._calendars_sent:
                self._append(partition, CalendarEntry(published_calendar(name)))
                self._calendars_sent.add((partition, name))

    def _partitions_of(self, symbol: str) -> Iterable[int]:
        return range(self._partitions) if is_shared(symbol) else (partition_of(symbol, self._partitions),)

    def _forward(self, symbol: str, day: date, of_another_day: bool, tick: Tick) -> None:
        run = self._runs.get(key := (symbol, day, of_another_day))
        if run is None or len(run) >= _TICKS_PER_ENTRY:
            run = self._runs[key] = []
            self._ranged.pop(key, None)
            for partition in self._partitions_of(symbol):
                self._append(partition, QuotesEntry(symbol, day, run, of_another_day, self._stamp))
        run.append(tick)

    def _append(self, partition: int, entry: JournalEntry) -> None:
        self._routed.entries.setdefault(partition, []).append(entry)
