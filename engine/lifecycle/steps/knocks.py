"""Knocks, and the rebate."""

from datetime import date

from ....rules import cash
from ..changes import BARRIER, EXPIRY
from .contract_life import ContractLife


def scan_through(life: ContractLife, day: date) -> None:
    if life.scan is None:
        return
    life.add(BARRIER, *life.scan.scan_through(life.terms, day))
    if knock := life.scan.knocked_out:
        life.stopped = knock.day
        life.scan.arm(life.terms, knock.day)
        if life.examination and not knock.provisional:
            life.examination.knock_out(knock, life.owed_changed)
            if not life.has_ended(knock.day):
                life.wake.when_marked(knock.day)  # Another figure of that day, or its PTAX, may raise a doubt.
                life.wake.ptax = life.contract.ptax
        pay_rebate(life, knock.day if life.contract.rebate_at_hit else life.contract.expiry)


def pay_rebate(life: ContractLife, day: date) -> None:
    if life.terms.rebate and life.has_ended(day):
        life.add(EXPIRY, *life.settlement("rebate", cash.rebate(life.terms.rebate, life.terms.quantity), day))
