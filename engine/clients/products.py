"""Finds the contracts that differ only in their clients, and works out one result for all of them.

A product here is a contract's resolved terms, less its parties, book, references and quantity. Its result comes from a
model contract, and is then put in each client's names and quantity. Where that could give something other than the
client's own evaluation, the model has the client's quantity, and only the names are changed.
"""

from collections.abc import Callable
from decimal import Decimal
from typing import Generic, TypeVar

import msgspec
from msgspec.structs import replace

from ...rules.resolved import ResolvedContract
from ..lifecycle.instructions import Instructions
from ..market.market_state import Market
from .client import ANY_QUANTITY, HOLDER, WRITER, Client, NeedsOwnQuantity

T = TypeVar("T")

_MOST_MODELS = 5_000
# Terms are compared by their bytes, because 24.0 equals 24.00 and events spell each as it was agreed.
_spelling = msgspec.msgpack.Encoder().encode


class Products(Generic[T]):
    """It holds only while the market stays as it is. Its caller must be `exact`."""

    def __init__(
        self, work_out: Callable[[ResolvedContract, Instructions, Market], T], for_client: Callable[[T, Client], T]
    ) -> None:
        self._work_out, self._for_client = work_out, for_client
        self._met: set[int] = set()
        self._models: dict[tuple[bytes, str], T] = {}
        """By product, and by quantity if it has a client's."""

    def result_of(self, contract: ResolvedContract, instructions: Instructions, market: Market) -> T:
        """The contract must have had no command. A product's first client is worked out alone: it may be the last."""
        model = replace(contract, quantity=ANY_QUANTITY, holder=HOLDER, writer=WRITER, book=None, references=None)
        product = _spelling((model, instructions.old_before, market.edition.number))
        if hash(product) not in self._met:
            self._met.add(hash(product))
            return self._work_out(contract, instructions, market)
        if _pays_in_proportion(contract):
            try:
                result = self._model(product, None, model, instructions, market)
                return self._for_client(result, Client(contract, is_of_any_quantity=True))
            except NeedsOwnQuantity:
                pass
        result = self._model(product, contract.quantity, model, instructions, market)
        return self._for_client(result, Client(contract, is_of_any_quantity=False))

    def _model(
        self,
        product: bytes,
        quantity: Decimal | None,
        model: ResolvedContract,
        instructions: Instructions,
        market: Market,
    ) -> T:
        if (found := self._models.get(key := (product, str(quantity)))) is None:
            if len(self._models) >= _MOST_MODELS:
                self._models.clear()
            model = replace(model, quantity=quantity) if quantity else model
            found = self._models[key] = self._work_out(model, instructions, market)
        return found


def _pays_in_proportion(contract: ResolvedContract) -> bool:
    """A target, a fee or a weight is compared with the quantity. An opening hides cash that would show a difference."""
    return not (
        contract.strip or contract.listing or contract.opening or (contract.average and contract.average.weights)
    )
