"""The part of a `View` that reads Redis alone. Unlike the rest, it can be sent to another process."""

from dataclasses import dataclass
from datetime import date

from ..models.identity import Caller, Scope
from ..state.connection import Store
from ..words.voice import Voice
from .visibility.filter import Visibility


@dataclass(frozen=True)
class StateView:
    store: Store
    partitions: int
    caller: Caller
    voice: Voice
    today: date

    @property
    def scope(self) -> Scope | None:
        return self.caller.scope

    @property
    def visibility(self) -> Visibility:
        return Visibility(self.caller.scope)
