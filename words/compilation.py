"""`make words`: adds the source's new messages to the catalogues, drops those that are gone, and compiles them.

It needs Babel, which only developers install. The compiled catalogues are committed, so users need no build step.
"""

import ast
import io
from collections.abc import Iterator
from pathlib import Path

from babel.messages import mofile, pofile
from babel.messages.catalog import Catalog

from .catalogue import FOLDERS, Language

_ROOT = Path(__file__).parents[1]
_PACKAGES = ("models", "rules", "engine", "files", "state", "streams", "words", "desk", "web", "notices")


def codes_in_the_source() -> list[str]:
    """In the order of the files, so that a translator finds related messages together."""
    paths = (path for package in _PACKAGES for path in sorted((_ROOT / package).rglob("*.py")))
    return list(dict.fromkeys(code for path in paths for code in _codes_in(path)))


def _codes_in(path: Path) -> Iterator[str]:
    """Babel's own extractor reads tokens, and loses its place at a variable that is named `code`."""
    calls = (node for node in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(node, ast.Call))
    for call in sorted(calls, key=lambda call: (call.lineno, call.col_offset)):
        match call:
            case ast.Call(func=ast.Name(id="Message" | "code"), args=[ast.Constant(value=str(code))]):
                yield code
            case _:
                pass


def updated(language: Language) -> Catalog:
    """English messages need no entry. A new entry has no translation yet, which fails a test."""
    with (FOLDERS[language] / "gatilho.po").open("rb") as file:
        catalogue = pofile.read_po(file)
    messages = {each.id: each for each in catalogue if each.id and not each.context}
    for name in messages:
        catalogue.delete(name)
    for name in codes_in_the_source() if language != "en" else ():
        catalogue.add(name, messages[name].string if name in messages else "")
    for each in catalogue:
        each.flags.clear()  # A translation marks its arguments in a way of its own: see `Voice`.
    return catalogue


def files_of(catalogue: Catalog) -> dict[str, bytes]:
    text, compiled = io.BytesIO(), io.BytesIO()
    pofile.write_po(text, catalogue, width=120, no_location=True)
    mofile.write_mo(compiled, catalogue)
    return {"gatilho.po": text.getvalue(), "gatilho.mo": compiled.getvalue()}


if __name__ == "__main__":
    for language, folder in FOLDERS.items():
        for name, content in files_of(updated(language)).items():
            (folder / name).write_bytes(content)
