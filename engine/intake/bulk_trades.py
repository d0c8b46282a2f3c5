"""The fast path for Kafka values that hold plain trades and nothing else.

It accepts nothing that the `Quote` model would refuse. Anything unusual is left to that model.
"""

from datetime import datetime
from typing import Annotated, Any, Literal

import msgspec

from ...models import limits


class Trade(msgspec.Struct, gc=False):
    """A trade as decoded. `QuoteFilter` checks each symbol and each price the first time that it sees them."""

    type: Literal["quote"]
    symbol: str
    time: Annotated[datetime, msgspec.Meta(tz=True)]
    price: Any
    high: None = None
    low: None = None
    date: str | None = None
    trade_id: str | int | None = None


# A JSON number with decimals is kept as text, so that it never becomes a float.
decode_trades = msgspec.json.Decoder(Trade, float_hook=str).decode_lines


def read_trades(values: list[bytes]) -> tuple[list[Trade], bytes] | None:
    """Decode one trade from each line. Returns the trades and their text, or None if any line is not a plain trade."""
    text = b"\n".join(values)
    try:
        trades = decode_trades(text)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
        return None
    # Fields that are skipped are not checked, so the text must be flat ASCII, with one object on each line.
    skeleton = text.translate(None, _PLAIN)
    if skeleton != (b"{}\n" * len(trades))[:-1] and not {*skeleton.split(b"\n")} <= {b"{}", b"{}\r", b"", b"\r"}:
        return None
    if len(text) > limits.RECORD_BYTES and _longest_line(values) > limits.RECORD_BYTES:
        return None
    return trades, text


def _longest_line(values: list[bytes]) -> int:
    long = (value for value in values if len(value) > limits.RECORD_BYTES)
    return max((len(line) for value in long for line in value.split(b"\n")), default=0)


_PLAIN = bytes(set(range(32, 127)) - set(b"{}[]\\"))
