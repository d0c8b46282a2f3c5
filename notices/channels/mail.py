"""Sends a notice by e-mail, as text and as HTML."""

import asyncio
from collections.abc import AsyncGenerator
from contextlib import asynccontextmanager
from dataclasses import replace
from email.message import EmailMessage
from email.utils import formatdate
from html import escape

import aiosmtplib

from ...network.addresses import printable_line
from ...network.tokens import NoToken, Tokens
from ..notice import Client, Letter, Notice, notice_id
from ..settings import Clients, Email, Smtp
from ..wording import Wording
from .channel import TIMEOUT_SECONDS, NotDelivered, Refusal

_LOGIN_NEEDED = 530


class Mailer:
    def __init__(self, smtp: Smtp, destination: Email | Clients, wording: Wording) -> None:
        self._smtp, self._destination, self._wording = smtp, destination, wording
        self._tokens = Tokens(smtp.oauth.grant) if smtp.oauth else None

    async def send(self, notice: Notice) -> None:
        if not (recipients := [each for each in self._addresses(notice) if each not in notice.reached]):
            return
        try:
            async with self._connection() as server:
                refused, _ = await server.send_message(self._mail(notice), recipients=recipients)
            replies = {address: (reply.code, reply.message) for address, reply in refused.items()}
        except aiosmtplib.SMTPRecipientsRefused as error:
            replies = {each.recipient: (each.code, each.message) for each in error.recipients}
        except (aiosmtplib.SMTPException, OSError, NoToken) as error:
            is_of_the_mail = isinstance(error, aiosmtplib.SMTPDataError | aiosmtplib.SMTPSenderRefused)
            if is_of_the_mail and _is_final(getattr(error, "code", 0)):
                raise Refusal(f"the mail server refuses the mail ({printable_line(error)})") from None
            raise _failure(error) from None
        if replies:
            for_now = not all(_is_final(code) for code, _ in replies.values())
            said = ", ".join(
                f"{address} ({code} {printable_line(text, 100)})" for address, (code, text) in replies.items()
            )
            cause = (
                f"the mail server cannot take mail just now for {said}"
                if for_now
                else f"the mail server refuses mail for {said}"
            )
            reached = [*notice.reached, *(each for each in recipients if each not in replies)]
            # If nobody can have it yet, the next mail waits for it. One client must not hold up the others, though.
            if for_now and not (reached or notice.client):
                raise NotDelivered(cause)
            raise Refusal(cause, reached=reached, for_now=for_now)

    async def check(self) -> None:
        try:
            async with self._connection():
                pass
        except (aiosmtplib.SMTPException, OSError, NoToken) as error:
            raise _failure(error) from None

    async def close(self) -> None:
        """Each mail has its own connection."""

    @asynccontextmanager
    async def _connection(self) -> AsyncGenerator[aiosmtplib.SMTP]:
        smtp = self._smtp
        server = aiosmtplib.SMTP(
            hostname=smtp.host,
            port=smtp.port,
            use_tls=smtp.security == "tls",
            start_tls=smtp.security == "starttls",
            cert_bundle=smtp.ca_file and str(smtp.ca_file),
            username=smtp.username,
            password=smtp.password.get_secret_value() if smtp.password else None,
            oauth_token_generator=self._tokens.current if self._tokens else None,
            timeout=TIMEOUT_SECONDS,
        )
        async with asyncio.timeout(3 * TIMEOUT_SECONDS), server:
            yield server

    def _addresses(self, notice: Notice) -> tuple[str, ...]:
        rule = self._destination
        return (
            notice.client.addresses if notice.client else rule.to if isinstance(rule, Email) else (self._smtp.sender,)
        )

    def _mail(self, notice: Notice) -> EmailMessage:
        client, rule = notice.client, self._destination
        wording = replace(self._wording, language=client.language) if client else self._wording
        message, mail = wording.message(notice), EmailMessage()
        links = [] if isinstance(rule, Clients) else [message.link]  # Clients cannot reach the dashboard.
        # The library would decode an RFC 2047 word in a user's text, and that could hold a line break.
        mail["Subject"] = message.title.replace("=?", "= ?")
        mail["From"], mail["To"] = self._smtp.sender, ", ".join(self._addresses(notice))
        mail["Date"], mail["Auto-Submitted"] = formatdate(usegmt=True), "auto-generated"
        mail["Message-ID"] = self._message_id(notice.id, client)
        if notice.original:  # So that a mail program shows a retraction beside its knock.
            mail["In-Reply-To"] = mail["References"] = self._message_id(notice_id(notice.original), client)
        mail.set_content("\n".join([message.title, "", *message.lines, "", *map(": ".join, links)]))
        mail.add_alternative(_as_html(message, links), subtype="html")
        return mail

    def _message_id(self, name: str, client: Client | None) -> str:
        name = notice_id({name: client.party}) if client else name
        return f"<{name}.{self._destination.label[:16].replace('.', '-')}@gatilho>"


def _is_final(code: int) -> bool:
    """A refused login is no fault of one mail's. All of them wait until it is mended."""
    return code >= 500 and code != _LOGIN_NEEDED


def _failure(error: Exception) -> NotDelivered:
    return NotDelivered(f"the mail server failed ({type(error).__name__}: {printable_line(error)})")


def _as_html(message: Letter, links: list[tuple[str, str]]) -> str:
    rows = "".join(f'<tr><th align="left">{escape(n)}</th><td>{escape(v)}</td></tr>\n' for n, v in message.facts)
    link = "".join(f'<p><a href="{escape(address)}">{escape(text)}</a></p>' for text, address in links)
    return f'<h3>{escape(message.title)}</h3>\n<table cellpadding="4">\n{rows}</table>\n{link}'
