"""Messages for Slack's incoming webhooks and for Teams' Workflows. Text goes only where neither reads markup."""

import html
from typing import Any

from ...engine.json_encoding import encode
from ..notice import Letter
from .posting import Post

_SLACK_SECTION = 3_000


def slack_post(message: Letter) -> Post:
    def plain(text: str, longest: int) -> dict[str, Any]:
        return {"type": "plain_text", "text": html.escape(text, quote=False)[:longest], "emoji": False}

    link_text, address = message.link
    blocks = [
        {"type": "header", "text": plain(message.title, 150)},
        {"type": "section", "text": plain("\n".join(message.lines), _SLACK_SECTION)},
        {"type": "section", "text": {"type": "mrkdwn", "text": f"<{address}|{link_text}>", "verbatim": True}},
    ]
    return encode({"text": html.escape(message.title, quote=False), "mrkdwn": False, "blocks": blocks}), {}


def teams_post(message: Letter) -> Post:
    """An Adaptive Card. A TextBlock or a FactSet would read Markdown, and a TextRun does not."""

    def line(text: str, **style: str) -> dict[str, Any]:
        return {"type": "RichTextBlock", "spacing": "Small", "inlines": [{"type": "TextRun", "text": text, **style}]}

    link_text, address = message.link
    card = {
        "type": "AdaptiveCard",
        "version": "1.4",
        "body": [line(message.title, weight="Bolder", size="Medium"), *map(line, message.lines)],
        "actions": [{"type": "Action.OpenUrl", "title": link_text, "url": address}],
    }
    attachment = {"contentType": "application/vnd.microsoft.card.adaptive", "content": card}
    return encode({"type": "message", "attachments": [attachment]}), {}
