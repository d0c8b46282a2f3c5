"""Compares what contracts would do after a move with what they would do without it."""

from collections.abc import Mapping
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
from .scenario import CannotValue, Outcome, Scenario, reading_alike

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


class Comparison:
    """Call `add` for each batch of contracts, and then `result`. With a scope, only the cash within it counts."""

    def __init__(self, move: Decimal, underlying: str | None, scope: Scope | None = None) -> None:
        self._scope = scope
        self._move, self._underlying, self._count = move, underlying, 0
        self._prices: dict[tuple[str, Decimal], MovedPrice] = {}
        self._knocks: list[WouldKnock] = []
        self._contracts: list[ContractCash] = []
        self._left_out: list[LeftOut] = []
        self._parties: dict[str | None, list[Decimal]] = {}
        """What each would receive without the move, and with it."""

    def add(self, found: Mapping[str, tuple[StoredContract, Ledger]], market: Market, trades: Trades) -> None:
        """Contracts that are not live, or are on another underlying, are passed over."""
        wanted = {
            name: stored
            for name, (stored, ledger) in found.items()
            if ledger.status in LIVE and self._underlying in (None, stored.resolved.underlying)
        }
        for group in reading_alike(wanted):
            resolved = [stored.longest for stored in group.values()]
            try:
                unmoved, moved = (Scenario(resolved, market, trades, move) for move in (ZERO, self._move))
            except CannotValue as cause:
                self._left_out += [LeftOut(contract_id=name, cause=str(cause)) for name in group]
                continue
            price = MovedPrice(symbol=moved.symbol, last=moved.last.price, as_of=moved.last.day, moved=moved.moved)
            self._prices[price.symbol, price.moved] = price
            for name, stored in group.items():
                try:
                    self._compare(name, *found[name], *(each.outcome(stored, self._scope) for each in (unmoved, moved)))
                except CannotValue as cause:
                    self._left_out.append(LeftOut(contract_id=name, cause=str(cause)))

    @exact
    def result(self) -> WhatIf:
        if self._underlying and not (self._count or self._left_out):
            raise Refused(
                Message("underlying: no live contract is on {underlying}", underlying=shown(self._underlying))
            )
        parties = [PartyCash(party=name, **_change(*cash)) for name, cash in self._parties.items()]
        return WhatIf(
            move=self._move,
            underlying=self._underlying,
            count=self._count,
            prices=[self._prices[key] for key in sorted(self._prices)],
            knocks=sorted(self._knocks, key=lambda knock: (knock.date, knock.contract_id)),
            parties=sorted(parties, key=lambda each: (each.change, each.party or "")),
            contracts=sorted(self._contracts, key=lambda each: (-abs(each.change), each.contract_id)),
            left_out=sorted(self._left_out, key=lambda each: each.contract_id),
        )

    @exact
    def _compare(self, name: str, stored: StoredContract, ledger: Ledger, unmoved: Outcome, moved: Outcome) -> None:
        self._count += 1
        named = {"contract_id": name, "underlying": stored.resolved.underlying}
        anyway = {(knock.type, knock.direction) for knock in unmoved.knocks}
        for knock in moved.knocks:
            if knock.type == "knocked_out" or ledger.status == "awaiting_knock_in":
                what = {"type": knock.type, "direction": knock.direction, "level": knock.level, "date": knock.day}
                self._knocks.append(
                    WouldKnock.model_validate(named | what | {"anyway": (knock.type, knock.direction) in anyway})
                )
        holder, writer = ledger.parties(stored.resolved)
        for party in (holder, writer):
            self._parties.setdefault(party, [_NO_CASH, _NO_CASH])
        for side, outcome in enumerate((unmoved, moved)):
            for each in outcome.cash:
                for party, sign in ((each.receiver, 1), (each.payer, -1)):
                    self._parties.setdefault(party, [_NO_CASH, _NO_CASH])[side] += sign * abs(each.amount.value)
        before, after = (total_of(chain([_NO_CASH], (s.amount.value for s in each.cash))) for each in (unmoved, moved))
        if before != after:
            self._contracts.append(
                ContractCash.model_validate(named | {"holder": holder, "writer": writer} | _change(before, after))
            )


def _change(unmoved: Decimal, moved: Decimal) -> dict[str, Decimal]:
    return {"unmoved": unmoved, "moved": moved, "change": moved - unmoved}
