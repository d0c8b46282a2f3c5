"""What the index answers by a short cut is what its rows give."""

from datetime import date

import pytest
from deals import TroubledBook
from indexed import index_of
from scenes import Scene

from gatilho.desk.index import queries
from gatilho.desk.lists import Span
from gatilho.desk.tables import cash
from gatilho.desk.visibility.in_sql import Filter


@pytest.mark.parametrize("span", [Span(), Span(date(2023, 1, 19), date(2023, 1, 31))])
def test_of_the_lists_of_cash_also_after_contracts_have_been_replaced(span):
    records, scene = TroubledBook(1).records, Scene()
    scene.take(records[: len(records) * 2 // 3])
    db = index_of(scene)
    db.execute("DELETE FROM contracts WHERE id < 'D2'")
    assert any(event.get("reversed_type") == "settlement" for event in scene.events)
    for table in (cash.payments(span, None), cash.settlements(span, None, ""), cash.coming(span, None)):
        assert table.count(db) == len(db.execute(table.sql, table.values).fetchall()) > 0


@pytest.mark.parametrize("status", [None, "active", "awaiting_knock_in"])
def test_of_the_watched_levels_also_after_contracts_have_been_removed(status):
    records, scene = TroubledBook(1).records, Scene()
    scene.take(records[: len(records) // 6])
    db = index_of(scene)
    db.execute("DELETE FROM contracts WHERE id IN (SELECT min(id) FROM watched GROUP BY status)")
    rows = [row for row in db.execute("SELECT series, status FROM watched") if status in (None, row["status"])]
    series = {row["series"] for row in rows}
    assert queries.count_watched(db, Filter(status=status), series) == len(rows) > 0
    for one in series:
        assert queries.count_watched(db, Filter(status=status), [one]) == sum(row["series"] == one for row in rows)
    assert queries.count_watched(db, Filter(status=status), []) == 0


def test_everybodys_coming_cash_is_that_of_a_filter_which_leaves_nobody_out():
    records, scene = TroubledBook(1).records, Scene()
    scene.take(records[: len(records) // 6])
    db = index_of(scene)
    db.execute("DELETE FROM contracts WHERE id = (SELECT min(contract) FROM due WHERE pay_date IS NOT NULL)")
    db.execute("UPDATE contracts SET book = 'ALL'")
    whole, filtered = (queries.paying(db, "2000", "3000", each, 1_000) for each in (Filter(), Filter(book="ALL")))
    assert whole == filtered != []
    assert queries.paying(db, "2000", "3000", Filter(), 3) == whole[:3]
