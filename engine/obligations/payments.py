"""Turns confirmed settlements into payments, and reversed ones into pay-backs."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from hashlib import blake2b
from typing import TypedDict

import msgspec

from ...models import event_structs as structs
from ...models.events import Payment, Reason
from ...rules.calendar import BANKING
from ...rules.resolved import ResolvedContract
from ..lifecycle.fact_key import FactKey
from ..lifecycle.facts import Settlement
from ..market.market_state import Market
from .obligation import name_of, obligation_id


class Cash(TypedDict):
    """The fields that a payment shares with a held sum."""

    settlement: str
    reason: Reason
    amount: Decimal
    currency: str
    pay_date: date
    payer: str | None
    receiver: str | None


class PaidSettlement(msgspec.Struct, frozen=True, array_like=True, omit_defaults=True, gc=False):
    """A settlement that has been paid. It is kept after a pay-back, so that a later payment gets a new id."""

    key: FactKey
    seq: int
    payer: str | None
    receiver: str | None
    times: int = 1
    paid_back: bool = False
    fixing: int = 0
    """The number of a strip's fixing or of a note's observation. Edition 2 kept none, and the upgrade fills it in."""

    @property
    def command_id(self) -> str | None:
        return self.key.command_id(self.payer, self.receiver)

    @property
    def obligation(self) -> str:
        return name_of(self.key.settlement_reason, self.command_id, self.fixing)

    def cash(self, contract_id: str, *, back: bool) -> Cash:
        reason, amount, pay_date = self.key.cash()
        return {
            "settlement": f"{contract_id}:{self.seq}",
            "reason": reason,
            "amount": amount,
            "currency": "BRL",
            "pay_date": pay_date,
            "payer": self.receiver if back else self.payer,
            "receiver": self.payer if back else self.receiver,
        }


def obligation_of(settlement: Settlement) -> str:
    return name_of(settlement.reason, settlement.command and settlement.command.id, settlement.fixing)


class PaymentUpdate:
    """Collects one contract's new payments. It changes nothing in the ledger."""

    __slots__ = ("_contract", "_contract_id", "_market", "_structure", "paid", "payments")

    def __init__(
        self,
        contract_id: str,
        contract: ResolvedContract,
        structure: str | None,
        paid: Sequence[PaidSettlement],
        market: Market,
    ) -> None:
        self._contract_id, self._contract, self._structure, self._market = contract_id, contract, structure, market
        self.paid = {each.key: each for each in paid} if paid else {}
        self.payments: list[Payment] = []

    def is_paid(self, key: FactKey) -> bool:
        return key in self.paid and not self.paid[key].paid_back

    def outstanding(self) -> list[PaidSettlement]:
        """The settlements that have been paid, and not paid back."""
        return [each for each in self.paid.values() if not each.paid_back]

    def version(self, key: FactKey, seq: int, fact: Settlement) -> PaidSettlement:
        """A settlement as it will be kept once it is paid."""
        times = self.paid[key].times + 1 if key in self.paid else 1
        fixing = fact.fixing if self._market.edition.has_obligations else 0
        return PaidSettlement(key, seq, fact.payer, fact.receiver, times, False, fixing)

    def pay(self, key: FactKey, seq: int, fact: Settlement) -> None:
        """A settlement that returns while its pay-back is waiting has been paid already, and is not paid again."""
        if not self.is_paid(key):
            paid = self.paid[key] = self.version(key, seq, fact)
            self._add_payment(paid, obligation_of(fact))

    def pay_back(self, paid: PaidSettlement) -> None:
        paid = self.paid[paid.key] = msgspec.structs.replace(paid, paid_back=True)
        self._add_payment(paid, paid.obligation)

    def _add_payment(self, paid: PaidSettlement, obligation: str) -> None:
        contract_id, back, is_named = self._contract_id, paid.paid_back, self._market.edition.has_obligations
        # The key has the reason, date, amount, pay date, parties and command. A `seq` could change in a restore.
        content = msgspec.json.encode((contract_id, str(paid.key), paid.payer, paid.receiver))
        payment_id = f"{blake2b(content, digest_size=12).hexdigest()}-{paid.times}"
        cash = paid.cash(contract_id, back=back)
        payment = structs.Payment(
            **cash,
            id=f"{payment_id}-back" if back else payment_id,
            contract_id=contract_id,
            due_date=self._due_date(cash["pay_date"]),
            reverses=payment_id if back else None,
            obligation=obligation_id(contract_id, obligation) if is_named else None,
            structure=self._structure if is_named else None,
            product=self._contract.product,
            references=self._contract.references,
        )
        self.payments.append(payment)

    def _due_date(self, pay_date: date) -> date:
        """A late payment is never due on a day that has ended, since that day's cash may have moved."""
        clock = self._market.clock
        return pay_date if pay_date > clock else self._market.calendars[BANKING].shift(clock, 1)
