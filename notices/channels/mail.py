"""Sends a notice by e-mail, as text and as HTML."""

import asyncio
from dataclasses import replace
from email.message import EmailMessage
from email.utils import formatdate
from html import escape

import aiosmtplib

from ..notice import Client, Letter, Notice, notice_id
from ..settings import Clients, Email, Smtp
from ..wording import Wording
from .channel import TIMEOUT_SECONDS, NotDelivered


class Mailer:
    def __init__(self, smtp: Smtp, destination: Email | Clients, wording: Wording) -> None:
        self._smtp, self._destination, self._wording = smtp, destination, wording

    async def send(self, notice: Notice) -> str | None:
        smtp = self._smtp
        try:
            async with asyncio.timeout(3 * TIMEOUT_SECONDS):
                refused, _ = await aiosmtplib.send(
                    self._mail(notice),
                    hostname=smtp.host,
                    port=smtp.port,
                    use_tls=smtp.security == "tls",
                    start_tls=smtp.security == "starttls",
                    cert_bundle=smtp.ca_file and str(smtp.ca_file),
                    username=smtp.username,
                    password=smtp.password.get_secret_value() if smtp.password else None,
                    timeout=TIMEOUT_SECONDS,
                )
        except (aiosmtplib.SMTPException, OSError) as error:
            # One client's wrong address must not hold up the mail of all the others.
            of_all = error.recipients if isinstance(error, aiosmtplib.SMTPRecipientsRefused) else []
            if notice.client and of_all and all(each.code >= 500 for each in of_all):
                return f"the mail server refuses mail for {', '.join(notice.client.addresses)}"
            raise NotDelivered(f"the mail server failed ({type(error).__name__}: {str(error)[:300]})") from None
        if any(reply.code < 500 for reply in refused.values()):  # The others will get it twice.
            raise NotDelivered(f"the mail server cannot take mail for {', '.join(refused)} just now")
        return f"the mail server refuses mail for {', '.join(refused)}" if refused else None

    async def close(self) -> None:
        """Each mail has its own connection."""

    def _mail(self, notice: Notice) -> EmailMessage:
        client, rule = notice.client, self._destination
        wording = replace(self._wording, language=client.language) if client else self._wording
        message, mail = wording.message(notice), EmailMessage()
        to = client.addresses if client else rule.to if isinstance(rule, Email) else (self._smtp.sender,)
        links = [] if isinstance(rule, Clients) else [message.link]  # Clients cannot reach the dashboard.
        # The library would decode an RFC 2047 word in a user's text, and that could hold a line break.
        mail["Subject"] = message.title.replace("=?", "= ?")
        mail["From"], mail["To"] = self._smtp.sender, ", ".join(to)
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


def _as_html(message: Letter, links: list[tuple[str, str]]) -> str:
    rows = "".join(f'<tr><th align="left">{escape(n)}</th><td>{escape(v)}</td></tr>\n' for n, v in message.facts)
    link = "".join(f'<p><a href="{escape(address)}">{escape(text)}</a></p>' for text, address in links)
    return f'<h3>{escape(message.title)}</h3>\n<table cellpadding="4">\n{rows}</table>\n{link}'
