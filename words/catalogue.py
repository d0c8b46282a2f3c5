"""The gettext catalogues, one for each language. `make words` keeps them in step with the source.

An entry's context says what its id is:

- none: a `Message`'s code, which is its English template;
- `page`: a code that the dashboard's scripts use. `locales/en` has its English;
- `term`: a word of the wire, such as a field's name, where it is a message's argument;
- `working`: a name in a formula;
- `export`: an export's name or column. `file_` comes before a name.
"""

from functools import cache
from gettext import GNUTranslations
from pathlib import Path
from typing import Any, Literal, cast

Language = Literal["en", "pt"]
Context = Literal["", "page", "term", "working", "export"]

_LOCALES = Path(__file__).with_name("locales")
FOLDERS: dict[Language, Path] = {"en": _LOCALES / "en/LC_MESSAGES", "pt": _LOCALES / "pt_BR/LC_MESSAGES"}
_AFTER_CONTEXT = "\x04"


@cache
def templates(language: Language) -> dict[str, str]:
    """The messages' translations. One that begins with a field is also there without it, as a file names its column."""
    whole = entries(language)
    of_fields = ((code.partition(": "), text.partition(": ")) for code, text in whole.items())
    return {code[2]: text[2] for code, text in of_fields if code[1] and text[1] and " " not in code[0]} | whole


@cache
def entries(language: Language, context: Context = "") -> dict[str, str]:
    with (FOLDERS[language] / "gatilho.mo").open("rb") as file:
        # gettext can look an entry up, and has no public way to list them.
        compiled: dict[str, str] = cast(Any, GNUTranslations(file))._catalog
    parts = ((*key.rpartition(_AFTER_CONTEXT), text) for key, text in compiled.items() if key)
    return {key: text for own, _, key, text in parts if own == context}
