"""The counts that the index keeps are those of the rows."""

from datetime import date

import pytest
from deals import TroubledBook
from indexed import index_of
from scenes import Scene

from gatilho.desk.lists import Span
from gatilho.desk.tables import cash


@pytest.mark.parametrize("span", [Span(), Span(date(2023, 1, 19), date(2023, 1, 31))])
def test_of_the_lists_of_cash_also_after_contracts_have_been_replaced(span):
    records, scene = TroubledBook(1).records, Scene()
    scene.take(records[: len(records) * 2 // 3])
    db = index_of(scene)
    db.execute("DELETE FROM contracts WHERE id < 'D2'")
    assert any(event.get("reversed_type") == "settlement" for event in scene.events)
    for table in (cash.payments(span, None), cash.settlements(span, None, ""), cash.coming(span, None)):
        assert table.count(db) == len(db.execute(table.sql, table.values).fetchall()) > 0
