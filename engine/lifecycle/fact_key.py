"""The identity of a fact. Two facts with equal keys are the same fact, so neither reverses the other."""

from datetime import date
from decimal import Decimal
from typing import Self, cast

from ...models.events import Reason

IN_FORCE = "in_force"
"""The first part of a restructuring that takes the knock-in away."""
OF_A_NOTE = "of_a_note"
"""The last part of a note's knock, which changes no status."""


class FactKey(str):
    """`type|date|part|part...`, which is also how a ledger stores it: `knocked_out|2023-01-06|28`.

    Each kind of fact chooses its parts, in `facts.py`. No other module builds or splits the text.
    """

    __slots__ = ()

    @classmethod
    def of(cls, kind: str, day: date, *parts: str) -> Self:
        return cls(f"{kind}|{day.isoformat()}|{'|'.join(parts)}")

    def of_confirmation(self, seq: int) -> "FactKey":
        """Of the event that confirms this knock or settlement, which was emitted with that `seq`."""
        kind, day, _ = self.split("|", 2)
        return FactKey(f"{'settlement' if kind == 'settlement' else 'knock'}_confirmed|{day}|{seq}")

    @property
    def type(self) -> str:
        """The type of the event that states the fact."""
        return self.partition("|")[0]

    @property
    def day(self) -> date:
        return date.fromisoformat(self.split("|", 2)[1])

    @property
    def reason(self) -> str:
        """The reason of a settlement or of a doubt, which is its first part."""
        return self._field(2)

    @property
    def settlement_reason(self) -> Reason:
        return cast(Reason, self.reason)

    @property
    def amount(self) -> Decimal:
        """A settlement's amount, which is its second part."""
        return Decimal(self._field(3)).copy_abs()

    def cash(self) -> tuple[Reason, Decimal, date]:
        """A settlement's reason, amount and pay date, which are its first three parts."""
        _, _, reason, amount, pay_date, _ = self.split("|", 5)
        return cast(Reason, reason), Decimal(amount).copy_abs(), date.fromisoformat(pay_date)

    def is_paid_by(self, payer: str | None, receiver: str | None) -> bool:
        """Whether a settlement has these parties, which are its fourth part."""
        return self.split("|", 5)[5].startswith(_parties(payer, receiver))

    def command_id(self, payer: str | None, receiver: str | None) -> str | None:
        """A settlement's fifth part. A name may have any character, so the parties before it must be given."""
        return None if self.reason in ("fixing", "coupon") else self._after(payer, receiver) or None

    def repeat(self, payer: str | None, receiver: str | None) -> int:
        """Of a fixing's settlement: how many earlier fixings had the same date."""
        return int(self._after(payer, receiver).removeprefix("|") or 0)

    @property
    def is_knock(self) -> bool:
        return self.startswith(("knocked_in|", "knocked_out|"))

    @property
    def is_knock_of_a_note(self) -> bool:
        return self.endswith(OF_A_NOTE) and self.is_knock

    @property
    def is_confirmation(self) -> bool:
        return self.startswith(("knock_confirmed|", "settlement_confirmed|"))

    @property
    def is_doubt(self) -> bool:
        return self.startswith("doubted|")

    @property
    def is_rebate(self) -> bool:
        return self.type == "settlement" and self.reason == "rebate"

    @property
    def is_total_unwind(self) -> bool:
        """An unwind's last part is the quantity that remains."""
        return self.type == "unwound" and self.endswith("|0")

    def _field(self, index: int) -> str:
        return self.split("|", index + 1)[index]

    def _after(self, payer: str | None, receiver: str | None) -> str:
        return self.split("|", 5)[5].removeprefix(_parties(payer, receiver))


def _parties(payer: str | None, receiver: str | None) -> str:
    return f"{payer or ''}>{receiver or ''}|"
