"""A sum that `release` holds, as a ledger keeps it and as a reader is shown it."""

from collections.abc import Iterable
from decimal import Decimal

import msgspec

from ...models import event_structs as structs
from ...models import events
from ...rules.exact import total_of
from ..doubts.blockers import Blocker, Blockers
from .obligation import obligation_id
from .payments import PaidSettlement


class HeldCash(msgspec.Struct, frozen=True, array_like=True, gc=False):
    settlement: PaidSettlement
    """The version that waits to be paid, or to be paid back."""
    is_pay_back: bool
    blockers: Blockers

    def shown(self, contract_id: str) -> events.HeldSum:
        cash = self.settlement.cash(contract_id, back=self.is_pay_back)
        waits_for = blockers_shown(self.blockers, contract_id)
        obligation = obligation_id(contract_id, self.settlement.obligation)
        return structs.HeldSum(**cash, obligation=obligation, pay_back=self.is_pay_back, waits_for=waits_for)


def total_held(sums: Iterable[HeldCash]) -> Decimal:
    return total_of([each.settlement.key.amount for each in sums])


def blockers_shown(blockers: Iterable[Blocker], contract_id: str) -> list[events.Blocker]:
    return [
        structs.Blocker(contract_id=each.leg or contract_id, reason=each.reason, symbol=each.symbol, date=each.day)
        for each in blockers
    ]
