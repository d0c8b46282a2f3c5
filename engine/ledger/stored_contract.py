"""A contract as it is stored: its terms, and the commands that were accepted for it."""

from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from typing import Any, Self, cast

import msgspec

from ...models import limits
from ...models.commands import ContractCommand
from ...models.identity import Stamp
from ...models.records import Agreed, dump_record, parse_record
from ...rules.editions import Edition
from ...rules.resolution import resolve
from ...rules.resolved import ResolvedContract
from ...rules.resolved_note import ResolvedNote
from ..lifecycle.cash_flows import Parties
from ..lifecycle.instructions import NO_INSTRUCTIONS, Instructions, Restructuring, Side, fold
from ..market.market_state import Market


class Leg(msgspec.Struct, frozen=True, omit_defaults=True, gc=False):
    """A contract's place in a structure."""

    structure: str
    legs: tuple[str, ...]
    """The ids of all the structure's legs, in order."""
    sold: bool = False
    """True if the structure's holder is this contract's writer."""
    name: str | None = None
    commands: dict[str, str] = {}
    """The fingerprint of each command that was sent to the structure and reached this leg, by its id."""


class StoredContract(msgspec.Struct, omit_defaults=True, gc=False):
    """Records are kept as JSON, and parsed only when a command or a holiday needs them."""

    agreed: msgspec.Raw
    """The contract's record, with its amendments made."""
    resolved: ResolvedContract
    commands: tuple[msgspec.Raw, ...] = ()
    accepted: dict[str, list[str]] = {}
    """For each `accept` among the commands, the keys of the findings that it covered."""
    stamps: dict[str, Stamp] = {}
    """Of the commands, by id."""
    leg: Leg | None = None
    after_a_knock: tuple[str, ...] = ()
    """The ids of the unwinds that arrived when a knock-out of their own day was already known."""
    old_before: date | None = None
    """Set if the contract was old when it arrived. Cash with an earlier pay date than this is doubted."""
    payers: dict[str, Side] = {}
    """By id, for the commands that name their payer: which side that party was when the command arrived."""
    amended_records: dict[str, msgspec.Raw] = {}
    """By id, for each amendment from a date: a valid record that has its changes."""
    versions: dict[str, ResolvedContract] = {}
    """By id, the contract after each of those amendments that has not been revoked. They are in date order."""

    @classmethod
    def open(cls, contract: Agreed, market: Market) -> Self:
        return cls(
            msgspec.Raw(dump_record(contract)), resolve(contract, market.calendars, roll=True, edition=market.edition)
        )

    @property
    def agreed_parties(self) -> Parties:
        return self.resolved.holder, self.resolved.writer

    @property
    def last_version(self) -> ResolvedContract:
        return next(reversed(self.versions.values()), self.resolved)

    @property
    def longest(self) -> ResolvedContract:
        """The version with the latest expiry. The contract reads no price that this one would not."""
        return (
            max(self.resolved, *self.versions.values(), key=lambda each: each.expiry)
            if self.versions
            else self.resolved
        )

    def resolved_anew(self, resolved: ResolvedContract, edition: Edition) -> Self:
        """After an amendment or a holiday. Fixings and coupons stay the obligations that they were."""
        if resolved.note and self.resolved.note:
            resolved = msgspec.structs.replace(resolved, note=resolved.note.numbered_after(self.resolved.note))
        if edition.has_obligations and resolved.strip and self.resolved.strip:
            resolved = msgspec.structs.replace(resolved, strip=resolved.strip.numbered_after(self.resolved.strip))
        return msgspec.structs.replace(self, resolved=resolved)

    def contract(self) -> Agreed:
        return cast(Agreed, parse_record(bytes(self.agreed)))

    def history(self) -> list[ContractCommand]:
        return [_parse_command(bytes(raw)) for raw in self.commands]

    def instructions(self) -> Instructions:
        return fold(self.history(), self) if self.commands or self.old_before else NO_INSTRUCTIONS

    def record(self, amended: Sequence[Restructuring] = ()) -> dict[str, Any]:
        """Its fields as they were last agreed, if these amendments have taken effect."""
        fields: dict[str, Any] = msgspec.json.decode(self.agreed)
        for _, command, _ in amended:
            new = msgspec.json.decode(self.amended_records[command.id])
            fields = {name: value for name, value in fields.items() if name not in command.changes}
            fields |= {name: new[name] for name in command.changes if name in new}
        return fields

    def terms(self, amended: Sequence[Restructuring] = ()) -> dict[str, Any]:
        """The same with the dates resolved, as events show them."""
        terms, contract = self.record(amended), amended[-1].contract if amended else self.resolved
        del terms["type"]
        if contract.note:
            return _with_a_notes_dates(terms, contract, contract.note)
        for name in _RESOLVED:
            terms[name] = getattr(contract, name)
        if "barrier" in terms:
            terms["barrier"] |= {"start": contract.barriers[0].start, "end": contract.barriers[0].end}
        for agreed, barrier in zip(terms.get("barriers", ()), contract.barriers, strict=False):
            agreed |= {"start": barrier.start, "end": barrier.end}
        if schedule := contract.schedule:
            terms["strip" if contract.strip else "average"] |= {
                "dates": schedule.dates,
                "price_days": schedule.price_days,
            }
        if contract.percent_of:
            terms["percent_of"] = contract.percent_of
        if leg := self.leg:
            side = "sold" if leg.sold else "bought"
            terms["structure"] = {"id": leg.structure, "name": leg.name, "legs": leg.legs, "side": side}
        if listing := contract.listing:
            terms |= {"multiplier": listing.multiplier, "last_trading_day": listing.last_trading_day}
        return terms


CONTRACT_DECODER = msgspec.json.Decoder(StoredContract)


def _with_a_notes_dates(terms: dict[str, Any], contract: ResolvedContract, note: ResolvedNote) -> dict[str, Any]:
    """It also has the fields that a reader of any contract's terms expects."""
    observations = [
        {"date": each.day, "pay_date": each.pay_date}
        | {
            name: value
            for name in ("coupon", "coupon_level", "call_level")
            if (value := getattr(each, name)) is not None
        }
        for each in note.observations
    ]
    usual = {name: getattr(contract, name) for name in _RESOLVED} | {"underlying": contract.underlying_name}
    return (
        terms
        | usual
        | {"payoff": contract.payoff_shown, "strike_date": note.basket.strike_date, "observations": observations}
    )


@lru_cache(maxsize=2 * limits.COMMANDS_PER_CONTRACT)
def _parse_command(raw: bytes) -> ContractCommand:
    return cast(ContractCommand, parse_record(raw))


_RESOLVED = (
    "underlying",
    "right",
    "expiry",
    "calendar",
    "quote_lag",
    "last_price_day",
    "settlement_lag",
    "pay_date",
    "premium_date",
)
