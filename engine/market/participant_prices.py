"""Parities that a contract's participant supplies: the FEEDER and SPOT sources of 2.3."""

from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal

from ...models import event_structs as structs
from ...models.commands import ParticipantPrice
from ...models.contracts.contract import ParitySource
from ...models.events import PriceRecord
from ...rules.exact import ONE
from ...rules.parities import CurrencyType, cross_parity, cross_rate, currency_type
from ...rules.resolved import ResolvedContract
from .price_series import Price, PriceSeries
from .symbol_history import NEVER

NEEDS: dict[ParitySource | None, tuple[str, ...]] = {
    "ptax_feeder": ("base_parity", "quoted_parity"),
    "feeder_cross": ("base_parity", "quoted_parity", "dollar_rate"),
    "feeder": ("parity",),
    "spot": ("dollar_rate",),
}


class ParticipantPrices(PriceSeries):
    def __init__(self, contract: ResolvedContract, supplied: Mapping[date, ParticipantPrice]) -> None:
        super().__init__()
        self._pair, self._source = contract.underlying, contract.parity_source
        # After an amendment of the source, earlier commands may lack the figures that the new source needs.
        self._supplied = {
            day: command
            for day, command in supplied.items()
            if all(getattr(command, name) for name in NEEDS[self._source])
        }

    @property
    def latest(self) -> date:
        return max(self._supplied, default=NEVER)

    def missing(self, day: date) -> list[str]:
        return [self._pair]

    def dates_from(self, start: date) -> Iterable[date]:
        return sorted(day for day in self._supplied if day >= start)

    def quoted_rate(self, day: date, ptax: Price | None) -> Price | None:
        """C, the quoted currency in reais. `ptax` is the dollar's, for `ptax_feeder`."""
        if self._source == "spot" or (self._source == "feeder" and self._pair.endswith("/BRL")):
            return Price(day, ONE, ())
        given = self._supplied.get(day)
        if given is None:
            return None
        if self._source == "feeder":
            return Price(day, given.quoted_rate, self._records(given, "quoted_rate")) if given.quoted_rate else None
        if self._source == "feeder_cross":
            ptax = Price(day, _figure(given.dollar_rate), self._records(given, "dollar_rate"))
        if ptax is None:
            return None
        rate = cross_rate(_figure(given.quoted_parity), self._types(given)[1], ptax.value)
        return Price(day, rate, self._records(given, "quoted_parity") + ptax.records, stale=ptax.stale)

    def _read(self, day: date) -> Price | None:
        given = self._supplied.get(day)
        if given is None:
            return None
        if self._source in ("feeder", "spot"):
            (name,) = NEEDS[self._source]
            return Price(day, getattr(given, name), self._records(given, name))
        parity = cross_parity(_figure(given.base_parity), _figure(given.quoted_parity), self._types(given))
        return Price(day, parity, self._records(given, "base_parity", "quoted_parity"))

    def _types(self, given: ParticipantPrice) -> tuple[CurrencyType, CurrencyType]:
        base, quoted = self._pair.split("/")
        return given.base_type or currency_type(base), given.quoted_type or currency_type(quoted)

    def _records(self, given: ParticipantPrice, *names: str) -> tuple[PriceRecord, ...]:
        return tuple(
            structs.ParticipantRecord(
                kind="command",
                symbol=self._pair,
                date=given.date,
                command=given.id,
                figure=name,
                value=getattr(given, name),
            )
            for name in names
        )


def _figure(given: Decimal | None) -> Decimal:
    assert given is not None, "only commands with all their source's figures are kept"
    return given
