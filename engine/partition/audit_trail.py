"""Turns the stamped entries of a journal page into entries of the audit trail."""

from collections import Counter
from collections.abc import Callable
from itertools import islice

from ...models.identity import Act, Stamp
from ...models.market import Mark
from ...models.messages import Message
from ...models.records import Booking, Refused, dump_record, first_field_of, without_payments
from ...models.treasury.runs import PaymentRun
from ..journal import QuotesEntry, RecordEntry
from ..json_encoding import encode

_LONGEST_DETAIL = 2_000
_NAMES_SHOWN = 10


class AuditTrail:
    """Contracts, first marks and quotes come by the million. A person's are counted, and a program's are left out."""

    def __init__(self, emit: Callable[[bytes], None]) -> None:
        self._emit = emit
        self._counted: dict[tuple[Stamp, str], Counter[tuple[str, str]]] = {}
        """By stamp and type of record: how many there were of each subject and description."""

    def add(self, act: Act) -> None:
        self._emit(encode(act))

    def add_record(self, entry: RecordEntry, refusal: Refused | None) -> None:
        record, stamp = entry.record, entry.stamp
        if stamp is None or stamp.route in ("fetch", "monitor"):
            return
        comes_in_bulk = isinstance(record, Booking) or (isinstance(record, Mark) and not record.revision)
        if comes_in_bulk and (stamp.route == "kafka" or stamp.service):
            return
        if isinstance(record, Booking) and not refusal:
            self._count(stamp, record.type, record.id, record.id)
        elif isinstance(record, Mark) and comes_in_bulk and not refusal:
            figures = record.model_dump(mode="json", exclude_defaults=True, exclude={"symbol", "date"})
            spelt = " ".join(f"{name} {value}" for name, value in figures.items())
            self._count(
                stamp,
                "mark",
                record.symbol,
                Message("{symbol} on {date}: {spelt}", symbol=record.symbol, date=record.date, spelt=spelt),
            )
        elif not (isinstance(record, PaymentRun) and record.part < record.parts):
            names = ("id",) if isinstance(record, PaymentRun) else ("contract_id", "symbol", "instruction")
            subject = first_field_of(record, *names)
            detail = dump_record(without_payments(record)).decode()[:_LONGEST_DETAIL]
            by, why = getattr(record, "by", None), getattr(record, "why", None)
            self.add(Act(stamp, record.type, subject, detail, refusal and str(refusal), by, why))

    def add_quotes(self, entry: QuotesEntry) -> None:
        """Only a named person's: a feed may be using a shared token, or none."""
        if (stamp := entry.stamp) and stamp.user and not (stamp.claimed or stamp.service):
            self._count(stamp, "quote", entry.symbol, entry.symbol, len(entry.ticks))

    def end_page(self) -> None:
        for (stamp, kind), counts in self._counted.items():
            subjects = {subject for subject, _ in counts}
            shown = [text for _, text in islice(counts, _NAMES_SHOWN)] + ["..."] * (len(counts) > _NAMES_SHOWN)
            detail = Message("{total:,} sent: {names}", total=counts.total(), names="; ".join(shown))
            self.add(Act(stamp, kind, subjects.pop() if len(subjects) == 1 else None, detail))
        self._counted.clear()

    def _count(self, stamp: Stamp, kind: str, subject: str, text: str, count: int = 1) -> None:
        self._counted.setdefault((stamp, kind), Counter())[subject, text] += count
