"""What a note's page has beside any contract's: its members, its observations, and what the next one would do."""

import asyncio
from datetime import date

from msgspec.structs import replace

from ...engine.ledger.stored_contract import StoredContract
from ...engine.lifecycle.baskets.note_life import NoteLife
from ...engine.lifecycle.note_steps.facts import Observed, Redeemed
from ...engine.market.market_state import Market
from ...engine.position.last_price import Trades
from ...engine.position.note_position import NotePosition
from ...engine.what_if.scenario import NO_MOVE, CannotValue, Scenario, decided_by_prices
from ...rules.exact import exact
from ...rules.payoffs.note import member_performance
from ...rules.working import value_of
from ...state.views import market_views
from ..contracts.single import SeenContract
from ..index.queries import Row
from ..prices.levels import LastPrices
from ..reader import View


async def note_page(view: View, seen: SeenContract, note: NotePosition, last: LastPrices, as_of: date | None) -> Row:
    """With `as_of`, it is as the note stood at the end of that day."""
    store, partitions, stored = view.store, view.partitions, seen.stored
    market = await market_views.market_of(store, seen.partition, [stored.longest], ahead=True)
    last_day = min(as_of or date.max, seen.position.ended_on or date.max, stored.longest.expiry)
    members = await asyncio.to_thread(_members, stored, market, last_day)
    is_now = not (as_of or seen.position.ended_on)
    if is_now:
        for member, each in zip(members, note.source.members, strict=True):
            member["last"] = (price := last.get(each.source)) and price._asdict()
    source = replace(
        note.source,
        members=tuple(
            replace(each, initial=row["initial"]) for each, row in zip(note.source.members, members, strict=True)
        ),
    )
    prices = {each["symbol"]: each["last"]["price"] for each in members if each["last"]}
    performances = source.performances(prices)
    trades = await market_views.last_trades(store, partitions, list(market.histories))
    return {
        "members": [each | {"performance": performances.get(each["symbol"])} for each in members],
        "performance": source.performance(prices),
        "worst": min(performances, key=performances.__getitem__) if len(performances) == len(members) else None,
        "observations": _observations(note, as_of or date.max),
        "remembered": note.remembered if is_now else None,
        "next": await asyncio.to_thread(_next, view, stored, note, market, trades) if is_now else None,
    }


@exact
def _members(stored: StoredContract, market: Market, last_day: date) -> list[Row]:
    """Each with its closes as percentages of the initial price of their day."""
    contract, rows = stored.resolved, list[Row]()
    basket = NoteLife.at_the_trade(contract, stored.instructions(), market, market.clock_of(contract)).basket
    for member in basket.members:
        days = (day for day in member.prices.series.dates_from(member.prices.contract.strike_date) if day <= last_day)
        closes = [close for day in days if (close := member.prices.close(day))]
        history = [
            {"date": close.day, "performance": member_performance(close.value, initial).value}
            for close in closes
            if (initial := member.initial_on(close.day))
        ]
        last = {"price": closes[-1].value, "day": closes[-1].day, "time": None} if closes else None
        rows.append({"symbol": member.symbol, "initial": member.initial_on(last_day), "last": last, "history": history})
    return rows


def _observations(note: NotePosition, through: date) -> list[Row]:
    taken = {each.observation.number: each for each in note.taken if each.observation.day <= through}
    states = note.coupon_states(through)
    return [
        {"date": each.day, "pay_date": each.pay_date, "coupon": each.coupon}
        | {"coupon_level": each.coupon_level, "call_level": each.call_level, "state": states.get(each.number)}
        | {"performance": made.reading.performance if (made := taken.get(each.number)) else None}
        | {"paid": made and made.coupon}
        for each in note.terms.observations
    ]


def _next(view: View, stored: StoredContract, note: NotePosition, market: Market, trades: Trades) -> Row | None:
    """The lifecycle is run up to the next observation, with every price staying where it is."""
    if note.next is None:
        return None
    day = note.next.day
    try:
        facts = [
            each
            for each in Scenario([replace(stored.resolved, expiry=day)], market, trades, NO_MOVE).facts(stored)
            if each.day == day
        ]
    except CannotValue as cause:
        return {"date": day, "unknown": view.voice.say(str(cause))}
    observed = next((each.taken for each in facts if isinstance(each, Observed)), None)
    ending = next((each for each in facts if isinstance(each, Redeemed)), None)
    percent = None if ending is None else ending.percent
    return observed and {
        "date": day,
        "pay_date": note.next.pay_date,
        "performance": observed.reading.performance,
        "coupon": observed.coupon,
        "remembered": observed.remembered,
        "ending": ending and ending.type,
        "percent": None if percent is None else value_of(percent),
        "cash": [
            {"reason": each.reason, "amount": each.amount.value}
            for each in decided_by_prices(facts, stored, view.scope)
        ],
    }
