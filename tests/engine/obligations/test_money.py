"""Every product and command, with several troubles at once, checked after every record. SEEDS sets how many books."""

import os
from collections import Counter
from typing import get_args

import pytest
from cash_audit import CashAudit, cash_of, set_of
from deals import ASSETS, PRODUCTS, TroubledBook, legs_of
from scenes import Scene
from subscriber import check_payments, check_stream

from gatilho.models.commands import ContractCommand
from gatilho.models.contracts.contract import Asset, PayoffName
from gatilho.models.contracts.note import BasketKind

SEEDS = range(int(os.environ.get("SEEDS", 4)))
ENDINGS = ("knocked_out", "exercised", "expired", "called", "redeemed")


class Run:
    """A monitor, and an audit of all that it emits."""

    def __init__(self):
        self.scene, self.audit, self.refused, self._ended = Scene(), CashAudit(), set(), ""

    def take(self, record):
        """Returns each new payment with its settlement."""
        before = len(self.scene.payments)
        events, rejects = self.scene.take([record])
        assert not rejects or "contract_id" in record, rejects
        self.refused |= {record["id"] for _ in rejects}
        self._ended = max(self._ended, record["date"] if record["type"] == "day_end" else "")
        made = self.audit.follow_one_record(events, self.scene.payments[before:], self._ended)
        for deal in {self.audit.deal_of(event["contract_id"]) for event in events}:
            self._check_what_readers_are_told(
                [each for each in self.audit.contracts if self.audit.deal_of(each) == deal]
            )
        return made

    def _check_what_readers_are_told(self, legs):
        """The ledger lists just the sums that wait, and all that they wait for is a trouble that stands."""
        troubles = {(leg, *each[:2]) for leg in legs for each in self.audit.contracts[leg].troubles(self._ended)}
        for leg in legs:
            ledger = self.scene.monitor.engine.changes.ledgers[leg]
            shown, (unpaid, to_pay_back) = ledger.held_sums(leg), self.audit.contracts[leg].held()
            waiting = [(each["amount"], each in to_pay_back) for each in (*unpaid, *to_pay_back)]
            assert sorted((str(each.amount), each.pay_back) for each in shown) == sorted(waiting)
            assert ledger.waiting == sum(each.amount for each in shown)
            for each in shown:
                assert each.waits_for
                assert {(one.contract_id, one.reason, str(one.date)) for one in each.waits_for} <= troubles, each


def check_against_true_prices(payment, settlement, troubled, informed):
    """`informed` has had the same commands, and the right price wherever `troubled` could see that it had none."""
    contract, reason = troubled.contracts[payment["contract_id"]], settlement["reason"]
    # A live contract has not been examined, so a gap that hides its knock-out is no doubt yet.
    live = [leg.name for leg in troubled.legs_beside(contract) if not any(map(leg.of_type, ENDINGS))]
    owed = [each for leg in informed.legs_beside(contract) for each in leg.of_type("settlement")]
    owed = [each for each in owed if not (each["reason"] == "rebate" and each["contract_id"] in live)]
    if "reverses" in payment:
        assert cash_of(settlement) not in map(cash_of, owed), f"paid back on a doubt: {payment}"
    elif reason == "rebate":  # A knock-out in an earlier gap would make the same sum due sooner, so that is no doubt.
        due = [less_dates(each) for each in owed if each["date"] <= settlement["date"]]
        assert less_dates(settlement) in due, f"paid on a doubt: {payment}"
    elif reason != "unwind":  # No price decides an unwind, so a knock-out that was not seen holds none.
        assert cash_of(settlement) in map(cash_of, owed), f"paid on a doubt: {payment}"
    if "structure" in contract.terms and reason != "unwind":
        whole_set = Counter(cash_of(each) for each in owed if set_of(each) == set_of(settlement))
        assert whole_set <= troubled.out(), f"paid without the rest of its set: {payment}"


def is_redated(payment, made):
    """A rebate is paid back and paid again for one due date, when its knock-out moves to another day."""
    again = [[*less_dates(each), one["due_date"]] for one, each in made if "reverses" not in one]
    back = [payment[name] for name in ("contract_id", "reason", "amount", "receiver", "payer", "due_date")]
    return "reverses" in payment and payment["reason"] == "rebate" and back in again


def less_dates(settlement):
    return [settlement[name] for name in ("contract_id", "reason", "amount", "payer", "receiver")]


@pytest.mark.parametrize("seed", SEEDS)
def test_each_sum_is_paid_once_with_its_set_and_waits_only_for_what_could_change_it(seed):
    book, troubled, informed = TroubledBook(seed), Run(), Run()
    apart = set()
    for record, seen_by in book.arrivals:
        made = troubled.take(record) if seen_by != "informed" else ()
        if seen_by != "troubled":
            informed.take(record)
        # A command that only one of them refused leaves nothing to compare, though the audits follow that deal.
        # So does a `release`, by which a person has asked for the last price in place of the true one.
        if record["type"] == "release" or record.get("id") in troubled.refused ^ informed.refused:
            apart.add(record["contract_id"])
        for payment, settlement in made:
            if troubled.audit.deal_of(payment["contract_id"]) not in apart and not is_redated(payment, made):
                check_against_true_prices(payment, settlement, troubled.audit, informed.audit)
    assert len(apart) < len(book.deals) / 2

    for record in book.closing():
        troubled.take(record)
    clean = Scene()
    clean.take([*book.truth(troubled.refused), *book.closing()])
    assert troubled.audit.out() == check_payments(clean.events, clean.payments).out()
    assert troubled.scene.monitor.engine.progress.waiting == 0
    assert any("reverses" in payment for payment in troubled.scene.payments)
    check_stream(troubled.scene.events)


def test_the_books_have_every_payoff_asset_and_command():
    books = [TroubledBook(seed) for seed in range(6)]
    legs = [leg for book in books for deal in book.deals.values() for leg in legs_of(deal).values()]
    sent = {record["type"] for book in books for record in (*book.records, *book.closing())}
    assert len(books[0].deals) == len(PRODUCTS)
    assert {leg.get("basket", "worst") for leg in legs if "underlyings" in leg} == set(get_args(BasketKind))
    legs = [leg for leg in legs if "underlyings" not in leg]
    assert {leg.get("payoff", "vanilla") for leg in legs} == set(get_args(PayoffName))
    assert (
        {leg["asset"] for leg in legs} == set(get_args(Asset)) == {"listed", *(t["asset"] for t, _ in ASSETS.values())}
    )
    assert {each.model_fields["type"].default for each in get_args(ContractCommand)} <= sent
