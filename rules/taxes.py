"""The tax that is withheld from a distribution before it adjusts a strike (3.7 IV)."""

from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from operator import itemgetter

from ..models.commands import TaxRate
from .editions import CURRENT, Edition

Taxes = Mapping[str, Decimal]
"""In percent, by the kind of distribution. A kind that is not here has none."""

_OF_THE_FORMULA_BOOK = ((date.min, "interest", Decimal(15)), (date.min, "income", Decimal("22.5")))
_SINCE_THEN = ((date(2026, 1, 1), "interest", Decimal("17.5")),)  # LC 224/2025, and B3's circular 026/2025-VPE.


def taxes_on(ex_date: date, users_rates: Iterable[TaxRate] = (), edition: Edition = CURRENT) -> Taxes:
    """The latest start prevails. Of two rates with one start, a user's prevails, and then the later to arrive."""
    table = [*_OF_THE_FORMULA_BOOK]
    if edition.taxes_go_by_the_ex_date:
        table += [*_SINCE_THEN, *((each.start, each.kind, each.tax) for each in users_rates)]
    return {kind: tax for start, kind, tax in sorted(table, key=itemgetter(0)) if start <= ex_date}
