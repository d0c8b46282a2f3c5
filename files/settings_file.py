"""Reads a feed's TOML file into its model."""

import tomllib
from decimal import Decimal
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from ..models.messages import Message, at
from ..models.records import describe
from .context import Unreadable

M = TypeVar("M", bound=BaseModel)


def read_settings_file(path: Path, model: type[M]) -> M:
    try:
        return model.model_validate(tomllib.loads(path.read_text("utf-8-sig"), parse_float=Decimal))
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise Unreadable(Message("{path}: is not TOML in UTF-8: {error}", path=path, error=error)) from None
    except ValidationError as error:
        raise Unreadable(at(path, describe(error))) from None
