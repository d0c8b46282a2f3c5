"""A contract's barriers: a list of single levels, or B3's short form."""

from datetime import date
from decimal import Decimal
from typing import Literal, Self

from pydantic import Field, model_validator

from ..messages import Message
from ..strict import Strict
from ..values import Day, Term

Direction = Literal["up", "down"]
AtLevel = Literal["fires", "misses"]


class SingleBarrier(Strict):
    """One level, with its own monitoring and window. `out`, `down`, 18: the option ends if the price falls to 18."""

    kind: Literal["in", "out"]
    direction: Direction
    monitoring: Literal["continuous", "discrete", "fixings"] = Field(description="`fixings` is for a strip")
    level: Term
    proportional: bool = Field(default=False, description="True if the level is a percentage of the strike")
    start: Day | None = None
    end: Day | None = None
    at_level: AtLevel = Field(default="fires", description="What a price exactly at the level does")

    @model_validator(mode="after")
    def _window_is_in_order(self) -> Self:
        check_window(self.start, self.end)
        return self


class Barrier(Strict):
    """Trigger In and Trigger Out (6.1).

    Up, with `knock_in` 24 and `knock_out` 28: the option exists once the price reaches 24, and ends
    if it reaches 28. With `proportional`, levels are percentages of the strike.
    """

    direction: Direction
    monitoring: Literal["continuous", "discrete"]
    knock_in: Term | None = None
    knock_out: Term | None = None
    proportional: bool = False
    start: Day | None = None
    end: Day | None = None

    @property
    def levels(self) -> list[Decimal]:
        return [level for level in (self.knock_in, self.knock_out) if level is not None]

    def as_single_barriers(self) -> tuple[SingleBarrier, ...]:
        shared = {name: getattr(self, name) for name in ("direction", "monitoring", "proportional", "start", "end")}
        levels = (("in", self.knock_in), ("out", self.knock_out))
        return tuple(
            SingleBarrier.model_construct(kind=kind, level=level, **shared)
            for kind, level in levels
            if level is not None
        )

    @model_validator(mode="after")
    def _levels_are_in_order(self) -> Self:
        if not self.levels:
            raise ValueError(Message("a barrier needs a knock_in, a knock_out or both"))
        if self.knock_in is not None and self.knock_out is not None:
            up = self.direction == "up"
            if not (self.knock_in < self.knock_out if up else self.knock_in > self.knock_out):
                raise ValueError(
                    Message(
                        "going {direction}, knock_in must be {which} knock_out: knock_in {knock_in}, "
                        "knock_out {knock_out}",
                        direction=self.direction,
                        which="below" if up else "above",
                        knock_in=self.knock_in,
                        knock_out=self.knock_out,
                    )
                )
        check_window(self.start, self.end)
        return self


def check_window(start: date | None, end: date | None) -> None:
    if start and end and start > end:
        raise ValueError(Message("start {start} is after end {end}", start=start, end=end))
