"""Finds the English sentences in the source that can reach a user of the dashboard, and have no code."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
FOLDERS = ("models", "rules", "engine", "files", "web", "desk", "words")
MORE = ("streams/cut_off.py", "streams/lanes/intake.py", "streams/lanes/indicative_prices.py", "notices/delivery.py")
# The text of these is for the API's description, a workbook, a mapping file's comments, or the process's log.
NOT_SHOWN = (
    *(
        "web/schemas.py",
        "web/printing.py",
        "web/access/users.py",
        "web/access/openid.py",
        "web/routes/dashboard/login.py",
        "desk/index/",
        "desk/tables/",
        "desk/visibility/in_sql.py",
    ),
    *("files/mappings/template.py", "files/mappings/columns.py", "files/mappings/words.py"),
    *("files/mappings/draft.py", "files/mappings/recognition.py", "engine/journal.py"),
)
_NOT_MESSAGES = {
    "code",
    "error",
    "Field",
    "Query",
    "Header",
    "debug",
    "info",
    "warning",
    "exception",
    "compile",
    "fullmatch",
    "match",
    "search",
    "sub",
}
_NOT_MESSAGES |= {
    "Calculation",
    "truncated",
    "startswith",
    "endswith",
    "Incompatible",
    "StateLost",
    "RuntimeError",
    "WithJsonSchema",
}
_KEYS = {
    "ruled price",
    "accrued value",
    ", {} more times within a minute",
    "to do",
    "not ready\n",
    "{} since",
    "{} digest",
    "run {}",
    "part {} {}",
    "underlying {}",
    "instruction {}",
}
_SENTENCE = re.compile(r"(?<![\w'\"])[a-z]{2,} (\{\}|[a-z]+)|\{\},? [a-z]{2,}")


def sentences():
    """Each as a template with `{}` for its values, and the file that has it."""
    paths = [*(path for folder in FOLDERS for path in sorted((ROOT / folder).rglob("*.py"))), *map(ROOT.joinpath, MORE)]
    for path in paths:
        if not (name := path.relative_to(ROOT).as_posix()).startswith(NOT_SHOWN):
            yield from ((text, name) for text in _texts(ast.parse(path.read_text())) if _is_sentence(text, name))


def _is_sentence(text, file):
    is_list_of_words = file.endswith(("price_tables.py", "date_formats.py")) and re.fullmatch("[a-z ]+", text)
    return _SENTENCE.search(text) and not is_list_of_words and text not in _KEYS and "%s" not in text


def _texts(node):
    if isinstance(node, ast.Assert) or (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
        return
    if isinstance(node, ast.Call) and ast.unparse(node.func).rpartition(".")[2] in _NOT_MESSAGES:
        return
    if isinstance(node, ast.Call) and ast.unparse(node.func) == "Message":
        yield from (text for argument in node.keywords for text in _texts(argument))
        return
    if isinstance(node, ast.Dict) and "'description'" in map(ast.unparse, filter(None, node.keys)):
        return
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield re.sub(r"\{\w+\}", "{}", node.value)
    elif isinstance(node, ast.JoinedStr):
        yield re.sub(
            r"(\{\})+", "{}", "".join(part.value if isinstance(part, ast.Constant) else "{}" for part in node.values)
        )
        yield from (text for part in node.values if isinstance(part, ast.FormattedValue) for text in _texts(part.value))
    else:
        yield from (text for child in ast.iter_child_nodes(node) for text in _texts(child))
