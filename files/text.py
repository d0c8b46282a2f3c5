"""The one place where a file's bytes become text."""

import codecs
import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache

from ..models import limits
from ..models.messages import Message
from .archives import InputFile
from .context import Unreadable

_CHUNK = 1024 * 1024
LONGEST_LINE = 4 * _CHUNK
_MEANINGFUL_PUNCTUATION = "%‰&"
_MEANINGLESS_SYMBOLS = "<>|°\u00b4`~^"
_NOT_WESTERN = re.compile(rb"[\xa1-\xff]{3}|[\x81\x83\x8d\x8f\x90\x9d]")
"""Portuguese never has three accented letters in a row, or these bytes. Cyrillic and Asian code pages do."""
_QUOTED_JSON = re.compile(r'\s*"(\[|\s|\\[nrt])*\{(\s|\\[nrt])*\\"')
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


def _as_western_words(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    if _NOT_WESTERN.match(error.object, error.start):
        raise error
    return _as_windows_1252(error)


codecs.register_error("gatilho-windows-1252", _as_windows_1252)
codecs.register_error("gatilho-western-words", _as_western_words)


def _decoder(head: bytes, has_names: bool = False) -> codecs.IncrementalDecoder:
    """By the byte-order mark, else UTF-16 by its zeros, else UTF-8 with Windows-1252 for what is not."""
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), None)
    if encoding is None and head[:200].count(0) > len(head[:200]) // 3:
        encoding = "utf-16-le" if head[1:200:2].count(0) > head[:200:2].count(0) else "utf-16-be"
    if encoding:
        return codecs.getincrementaldecoder(encoding)("replace")
    return codecs.getincrementaldecoder("utf-8-sig")("gatilho-western-words" if has_names else "gatilho-windows-1252")


def opening(file: InputFile) -> str:
    """How a file begins, for telling its format."""
    return _decoder(file.head).decode(file.head).lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def unquoted(start: str) -> str | None:
    """For the opening of a JSON document that was sent inside a JSON string, that of the document itself."""
    return re.sub(r"\\[nrt]", " ", start.lstrip()[1:]).replace('\\"', '"') if _QUOTED_JSON.match(start) else None


def chunks(file: InputFile, *, has_names: bool = False) -> Iterator[str]:
    """With `has_names`, text in a code page that is plainly not Windows-1252 is refused, rather than garbled."""
    decoder = _decoder(file.head, has_names)
    try:
        with file.open() as stream:
            while block := stream.read(_CHUNK):
                yield decoder.decode(block)
        yield decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        raise Unreadable(
            Message("{file}: has text that is neither UTF-8 nor Windows-1252: save it as UTF-8", file=file.name)
        ) from None


def lines(file: InputFile, *, has_names: bool = False) -> Iterator[str]:
    """A file's lines without their endings, whichever of the three kinds it uses."""
    rest, count = "", 0
    for chunk in chunks(file, has_names=has_names):
        text = rest + chunk
        held = "\r" if text.endswith("\r") else ""  # Its line feed may open the next chunk.
        text = text.removesuffix(held)
        if "\r" in text:
            text = text.replace("\r\n", "\n").replace("\r", "\n")
        *whole, rest = text.split("\n")
        count += len(whole)
        # A line costs far more than its bytes. Only an archive of blank or repeated lines can have this many.
        if file.is_unpacked and count > (most := file.most_bytes // limits.UNPACKED_BYTES_A_LINE):
            raise Unreadable(
                Message(
                    "{file}: unpacks to more than {most:,} lines: if it is sound, unpack it first",
                    file=file.name,
                    most=most,
                )
            )
        yield from whole
        if len(rest) > LONGEST_LINE:
            raise Unreadable(
                Message(
                    "{file}, line {count}: is longer than {more:,} characters",
                    file=file.name,
                    count=count + 1,
                    more=LONGEST_LINE,
                )
            )
        rest += held
    if rest := rest.strip("\r\x1a"):
        yield rest


@lru_cache(maxsize=4096)
def folded(text: str) -> str:
    """A heading or a keyword without case, accents, spaces or punctuation: "Preço de Exercício" is one word.

    Signs that can change its meaning stay, such as %, $, + and Δ.
    """
    return "".join(filter(_has_meaning, unicodedata.normalize("NFKD", text).casefold()))


@lru_cache(maxsize=4096)
def _has_meaning(c: str) -> bool:
    return c in _MEANINGFUL_PUNCTUATION or (unicodedata.category(c)[0] in "LNS" and c not in _MEANINGLESS_SYMBOLS)


def is_binary(start: str) -> bool:
    """Whether the opening of a file has control characters, which no text format does."""
    return any(c < " " and c not in "\t\n\f\x1a" for c in start[:1024])
