"""A message for a person: a code with arguments, which `words/` can put into another language later.

The code is the English template, as is usual with gettext. So the English stands where the message is raised, and
events, which never change, get it without a catalogue.
"""

from collections.abc import Callable, Iterable, Mapping
from string import Formatter
from typing import Any, Self, cast

_FORMATTER = Formatter()

Wording = dict[str, Any]
"""A message as JSON: its `code`, and its `arguments`, each of which is a text or another such object."""


class Message(str):
    """As a `str` it is the English: `Message("{name}: is required", name="strike") == "strike: is required"`.

    Put messages together with another `Message`, with `+` or with `joined`. An f-string would keep only the English.
    """

    __slots__ = ("arguments", "code")
    code: str
    arguments: Mapping[str, object]

    def __new__(cls, code: str, /, **arguments: object) -> Self:
        message = super().__new__(cls, code.format_map(arguments))
        message.code, message.arguments = code, arguments
        return message

    def __str__(self) -> Self:
        """So that `str(error)` gives back the message that the error was raised with."""
        return self

    def __add__(self, other: str) -> "Message":
        return Message("{first}{second}", first=self, second=other)

    def __radd__(self, other: str) -> "Message":
        return Message("{first}{second}", first=other, second=self)

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        return str, (english(self),)

    def wording(self) -> Wording:
        """Each argument is spelt as the English has it: a number with its decimals, and a date as ISO."""
        arguments: dict[str, Any] = {}
        for _, name, spec, conversion in _FORMATTER.parse(self.code):
            if name is not None:
                value = _FORMATTER.convert_field(self.arguments[name], conversion)
                arguments[name] = wording_of(str(value) if isinstance(value, Exception) else value, spec or "")
        return {"code": self.code, "arguments": arguments}


def wording_of(value: object, spec: str = "") -> Wording | str:
    if isinstance(value, Message) and not spec:
        return value.wording()
    return english(format(value, spec))


def english(text: object) -> str:
    """An exact `str`, for an encoder that takes no subclass. It raises `TypeError` for anything but a text."""
    return str.__str__(cast(str, text))


def code(template: str) -> str:
    """Marks a template for the catalogue, where its arguments are not known yet."""
    return template


def at(place: object, cause: object) -> Message:
    """A cause after the file, the row or the field that it is about."""
    return Message("{place}: {cause}", place=place, cause=cause)


def joined(joint: str, parts: Iterable[object]) -> Message:
    """Like `joint.join(parts)`. A joint with a word in it should be a `Message`."""
    named = {f"part{number}": part for number, part in enumerate(parts)}
    return Message("{joint}".join(f"{{{name}}}" for name in named), joint=joint, **named)


def parts_of(message: str) -> list[str]:
    """What `joined` put together. Any other message is its own only part."""
    if not (isinstance(message, Message) and "joint" in message.arguments):
        return [message]
    return [str(part) for name, part in message.arguments.items() if name != "joint"]


def with_fields_named(problems: str, name_of: Callable[[str], str | None]) -> Message:
    """Each of some problems may begin with a field, as in "strike: is required". `name_of` may give it another name."""

    def renamed(problem: str) -> str:
        field, colon, cause = problem.partition(": ")
        if not (colon and (name := name_of(field))):
            return problem
        if isinstance(problem, Message):
            coded = Message(problem.code.partition(": ")[2], **problem.arguments)
            cause = coded if coded == cause else cause
        return at(name, cause)

    return joined("; ", (renamed(each) for part in parts_of(problems) for each in parts_of(part)))


AND = Message(" and ")
