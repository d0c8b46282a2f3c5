"""JSON documents and workbooks take a bounded amount of memory, whatever their size."""

import json
import tracemalloc

import pytest
from workbooks import ods, xls, xlsx

from gatilho.api import Unreadable
from gatilho.files.archives import open_input_files
from gatilho.files.context import FileOptions, ReadContext
from gatilho.files.loading.formats import read_files
from gatilho.models import limits

MARK = {"type": "mark", "symbol": "A", "date": "2023-01-03", "close": 1.10}


def test_a_list_is_read_in_less_memory_than_its_size(tmp_path):
    (path := tmp_path / "list.json").write_text(json.dumps([MARK | {"note": "x" * 20_000}] * 5_000, indent=1))
    tracemalloc.start()
    try:
        with open_input_files([path], {}) as files:
            count = sum(1 for _ in read_files(files, ReadContext(FileOptions({}))))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (count, peak < path.stat().st_size / 2) == (5_000, True)


@pytest.mark.parametrize(
    ("ending", "cause"),
    [
        ("", "Expecting ','"),
        (",]", "Expecting value"),
        ("] x", "Extra data"),
        (',{"a":"' + "x" * 9_000_000 + '"}]', "an item has over"),
    ],
    ids=range(4),
)
def test_a_long_list_that_is_broken_at_its_end_is_refused_whole_by_its_line(read, ending, cause):
    text = "[\n" + ",\n".join([json.dumps(MARK | {"note": "x" * 4_000})] * 2_000) + ending
    with pytest.raises(Unreadable, match=f"line 2001: broken JSON: {cause}"):
        read(text)


def test_another_document_over_the_limit_is_refused(read, monkeypatch):
    monkeypatch.setattr(limits, "JSON_DOCUMENT_BYTES", 100)
    with pytest.raises(Unreadable, match="may have 100 bytes at most"):
        read(json.dumps([{"data": "03/01/2023", "valor": "1"}] * 9), symbol="X")


@pytest.mark.parametrize("saved", [xlsx, xls, ods])
def test_the_cells_of_all_a_workbooks_sheets_count_together(read, saved, monkeypatch):
    rows = [["symbol", "date", "close"], ["A", "2023-01-03", 1]]
    monkeypatch.setattr(limits, "WORKBOOK_CELLS", 8)
    assert read(saved({"one": rows})) == ["mark A 2023-01-03 close=1"]
    with pytest.raises(Unreadable, match="8 cells at most"):
        read(saved({"one": rows, "two": rows}))
