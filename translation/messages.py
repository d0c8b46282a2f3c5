"""Translates a finished English message, by matching it against the templates in portuguese/.

The engine's messages are stored in events, which never change, so they can only be translated afterwards.
"""

import re
from collections.abc import Iterator
from functools import cache, lru_cache
from pathlib import Path
from string import Formatter
from typing import Any, NamedTuple, cast

_MESSAGES = {"detail", "message", "remedy", "cause", "origin", "warnings", "how", "summary", "refusal"}
_USERS_OWN = {"terms", "details", "command", "records", "fields", "questions"}
_NUMBER = re.compile(r"[-+]?(\d{1,3}(,\d{3})+|\d+)(\.\d+)?%?")
_DAY = re.compile(r"(\d{4})-(\d\d)-(\d\d)(?:T([\d:.]+)-03:00)?")
_COMMA_FOR_POINT = str.maketrans(",.", ".,")
_LONGEST, _DEEPEST = 4_000, 40


class Template(NamedTuple):
    """`{}` stands for a value. In the Portuguese, `{:raw}` keeps a name as it is, and `{:none}` drops a value."""

    parts: list[str]
    portuguese: str

    def values_in(self, text: str) -> list[str] | None:
        first, *middle, last = self.parts
        if not (text.startswith(first) and text.endswith(last)):
            return None
        values, at, end = list[str](), len(first), len(text) - len(last)
        for part in middle:
            if (found := text.find(part, at, end)) < 0:
                return None
            values.append(text[at:found])
            at = found + len(part)
        return [*values, text[at:end]] if at <= end else None


class _Value(NamedTuple):
    text: str
    depth: int

    def __format__(self, how: str) -> str:
        return {"raw": self.text, "none": ""}[how] if how else translate(self.text, self.depth)


def pairs() -> Iterator[tuple[str, str]]:
    """In a catalogue, each English line is followed by its Portuguese, which is indented."""
    for path in sorted(Path(__file__).with_name("portuguese").glob("*.txt")):
        lines = [line for line in path.read_text("utf-8").splitlines() if line and not line.startswith("# ")]
        yield from (
            (english, portuguese.removeprefix("  "))
            for english, portuguese in zip(lines[::2], lines[1::2], strict=True)
        )


@cache
def _catalogue() -> tuple[dict[str, str], list[Template]]:
    """The fixed messages, and the templates, those with the most text first."""
    known = dict(pairs())
    # A message that follows its place can also come without it.
    known = {english[4:]: pt[4:] for english, pt in known.items() if english[:4] == pt[:4] == "{}: "} | known
    templates = [Template(english.split("{}"), portuguese) for english, portuguese in known.items() if "{}" in english]
    return known, sorted(templates, key=lambda each: -sum(map(len, each.parts)))


@lru_cache(maxsize=8_192)
def translate(text: str, depth: int = 0) -> str:
    """Whatever no template matches stays as it is. Dates and numbers take Brazil's form."""
    fixed, templates = _catalogue()
    if text in fixed:
        return fixed[text]
    if _NUMBER.fullmatch(text):
        return text.translate(_COMMA_FOR_POINT)
    if day := _DAY.fullmatch(text):
        return f"{day[3]}/{day[2]}/{day[1]} {day[4] or ''}".strip()
    if " " not in text or len(text) > _LONGEST or depth > _DEEPEST or re.fullmatch(r"'[^']*'", text):
        return text
    for template in templates:
        if (values := template.values_in(text)) is None or _spans_messages(template, values):
            continue
        # A template such as "{} and {}" would also match in the middle of a sentence that we do not know.
        is_a_joint = re.fullmatch(r"[a-z ]{,12}", "".join(template.parts))
        if not (
            is_a_joint and any(" " in each and each[0] != "'" and translate(each, depth + 1) == each for each in values)
        ):
            return template.portuguese.format(*(_Value(value, depth + 1) for value in values))
    return _in_parts(text, depth)


def _spans_messages(template: Template, values: list[str]) -> bool:
    """A name must not swallow the message that follows it, nor an opening value the place that comes before it."""
    kinds = (kind for _, field, kind, _ in Formatter().parse(template.portuguese) if field is not None)
    suspects = [value for value, kind in zip(values, kinds, strict=False) if kind == "raw"]
    suspects += values[:1] if not template.parts[0] and not template.parts[1].startswith(":") else []
    return any(joint in value for value in suspects for joint in (": ", "; ", ". "))


def _in_parts(text: str, depth: int) -> str:
    """A message may follow its place, as in "book.csv, row 3: ...", or other messages."""
    for joint in ("; ", ": ", ". ", ", "):
        if joint in text:
            first, rest = text.split(joint, 1)
            return translate(first, depth + 1) + joint + translate(rest, depth + 1)
    return translate(text[:-1], depth + 1) + "." if text.endswith(".") else text


def translate_messages(value: Any, name: str = "") -> Any:
    """An answer of the API, with its messages translated. What users wrote, and the words of the wire, are left."""
    if isinstance(value, str):
        return translate(value) if name in _MESSAGES else value
    if isinstance(value, list):
        return [translate_messages(each, name) for each in cast(list[Any], value)]
    if not isinstance(value, dict) or name in _USERS_OWN:
        return cast(Any, value)
    fields = cast(dict[str, Any], value)
    # A reject's `reason` and a reversal's `why` are the monitor's own words. Elsewhere they are not.
    ours = {"reason": "origin" in fields, "why": "reverses" in fields}
    return {key: translate_messages(each, "message" if ours.get(key) else key) for key, each in fields.items()}
