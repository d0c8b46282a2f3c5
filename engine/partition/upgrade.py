"""What a new edition of the rules does to the ledgers that an earlier one wrote."""

from bisect import bisect_left, bisect_right

from msgspec.structs import replace

from ...rules.editions import Edition
from ...rules.resolved import ResolvedContract, ResolvedStrip
from ..ledger.ledger import Ledger
from ..ledger.ledger_update import facts_of_edition_1
from ..ledger.stored_contract import StoredContract
from ..lifecycle.evaluation import evaluate
from ..market.market_state import Market
from ..obligations.payments import PaidSettlement


def convert(ledger: Ledger, contract: ResolvedContract, before: Edition, after: Edition) -> bool:
    """Add what the earlier edition did not keep. Returns False if the ledger needed nothing."""
    is_changed = not before.makes_payments
    if is_changed:
        _count_as_paid(ledger, contract)
        ledger.unexamined = ledger.has_ended()
        if after.leaves_ended_contracts_alone:
            ledger.edition = before.number
    if (
        after.has_obligations
        and not before.has_obligations
        and any(each.key.reason == "fixing" for each in ledger.paid)
    ):
        ledger.paid, is_changed = [_numbered(each, contract.strip) for each in ledger.paid], True
    return is_changed


def stays_under_its_edition(stored: StoredContract, ledger: Ledger, market: Market) -> bool:
    """Whether a contract has ended, and its own edition still gives the facts that stand."""
    if not ledger.has_ended():
        return False
    try:
        facts = evaluate(stored.resolved, stored.instructions(), market.under(ledger.edition)).facts
    except MemoryError:
        raise
    except Exception:
        return True  # Its review will fail in the same way, and hold it.
    keys = {fact.key for fact in (facts_of_edition_1(facts) if ledger.unexamined else facts)}
    return keys == {event.key for event in ledger.standing if not event.key.is_confirmation}


def _count_as_paid(ledger: Ledger, contract: ResolvedContract) -> None:
    """The settlements of edition 1 were paid on their events, so they give no payment now."""
    parties = contract.holder, contract.writer
    for event in ledger.standing:
        if event.key.type == "settlement":
            payer, receiver = parties if event.key.is_paid_by(*parties) else parties[::-1]
            ledger.paid.append(PaidSettlement(event.key, event.seq, payer, receiver))


def _numbered(paid: PaidSettlement, strip: ResolvedStrip | None) -> PaidSettlement:
    """A fixing whose date is no longer in the schedule is taken for the next one, which is where a holiday moves it."""
    if paid.key.reason != "fixing" or strip is None:
        return paid
    dates, day = strip.schedule.dates, paid.key.day
    first = min(bisect_left(dates, day), len(dates) - 1)
    last = bisect_right(dates, dates[first]) - 1
    place = min(first + paid.key.repeat(paid.payer, paid.receiver), last) if dates[first] == day else last
    return replace(paid, fixing=strip.number_of(place))
