"""Encodes JSON for subscribers and the dashboard."""

import re

import msgspec

from ..models.messages import english
from ..models.values import plain

_EXPONENT = re.compile(rb"E[-+]").search
_FAST = msgspec.json.Encoder(enc_hook=english)
_CAREFUL = msgspec.json.Encoder(enc_hook=english, decimal_format=plain)


def encode(value: object) -> bytes:
    """Decimals become plain strings. msgspec alone would spell 0.00000001 as 1E-8."""
    encoded = _FAST.encode(value)
    return _CAREFUL.encode(value) if _EXPONENT(encoded) else encoded
