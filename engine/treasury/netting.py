"""Nets payments by pair of parties and currency."""

from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from ...models.treasury.runs import Instruction, RunPayment
from ...rules.exact import ZERO, exact


class Net(NamedTuple):
    payer: str | None
    receiver: str | None
    amount: Decimal
    """Zero if the payments cancel out."""
    currency: str
    payments: list[RunPayment]

    @property
    def contract_id(self) -> str | None:
        """Only for a payment with an unnamed party, where nothing else says whose it is."""
        return None if self.payer and self.receiver else self.payments[0].contract_id


@exact
def netted(payments: Iterable[RunPayment]) -> list[Net]:
    """In the order of the parties' names. A payment with an unnamed party cannot be netted safely, and comes last."""
    pairs: dict[tuple[str, str, str], list[RunPayment]] = {}
    unnamed: list[Net] = []
    for each in payments:
        if each.payer and each.receiver:
            pairs.setdefault(
                (min(each.payer, each.receiver), max(each.payer, each.receiver), each.currency), []
            ).append(each)
        else:
            unnamed.append(Net(each.payer, each.receiver, each.amount, each.currency, [each]))
    nets: list[Net] = []
    for (first, second, currency), some in sorted(pairs.items()):
        total = sum((each.amount if each.payer == first else -each.amount for each in some), ZERO)
        nets.append(Net(*((first, second) if total >= 0 else (second, first)), abs(total), currency, some))
    return nets + unnamed


def instructions_of(run: str, payments: Iterable[RunPayment]) -> list[tuple[Instruction, list[RunPayment]]]:
    """Each with the payments that it nets."""
    return [
        (
            Instruction(
                id=f"{run}-{number}",
                run=run,
                due_date=max(each.due_date for each in net.payments),
                payer=net.payer,
                receiver=net.receiver,
                amount=net.amount,
                currency=net.currency,
                payments=len(net.payments),
                contract_id=net.contract_id,
                state="sent" if net.amount else "netted",
            ),
            net.payments,
        )
        for number, net in enumerate(netted(payments), 1)
    ]
