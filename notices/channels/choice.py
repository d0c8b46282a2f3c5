"""Gives each kind of destination its channel."""

from functools import partial

from ..settings import Clients, Destination, Email, NoticeSettings, Slack, Webhook
from ..wording import Wording
from .channel import Channel
from .chat import slack_post, teams_post
from .mail import Mailer
from .posting import FINAL, FINAL_IN_CHAT, Poster
from .webhook import signed_post


def channel_for(destination: Destination, settings: NoticeSettings, wording: Wording) -> Channel:
    if isinstance(destination, Webhook):
        return Poster(destination.address, partial(signed_post, destination.secret.get_secret_value()), FINAL)
    if isinstance(destination, Email | Clients):
        assert settings.smtp, "the settings were refused without it"
        return Mailer(settings.smtp, destination, wording)
    post_of = slack_post if isinstance(destination, Slack) else teams_post
    return Poster(destination.address, lambda notice: post_of(wording.message(notice)), FINAL_IN_CHAT)
