"""Turns confirmed settlements into payments, and reversed ones into pay-backs."""

from collections.abc import Iterable
from datetime import date
from hashlib import blake2b

import msgspec

from ...models import event_structs as structs
from ...models.events import Payment
from ...rules.calendar import BANKING
from ..lifecycle.fact_key import FactKey
from ..market.market_state import Market


class PaidSettlement(msgspec.Struct, frozen=True, array_like=True, omit_defaults=True, gc=False):
    """A settlement that has been paid. It is kept after a pay-back, so that a later payment gets a new id."""

    key: FactKey
    seq: int
    payer: str | None
    receiver: str | None
    times: int = 1
    paid_back: bool = False


class PaymentUpdate:
    """Collects one contract's new payments. It changes nothing in the ledger."""

    __slots__ = ("_contract_id", "_market", "paid", "payments")

    def __init__(self, contract_id: str, paid: Iterable[PaidSettlement], market: Market) -> None:
        self._contract_id, self._market = contract_id, market
        self.paid = {each.key: each for each in paid}
        self.payments: list[Payment] = []

    def is_paid(self, key: FactKey) -> bool:
        return key in self.paid and not self.paid[key].paid_back

    def outstanding(self) -> list[PaidSettlement]:
        """The settlements that have been paid, and not paid back."""
        return [each for each in self.paid.values() if not each.paid_back]

    def pay(self, key: FactKey, seq: int, payer: str | None, receiver: str | None) -> None:
        """A settlement that returns while its pay-back is waiting has been paid already, and is not paid again."""
        earlier = self.paid.get(key)
        if earlier is None or earlier.paid_back:
            paid = self.paid[key] = PaidSettlement(key, seq, payer, receiver, earlier.times + 1 if earlier else 1)
            self.payments.append(self._payment(paid, back=False))

    def pay_back(self, paid: PaidSettlement) -> None:
        self.paid[paid.key] = msgspec.structs.replace(paid, paid_back=True)
        self.payments.append(self._payment(paid, back=True))

    def _payment(self, paid: PaidSettlement, *, back: bool) -> Payment:
        key = paid.key
        # The key has the reason, date, amount, pay date, parties and command. A `seq` could change in a restore.
        content = msgspec.json.encode((self._contract_id, str(key), paid.payer, paid.receiver))
        payment_id = f"{blake2b(content, digest_size=12).hexdigest()}-{paid.times}"
        pay_date = key.pay_date
        return structs.Payment(
            id=f"{payment_id}-back" if back else payment_id,
            contract_id=self._contract_id,
            settlement=f"{self._contract_id}:{paid.seq}",
            reason=key.settlement_reason,
            amount=key.amount,
            currency="BRL",
            pay_date=pay_date,
            due_date=self._due_date(pay_date),
            payer=paid.receiver if back else paid.payer,
            receiver=paid.payer if back else paid.receiver,
            reverses=payment_id if back else None,
        )

    def _due_date(self, pay_date: date) -> date:
        """A late payment is never due on a day that has ended, since that day's cash may have moved."""
        clock = self._market.clock
        return pay_date if pay_date > clock else self._market.calendars[BANKING].shift(clock, 1)
