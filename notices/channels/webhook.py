"""A notice for a program, signed as the Standard Webhooks specification says."""

from datetime import UTC, datetime

from standardwebhooks.webhooks import Webhook

from ...engine.json_encoding import encode
from ..notice import Notice
from .posting import Post


def signed_post(secret: str, notice: Notice) -> Post:
    """The id is the same on every attempt. The signature's time is the attempt's."""
    body, now = encode({"type": notice.type, "timestamp": notice.timestamp, "data": notice.data}), datetime.now(UTC)
    return body, {
        "webhook-id": notice.id,
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": Webhook(secret).sign(notice.id, now, body.decode()),
    }
