"""`Voice` says messages, numbers and dates in one language."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..models.messages import Message, Wording
from .catalogue import Language, entries, templates
from .stored_english import StoredEnglish, wording_in

_NUMBER = re.compile(r"[-+]?(\d{1,3}(,\d{3})+|\d+)(\.\d+)?%?")
_DAY = re.compile(r"(\d{4})-(\d\d)-(\d\d)(?:[T ]([\d:.]+)(?:-03:00)?)?")
_COMMA_FOR_POINT = str.maketrans(",.", ".,")
_PLACEHOLDER = re.compile(r"\{\{|\}\}|\{(\w+)(!s)?[^{}]*\}")
_PLACE = re.compile(r"(?:^|(?<=, ))(?:line|row|item)(?= \d)|(?<=, )sheet(?= )")
_SENTENCES_OF_EVENTS = ("cause", "detail", "remedy")

Item = Mapping[str, Any]


@dataclass(frozen=True)
class Voice:
    language: Language = "en"

    def say(self, text: str) -> str:
        """A plain `str` has no code, and stays as it is."""
        if self.language == "en":
            return text
        if isinstance(text, StoredEnglish):
            return self.word(wording_in(text))
        return self._fill(text.code, _arguments_of(text)) if isinstance(text, Message) else text

    def stored(self, text: str) -> str:
        """For a sentence that was stored in English alone."""
        return self.say(StoredEnglish(text))

    def word(self, wording: Wording | str) -> str:
        """For a message that has been through JSON, or for one of its arguments."""
        if not isinstance(wording, str):
            return self._fill(wording["code"], wording["arguments"])
        if self.language == "en":
            return wording
        if _NUMBER.fullmatch(wording):
            return wording.translate(_COMMA_FOR_POINT)
        if day := _DAY.fullmatch(wording):
            return f"{day[3]}/{day[2]}/{day[1]} {day[4] or ''}".strip()
        if ", " in wording and all(map(self._is_a_value, parts := wording.split(", "))):
            return ", ".join(map(self.word, parts))
        return entries(self.language, "term").get(wording) or self.place(wording)

    def place(self, origin: str) -> str:
        """Such as "book.xlsx, sheet Options, row 7". The journal stores these as plain text."""
        if self.language == "en":
            return origin
        if " " in origin and (whole := entries(self.language).get(origin)):
            return whole
        return _PLACE.sub(lambda part: entries(self.language, "term")[part[0]], origin)

    def formula(self, text: str) -> str:
        """Where a comma marks decimals, a semicolon parts a function's arguments, as in a spreadsheet."""
        if self.language == "en":
            return text
        text = _DAY.sub(lambda day: self.word(day[0]), text).replace(", ", "; ")
        names = entries(self.language, "working")
        return re.sub(r"[A-Za-z_]{2,}", lambda name: names.get(name[0], name[0]), re.sub(r"(?<=\d)\.(?=\d)", ",", text))

    def event(self, event: Item) -> Item:
        """With its own sentences in this language. The words of the wire, and what users wrote, stay."""
        if self.language == "en":
            return event
        sentences = ("why",) if "reverses" in event else _SENTENCES_OF_EVENTS
        return {**event, **{name: self.stored(event[name]) for name in sentences if event.get(name)}}

    def coded(self, english: str, wording: Wording | str | None) -> str:
        """For a reject's reason or an alert's message. An earlier release stored no wording with them."""
        return english if self.language == "en" else self.word(wording) if wording else self.stored(english)

    def reject(self, reject: Item) -> dict[str, Any]:
        return {
            **reject,
            "origin": self.place(reject["origin"]),
            "reason": self.coded(reject["reason"], reject.get("wording")),
        }

    def _is_a_value(self, text: str) -> bool:
        return bool(_DAY.fullmatch(text)) or text in entries(self.language, "term")

    def _fill(self, template: str, arguments: Mapping[str, Any]) -> str:
        """In a catalogue, `{name!s}` keeps an argument as it is. That is for names which users choose."""

        def filled(found: re.Match[str]) -> str:
            if found[1] is None:
                return found[0][0]
            value = arguments[found[1]]
            if isinstance(value, Message | StoredEnglish):
                return self.say(value)
            return value if found[2] and isinstance(value, str) else self.word(value)

        return _PLACEHOLDER.sub(filled, templates(self.language).get(template, template))


def _arguments_of(message: Message) -> dict[str, Any]:
    """As `Message.wording` has them, but a message or a stored sentence among them is kept as such."""
    kept = {name: value for name, value in message.arguments.items() if isinstance(value, Message | StoredEnglish)}
    return message.wording()["arguments"] | kept


ENGLISH = Voice()
