"""Records in which a misspelt field must not pass unseen."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import cast

from pydantic import BaseModel, ConfigDict, model_validator

from .messages import Message
from .values import shown


def unknown(what: str, name: object, known: Iterable[str]) -> str:
    """Say that a name is unknown, and which known one is nearest."""
    spellings = {each.lower(): each for each in known}
    nearest = get_close_matches(str(name)[:100].lower(), spellings, n=1, cutoff=0)
    return Message(
        "unknown {what} {name}: did you mean {spellings!r}?",
        what=what,
        name=shown(name),
        spellings=spellings[nearest[0]],
    )


class Strict(BaseModel):
    """An immutable value that refuses fields it does not know."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_fields(cls, data: object) -> object:
        if isinstance(data, dict):
            known = cls.__pydantic_fields__
            for name in cast(dict[str, object], data):
                if name not in known:
                    raise ValueError(unknown("field", name, known))
        return cast(object, data)
