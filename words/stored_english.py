"""Finds the code of a sentence that was stored in English alone.

Events and the audit trail never change, so their sentences can only be matched against the catalogue afterwards.
The same goes for the rejects and alerts that an earlier release stored. Everything else keeps its code.
"""

import re
from functools import cache, lru_cache
from string import Formatter
from typing import NamedTuple

from ..models.messages import Wording, code
from .catalogue import templates

_LONGEST, _DEEPEST = 4_000, 40
_BETWEEN_SENTENCES = ("; ", ": ", ". ", ", ")

STORED_WITH_NO_MESSAGE = (
    # These are made for every quote, mark or command, where a `Message` would take too long.
    code("a quote of {symbol} on {date}"),
    code("the mark of {symbol} on {date}, revision {revision}"),
    code("the mark of {symbol} on {date}, revision {revision}, from {vendor}"),
    *(code("amend {id}"), code("cancel {id}"), code("revoke {id}"), code("unwind {id}"), code("transfer {id}")),
    *(code("override {id}"), code("release {id}"), code("early_exercise {id}"), code("participant_price {id}")),
    *(code("block_exercise {id}"), code("unblock_exercise {id}"), code("holiday {id}")),
    # Whole sentences that the source puts together from pieces.
    *(code("{first} and {count} more"), code("{first} (and {count} more)"), code("{first} and {second}")),
    # The audit trail's own.
    *(code("various addresses"), code("various routes"), code("too many kinds of refusal to list")),
    *(code("{asked} from {client}"), code("{asked}, {count} more times within a minute")),
)


class StoredEnglish(str):
    """Marks such a sentence among a message's arguments."""

    __slots__ = ()


class _Template(NamedTuple):
    code: str
    texts: list[str]
    """What stands before, between and after the arguments."""
    names: list[str]
    kept: set[str]
    """The arguments that are names which users choose, and not sentences."""

    def arguments_in(self, sentence: str) -> dict[str, str] | None:
        first, *middle, last = self.texts
        if not (sentence.startswith(first) and sentence.endswith(last)):
            return None
        values, at, end = list[str](), len(first), len(sentence) - len(last)
        for text in middle:
            if (found := sentence.find(text, at, end) if text else end) < 0:
                return None
            values.append(sentence[at:found])
            at = found + len(text)
        arguments = dict(zip(self.names, [*values, sentence[at:end]], strict=True))
        return arguments if at <= end and not self._swallows_a_sentence(arguments) else None

    def _swallows_a_sentence(self, arguments: dict[str, str]) -> bool:
        """A name must not swallow the sentence that follows it, nor an opening value the place that comes before it."""
        opens = not self.texts[0] and not self.texts[1].startswith(":")
        suspects = [arguments[name] for name in (*self.kept, *self.names[:opens])]
        return any(joint in value for value in suspects for joint in _BETWEEN_SENTENCES[:3])


@cache
def _templates() -> list[_Template]:
    """Those with the most text come first."""
    found: list[_Template] = []
    for english, translated in templates("pt").items():
        texts, names = [""], list[str]()
        for text, name, _, _ in Formatter().parse(english):
            texts[-1] += text
            if name is not None:
                texts.append("")
                names.append(name)
        if names and re.search("[a-z]", "".join(texts)):
            found.append(_Template(english, texts, names, {name for name in names if f"{{{name}!s}}" in translated}))
    return sorted(found, key=lambda each: -sum(map(len, each.texts)))


@lru_cache(maxsize=8_192)
def wording_in(sentence: str, depth: int = 0) -> Wording | str:
    """Whatever no template matches stays as it is."""
    if " " not in sentence or len(sentence) > _LONGEST or depth > _DEEPEST or re.fullmatch(r"'[^']*'", sentence):
        return sentence
    if sentence in templates("pt") and "{" not in sentence:
        return {"code": sentence, "arguments": {}}
    for template in _templates():
        if (arguments := template.arguments_in(sentence)) is None:
            continue
        worded = {name: v if name in template.kept else wording_in(v, depth + 1) for name, v in arguments.items()}
        # A template such as "{first} and {second}" would also match in the middle of a sentence that we do not know.
        is_a_joint = re.fullmatch(r"[a-z ]{,12}", "".join(template.texts))
        if not (is_a_joint and any(isinstance(v, str) and " " in v and v[0] != "'" for v in worded.values())):
            return {"code": template.code, "arguments": worded}
    return _in_parts(sentence, depth)


def _in_parts(sentence: str, depth: int) -> Wording | str:
    """A sentence may follow its place, as in "PETR4, 2023-01-03: ...", or other sentences."""
    for joint in _BETWEEN_SENTENCES:
        if joint in sentence:
            first, rest = (wording_in(part, depth + 1) for part in sentence.split(joint, 1))
            return {"code": "{first}" + joint + "{rest}", "arguments": {"first": first, "rest": rest}}
    if sentence.endswith("."):
        return {"code": "{first}.", "arguments": {"first": wording_in(sentence[:-1], depth + 1)}}
    return sentence
