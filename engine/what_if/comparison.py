"""Compares what contracts would do after a move with what they would do without it."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from itertools import chain

from ...models.identity import Scope
from ...models.messages import Message
from ...models.records import Refused
from ...models.values import shown, to_number
from ...models.what_if import ContractCash, LeftOut, MovedPrice, PartyCash, WhatIf, WouldKnock
from ...rules.exact import ZERO, exact, total_of
from ..ledger.ledger import Ledger
from ..ledger.stored_contract import StoredContract
from ..market.market_state import Market
from ..position.last_price import Trades
from .scenario import NO_MOVE, CannotValue, Move, Outcome, Scenario, reading_alike

LIVE = ("active", "awaiting_knock_in")
_NO_CASH = ZERO.scaleb(-2)
_LARGEST_RISE = 1_000


def to_move(given: object) -> Decimal:
    """A move in percent, such as -10 or "+2.5%"."""
    try:
        move = to_number(given.strip().removeprefix("+").removesuffix("%") if isinstance(given, str) else given)
    except ValueError:
        raise Refused(Message("move: is a percentage such as -10 or 2.5, not {given}", given=shown(given))) from None
    if not -100 < move <= _LARGEST_RISE:
        raise Refused(
            Message(
                "move: must be above -100 and {limit:,} at most, not {move}",
                limit=_LARGEST_RISE,
                move=move,
            )
        )
    return move


def may_give_cash(stored: StoredContract, ledger: Ledger, ended: date) -> bool:
    """A contract that has stopped may still owe its rebate, or a fixing whose price it has read."""
    contract = stored.longest
    owes = (
        ledger.status != "cancelled" and contract.expiry > ended and bool(contract.strip or stored.last_version.rebate)
    )
    return owes or ledger.status in (*LIVE, "pending_valuation")


class Comparison:
    """Call `add` for each batch of contracts, and then `result`. With a scope, only the cash within it counts."""

    def __init__(self, move: Move, scope: Scope | None = None, party: str | None = None) -> None:
        """With a `party`, only the cash that it pays or receives counts."""
        self._move, self._scope, self._party, self._count = move, scope, party, 0
        self._whole_for = (party,) if party else scope.parties if scope else ()
        self._prices: dict[tuple[str, Decimal], MovedPrice] = {}
        self._knocks: list[WouldKnock] = []
        self._contracts: list[ContractCash] = []
        self._left_out: list[LeftOut] = []
        self._parties: dict[str | None, list[Decimal]] = {}
        """What each would receive without the move, and with it."""

    def add(self, found: Mapping[str, tuple[StoredContract, Ledger]], market: Market, trades: Trades) -> None:
        """Contracts that can give no more cash, or that the move does not reach, are passed over."""
        wanted = {
            name: stored
            for name, (stored, ledger) in found.items()
            if may_give_cash(stored, ledger, market.clock) and self._move.reaches(stored.resolved)
        }
        for group in reading_alike(wanted):
            resolved = [stored.longest for stored in group.values()]
            try:
                unmoved, moved = (Scenario(resolved, market, trades, move) for move in (NO_MOVE, self._move))
            except CannotValue as cause:
                self._left_out += [LeftOut(contract_id=name, cause=str(cause)) for name in group]
                continue
            self._prices |= {(each.symbol, each.moved): each for each in moved.prices}
            for name, stored in group.items():
                try:
                    self._compare(name, *found[name], *(self._outcome(each, stored) for each in (unmoved, moved)))
                except CannotValue as cause:
                    self._left_out.append(LeftOut(contract_id=name, cause=str(cause)))

    @exact
    def result(self) -> WhatIf:
        parties = [
            PartyCash(party=name, partial=bool(self._whole_for) and name not in self._whole_for, **_change(*cash))
            for name, cash in self._parties.items()
        ]
        return WhatIf(
            move=self._move.percent,
            underlying=self._move.underlying,
            count=self._count,
            prices=[self._prices[key] for key in sorted(self._prices)],
            knocks=sorted(self._knocks, key=lambda knock: (knock.date, knock.contract_id)),
            parties=sorted(parties, key=lambda each: (each.change, each.party or "")),
            contracts=sorted(self._contracts, key=lambda each: (-abs(each.change), each.contract_id)),
            left_out=sorted(self._left_out, key=lambda each: each.contract_id),
        )

    def _outcome(self, scenario: Scenario, stored: StoredContract) -> Outcome:
        knocks, cash = scenario.outcome(stored, self._scope)
        return Outcome(knocks, [each for each in cash if not self._party or self._party in (each.payer, each.receiver)])

    @exact
    def _compare(self, name: str, stored: StoredContract, ledger: Ledger, unmoved: Outcome, moved: Outcome) -> None:
        is_live, (holder, writer) = ledger.status in LIVE, ledger.parties(stored.resolved)
        self._count += is_live
        named = {"contract_id": name, "underlying": stored.resolved.underlying_name, "holder": holder, "writer": writer}
        before, after = (total_of(chain([_NO_CASH], (s.amount.value for s in each.cash))) for each in (unmoved, moved))
        named |= _change(before, after)
        anyway = {(knock.type, knock.direction) for knock in unmoved.knocks}
        standing = {each.key.type for each in ledger.standing}
        for knock in moved.knocks if is_live else ():
            if knock.type not in standing and (
                stored.resolved.note or knock.type == "knocked_out" or ledger.status == "awaiting_knock_in"
            ):
                what = {"type": knock.type, "direction": knock.direction, "level": knock.level, "date": knock.day}
                flags = {"in_percent": bool(stored.resolved.note), "anyway": (knock.type, knock.direction) in anyway}
                self._knocks.append(WouldKnock.model_validate(named | what | flags))
        for party in (holder, writer) if is_live else ():
            self._parties.setdefault(party, [_NO_CASH, _NO_CASH])
        for side, outcome in enumerate((unmoved, moved)):
            for each in outcome.cash:
                for party, sign in ((each.receiver, 1), (each.payer, -1)):
                    self._parties.setdefault(party, [_NO_CASH, _NO_CASH])[side] += sign * abs(each.amount.value)
        if before != after:
            self._contracts.append(ContractCash.model_validate(named))


def _change(unmoved: Decimal, moved: Decimal) -> dict[str, Decimal]:
    return {"unmoved": unmoved, "moved": moved, "change": moved - unmoved}
