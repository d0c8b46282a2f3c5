"""Where a vendor's figure differs from the one in use."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ...models import event_structs as structs
from ...models.events import DoubtedFigure
from ...models.market import Figure
from ...models.messages import Message
from ...models.values import plain
from ...rules.exact import exact
from .controls import PriceControls
from .market_day import MarketDay


class Disagreement(NamedTuple):
    symbol: str
    day: date
    figure: Figure
    used: Decimal
    used_vendor: str | None
    """None if the figure in use is the official one."""
    vendor: str
    value: Decimal

    @property
    def figures(self) -> tuple[DoubtedFigure, DoubtedFigure]:
        """The one in use, and then the vendor's."""
        symbol, day, figure = self.symbol, self.day, self.figure
        return (
            structs.DoubtedFigure(symbol=symbol, date=day, figure=figure, value=self.used, vendor=self.used_vendor),
            structs.DoubtedFigure(
                symbol=symbol, date=day, figure=figure, value=self.value, vendor=self.vendor, used=False
            ),
        )

    def describe(self) -> str:
        used, value = plain(self.used), plain(self.value)
        if self.used_vendor:
            return Message(
                "the {figure} in use is {used}, from {used_vendor}, and {vendor} says {value}",
                figure=self.figure,
                used=used,
                used_vendor=self.used_vendor,
                vendor=self.vendor,
                value=value,
            )
        return Message(
            "the official {figure} is {used}, and {vendor} says {value}",
            figure=self.figure,
            used=used,
            vendor=self.vendor,
            value=value,
        )


@exact
def disagreements_on(symbol: str, when: date, day: MarketDay, controls: PriceControls) -> list[Disagreement]:
    """Those beyond the tolerance, by vendor. A vendor's zero is no opinion."""
    found: list[Disagreement] = []
    tolerance = controls.tolerance(symbol, when)
    for vendor in filter(None, sorted(day.sources or ())):
        for figure, value in day.said_by(vendor).figures.items():
            used = day.figure(figure)
            if value and used is not None and abs(value - used) * 100 > tolerance * abs(used):
                found.append(Disagreement(symbol, when, figure, used, day.vendor_of(figure), vendor, value))
    return found
