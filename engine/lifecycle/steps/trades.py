"""The cash of a contract's own trade, of its unwinds and of its amendments."""

from ...obligations import obligation
from ..cash_flows import fee_cash, trading_cash_flows
from ..changes import AMENDMENT, PREMIUM, UNWIND
from ..wake_conditions import Waits
from .contract_life import ContractLife, Step

_PREMIUM = obligation.Obligation(obligation.PREMIUM, ())


class SettleTrades(Step, frozen=True):
    """They are settled together, since a listed option's day trades are netted with its premium."""

    def take(self, life: ContractLife) -> Waits | None:
        unwinds = [(unwind, parties) for unwind, parties, _ in life.unwinds]
        contract, payers = life.as_agreed, life.instructions.payers
        for flow in trading_cash_flows(contract, unwinds, payers, life.market):
            life.add(UNWIND if flow.command else PREMIUM, flow)
        for each, _, _ in life.restructurings:
            life.add(AMENDMENT, *fee_cash(contract, each, life.parties_on(each.day), payers, life.market))
        if contract.premium:
            life.owe(obligation.PREMIUM, _PREMIUM)
        return None
