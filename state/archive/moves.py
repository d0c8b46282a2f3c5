"""Redis's record of what has been moved to the archive. It alone decides which of the archive's rows count."""

from datetime import date
from typing import NamedTuple

import msgspec

from ...engine.market.symbol_history import NEVER

FIELD = "archived"
"""Of a meta hash. The keys that one meta hash governs are an *area*: a partition's, or intake's."""


class Move(NamedTuple):
    """One batch of values. Numbers rise by one within an area. A mover has a random id, and uses each number once."""

    mover: str
    number: int


class Moves(msgspec.Struct, frozen=True):
    last: dict[str, int] = {}
    """The number of each mover's last move that Redis confirmed."""
    through: date = NEVER
    """No later day, and no contract that expires later, has been moved."""

    @classmethod
    def read(cls, stored: bytes | None) -> "Moves":
        return _DECODER.decode(stored) if stored else NONE

    @property
    def latest(self) -> Move | None:
        return Move(*max(self.last.items(), key=lambda pair: pair[1])) if self.last else None

    def includes(self, mover: str, number: int) -> bool:
        return number <= self.last.get(mover, 0)

    def followed_by(self, move: Move, through: date) -> "Moves":
        return Moves(self.last | {move.mover: move.number}, max(through, self.through))


NONE = Moves()
_DECODER = msgspec.json.Decoder(Moves)
