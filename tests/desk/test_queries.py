"""The dashboard's queries walk indexes, so their work does not grow with the book."""

import pytest
from indexed import index_of
from scenes import Scene, average, barrier, contract, day_end, quote

from gatilho.desk.index import cash_queries, knocks, open_items, queries, search
from gatilho.desk.visibility.in_sql import Filter

FILTERS = [
    Filter(),
    Filter(party="FUND"),
    Filter(book="B1", status="active"),
    Filter(underlying="PETR4"),
    Filter(party="NOBODY"),
]
ASKED = {
    "nearest": lambda db: [queries.nearest(db, each, {1: 25.0}, 10) for each in FILTERS],
    "contracts": lambda db: [queries.contracts(db, each, "C", "", 10) for each in FILTERS],
    "levels": lambda db: queries.levels(db, 1, None, 10),
    "series": queries.live_series,
    "search": lambda db: [search.find(db, text, None, 8) for text in ("c1", "fund", "petr", "b", "zz")],
    "settlements": lambda db: [
        cash_queries.settlements(db, ("2023", ""), "2024", party, None, 10) for party in (None, "BANK", "X")
    ],
    "payments": lambda db: [
        cash_queries.payments(db, ("2023", ""), "2024", party, None, 10) for party in (None, "BANK", "X")
    ],
    "causes": lambda db: open_items.causes(db, None, "2023", 10, 10),
    "paying": lambda db: queries.paying(db, "2023-01-01", "2023-12-31", Filter(), 10),
    "news": lambda db: knocks.count_changes(db, None),
}


@pytest.fixture(scope="module")
def books():
    def book(size):
        kinds = [
            lambda n: {"barrier": barrier("up", knock_out=f"{26 + n / 100:.2f}")},
            lambda n: {"barrier": barrier("down", knock_in=f"{24 - n / 1000:.3f}")},
            lambda n: {"barrier": barrier("up", knock_out="24")},
            lambda n: {"average": average(10, 17)},
            lambda n: {"underlying": "NONE", "expiry": 3},
        ]
        contracts = (contract(id=f"C{n}", book=f"B{n % 2}", premium="1", **kinds[n % 5](n)) for n in range(size))
        return index_of(Scene(*contracts, quote(3, "25"), day_end(3)))

    return book(200), book(4_000)


@pytest.mark.parametrize("name", ASKED)
def test_a_query_takes_about_as_many_steps_in_a_book_twenty_times_as_large(books, name):
    steps = []
    for db in books:
        counted = []
        db.set_progress_handler(lambda counted=counted: counted.append(1), 1)
        assert ASKED[name](db)
        steps.append(len(counted))
    assert steps[1] < 1.5 * steps[0]
