"""Makes one notice of those about a structure's legs, and one of those about a product's many clients."""

from dataclasses import dataclass, field
from decimal import Decimal

from ..models import limits
from ..models.values import plain
from ..rules.exact import exact
from .notice import Notice
from .wording import Wording

_KEPT = 4 * limits.STRUCTURE_LEGS
_SUMMED = ("quantity", "amount")
_EXAMPLES = 5


@dataclass
class _Total:
    contracts: set[str] = field(default_factory=set[str])
    sums: dict[str, Decimal] = field(default_factory=dict[str, Decimal])


class Group:
    """The notices that share a key. Beyond the first few, they are only added up."""

    def __init__(self, wording: Wording) -> None:
        self._wording, self.count = wording, 0
        self.first: list[Notice] = []
        self._deals, self._parties, self._totals = set[str](), set[str](), dict[str, _Total]()

    @staticmethod
    def key_of(notice: Notice) -> tuple[str, str] | None:
        if notice.product:
            return "product", notice.product
        return ("structure", notice.structure) if notice.structure else None

    @exact
    def add(self, notice: Notice) -> None:
        self.count += 1
        self.first += [notice] if len(self.first) < _KEPT else []
        if contract := notice.data.get("contract_id"):
            self._deals.add(notice.structure or contract)
            self._parties |= notice.parties
            total, subject = (
                self._totals.setdefault(self._wording.kind(notice), _Total()),
                notice.original or notice.data,
            )
            total.contracts.add(contract)
            for name in filter(subject.get, _SUMMED):
                total.sums[name] = total.sums.get(name, 0) + Decimal(subject[name])

    def notices(self) -> list[Notice]:
        first = self.first[0]
        if len(self._deals) <= 1 and self.count == len(self.first) and (first.structure or self.count <= _EXAMPLES):
            if self.count == 1 or not first.structure:
                return self.first
            legs = [(each.data["contract_id"], self._wording.line(each)) for each in self.first]
            kinds = list(self._totals)
            data = {"structure": first.structure, "kinds": kinds, "legs": legs, "first": first.id}
            return [Notice("structure", data, first.underlying)]
        totals = {
            kind: {"contracts": len(total.contracts), **{name: plain(each) for name, each in total.sums.items()}}
            for kind, total in self._totals.items()
        }
        data = {"deals": len(self._deals), "parties": len(self._parties), "totals": totals, "first": first.id}
        examples = sorted(self._deals)[:_EXAMPLES]
        named = {"product": first.product, "structure": first.structure, "examples": examples}
        return [Notice("product", data | named, first.underlying)]
