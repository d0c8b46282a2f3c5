import pytest

from gatilho.files.archives import open_input_files
from gatilho.files.context import FileOptions, ReadContext
from gatilho.files.loading.formats import read_files
from gatilho.models import Reject


def told(item):
    if isinstance(item, Reject):
        return f"rejected {item.origin.rpartition('/')[2]}: {item.reason}"
    fields = item.record.model_dump(mode="json", exclude_none=True)
    words = [fields[name] for name in ("type", "id", "symbol", "date", "time", "ex_date") if name in fields]
    figures = ("price", "high", "low", "close", "settlement", "distribution", "trade_id")
    words += [f"{name}={fields[name]}" for name in figures if name in fields]
    return " ".join(
        words
        + [
            f"{step['kind']}={step.get('value') or step.get('cum_price') or step['description']}"
            for step in fields.get("steps", ())
        ]
    )


class Reader:
    """Reads texts or bytes as files, and gives their records in a few words each."""

    def __init__(self, folder):
        self._folder = folder

    def __call__(self, *contents, symbol=None, **options):
        paths = [self._folder / f"file{number}" for number in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        context = ReadContext(FileOptions({"": symbol} if symbol else {}, **options))
        with open_input_files(paths, {}) as sources:
            self.items = list(read_files(sources, context))
        self.warnings = context.warnings
        return [told(item) for item in self.items]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    return Reader(tmp_path_factory.mktemp("files"))
