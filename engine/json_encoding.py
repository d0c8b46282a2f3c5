"""Encodes JSON for subscribers and the dashboard."""

import msgspec

from ..models.values import plain

_FAST = msgspec.json.Encoder()
_CAREFUL = msgspec.json.Encoder(decimal_format=plain)


def encode(value: object) -> bytes:
    """Decimals become plain strings. msgspec alone would spell 0.00000001 as 1E-8."""
    encoded = _FAST.encode(value)
    return _CAREFUL.encode(value) if b"E-" in encoded or b"E+" in encoded else encoded
