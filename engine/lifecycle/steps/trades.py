"""The cash of a contract's own trade, and of its unwinds."""

from ...obligations import obligation
from ..cash_flows import trading_cash_flows
from ..changes import PREMIUM, UNWIND
from ..wake_conditions import Waits
from .contract_life import ContractLife, Step

_PREMIUM = obligation.Obligation(obligation.PREMIUM, ())


class SettleTrades(Step, frozen=True):
    """They are settled together, since a listed option's day trades are netted with its premium."""

    def take(self, life: ContractLife) -> Waits | None:
        unwinds = [(unwind, parties) for unwind, parties, _ in life.unwinds]
        for flow in trading_cash_flows(life.contract, unwinds, life.market):
            life.add(UNWIND if flow.command else PREMIUM, flow)
        if life.contract.premium:
            life.owe(obligation.PREMIUM, _PREMIUM)
        return None
