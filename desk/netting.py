"""Nets payments by due date and pair of parties."""

from collections.abc import Iterable
from decimal import Decimal

from ..models.values import plain
from ..rules.exact import ZERO, exact
from .index.queries import Row


class Netting:
    """A payment with an unnamed party cannot be netted safely. It keeps a row of its own, with its contract."""

    def __init__(self) -> None:
        self._nets: dict[tuple[str, str, str, str], tuple[Decimal, int]] = {}
        """By due date, parties in alphabetical order and currency: what the first pays, and in how many payments."""
        self._unnamed: list[Row] = []

    @exact
    def add(self, payments: Iterable[Row]) -> None:
        for payment in payments:
            payer, receiver, amount = payment["payer"], payment["receiver"], Decimal(payment["amount"])
            if not (payer and receiver):
                self._unnamed.append(payment | {"payments": 1})
                continue
            key = payment["due_date"], min(payer, receiver), max(payer, receiver), payment["currency"]
            net, count = self._nets.get(key, (ZERO, 0))
            self._nets[key] = net + (amount if payer <= receiver else -amount), count + 1

    def rows(self) -> list[Row]:
        """A pair whose payments cancel out has no row."""
        rows: list[Row] = []
        for (due_date, first, second, currency), (net, count) in sorted(self._nets.items()):
            if net:
                payer, receiver = (first, second) if net > 0 else (second, first)
                parties = {"payer": payer, "receiver": receiver, "payments": count, "contract_id": None}
                rows.append({"due_date": due_date, "amount": plain(net.copy_abs()), "currency": currency, **parties})
        return sorted(rows + self._unnamed, key=lambda row: row["due_date"])
