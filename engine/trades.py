"""The short way from bytes to trades, for values that hold plain trades and nothing else.

It accepts nothing that the `Quote` model would refuse. Whatever it has doubts about goes the long way.
"""

from datetime import datetime
from typing import Annotated, Any, Literal

import msgspec

from ..models import limits


class Trade(msgspec.Struct, gc=False):
    """The symbol and the price are not checked yet: the tape does that the first time that it sees each."""

    type: Literal["quote"]
    symbol: str
    time: Annotated[datetime, msgspec.Meta(tz=True)]
    price: Any
    high: None = None
    low: None = None


# A JSON number with decimals stays the text that it was written as.
_TRADES = msgspec.json.Decoder(Trade, float_hook=str)


def read_trades(values: list[bytes]) -> list[Trade] | None:
    """One trade for each line of each value, or None."""
    text = b"\n".join(values)
    if b"\r" in text or b"\n\n" in text:
        text = text.replace(b"\r\n", b"\n").replace(b"\n\n", b"\n")
    text = text.removesuffix(b"\n")
    try:
        trades = _TRADES.decode_lines(text)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
        return None
    # Fields that are skipped are not checked, so the text must be flat ASCII: one object on each line.
    skeleton = text.translate(None, _PLAIN)
    if skeleton != b"\n".join([b"{}"] * len(trades)):
        return None
    if len(text) > limits.RECORD_BYTES and max(map(len, values)) > limits.RECORD_BYTES:
        return trades if max(map(len, text.split(b"\n"))) <= limits.RECORD_BYTES else None
    return trades


_PLAIN = bytes(set(range(32, 127)) - set(b"{}[]\\"))
