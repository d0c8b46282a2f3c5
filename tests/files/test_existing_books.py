"""A book that already exists: openings, references, and legs side by side."""

import json
from datetime import date

import pytest
from scenes import contract, leg, structure

from gatilho.models.contracts.opening import Opening
from gatilho.models.records import contracts_in

OPENING = Opening(date=date(2023, 1, 10), terms="as_of_date")
HEADER = "id,asset,underlying,right,strike,quantity,trade_date,expiry"
ROW = "C,equity,PETR4,call,23,1000,2023-01-02,2023-01-17"
SHARED = "asset,underlying,trade_date,expiry"
DEAL = "equity,PETR4,2023-01-02,2023-01-17"


def contracts(read):
    return [each for item in read.items for each in contracts_in(item.record)]


def test_columns_give_the_past_and_the_files_opening_fills_in_the_rest(read):
    more = "average_dates,opening_fixings,product,references.boleta,Registro B3"
    assert read(f"{HEADER},{more}\n{ROW},2023-01-05|2023-01-09|2023-01-17,24|25.5,P,7,23A1", opening=OPENING) == [
        "contract C"
    ]
    (found,) = contracts(read)
    assert [f"{each.date} {each.price}" for each in found.opening.fixings] == ["2023-01-05 24", "2023-01-09 25.5"]
    assert (found.opening.date, found.product, found.references) == (OPENING.date, "P", {"boleta": "7", "b3": "23A1"})


@pytest.mark.parametrize(
    ("columns", "cells", "said"),
    [
        ("average_dates,opening_fixings", "2023-01-05|2023-01-09|2023-01-17,24", "has 1 prices, and the average has 2"),
        ("opening_knocked_in", "2023-01-05", "the contract's terms allow none"),
        ("opening_date,opening_terms", "2023-01-09,today", "is none of as_traded"),
    ],
)
def test_a_past_that_does_not_fit_is_refused(read, columns, cells, said):
    assert said in read(f"{HEADER},{columns}\n{ROW},{cells}", opening=OPENING)[0]


def test_a_past_with_no_opening_day_is_refused_and_not_dropped(read):
    for columns, cells in (("opening_accumulated", "5"), ("opening_date", "2023-01-09")):
        assert read(f"{HEADER},{columns}\n{ROW},{cells}")[0].startswith("rejected")
    assert "so it needs an opening" in read(f"{HEADER},opening_fixings\n{ROW},24|25")[0]


def test_the_files_opening_is_for_old_deals_of_any_format_that_have_none(read):
    own = {"date": "2023-01-09", "terms": "as_traded"}
    collar = structure(leg("bought", "put", "21"), leg("sold", "call", "26"))
    records = [contract(), contract(id="NEW", trade_date=11), contract(id="OWN", opening=own), collar]
    read("\n".join(map(json.dumps, records)), f"{HEADER}\n{ROW.replace('01-02', '01-11')}", opening=OPENING)
    assert [each.opening and each.opening.date.day for each in contracts(read)] == [10, None, 9, 10, 10, None]


@pytest.mark.parametrize("numbered", ["{name} ({leg})", "{name}_{leg}", "Leg {leg} {name}", "{name}{leg}"])
def test_numbered_columns_are_legs_and_an_empty_one_is_none(read, numbered):
    legs = ",".join(
        numbered.format(name=name, leg=leg) for leg in (1, 2, 3) for name in ("right", "strike", "quantity")
    )
    lines = [f"S,{DEAL},FUND,BANK,put,21,100,call,26,200,,0,0", f"ONE,{DEAL},FUND,BANK,put,21,100,,,,,,"]
    assert read("\n".join([f"id,{SHARED},holder,writer,{legs}", *lines])) == ["structure S", "contract ONE/1"]
    assert [f"{each.id} {each.right} {each.quantity}" for each in contracts(read)] == [
        "S/1 put 100",
        "S/2 call 200",
        "ONE/1 put 100",
    ]
    half = read(f"id,{SHARED},holder,writer,{legs}\nS,{DEAL},FUND,BANK,put,21,100,call,,200,,,")
    assert all(each.startswith("rejected") for each in half) and "strike" in half[0]


def test_a_mapping_gives_a_table_for_each_leg_or_is_told_of_the_leg_that_it_drops(read, tmp_path):
    book = f"{SHARED},Cliente,Ref A1,Tipo 1,K 1,Qt 1,Ref A2,Tipo 2,K 2,Qt 2\n{DEAL},FUND,P,put,21,100,C,call,26,-100"

    def table(*legs, passed=()):
        roles = {"Ref A": "id", "Tipo ": "right", "K ": "strike", "Qt ": "quantity"}
        columns = [f'"{name}{leg}" = "{role}"' for leg in legs for name, role in roles.items()]
        columns += [f'"{name}{leg}" = "pass over"' for leg in passed for name in roles]
        defaults = '[table.defaults]\nside = "sign_of_quantity"\n'
        return "\n".join(["[[table]]", "[table.columns]", 'Cliente = "counterparty"', *columns, defaults])

    def mapped(*tables):
        (mapping := tmp_path / "mapping.toml").write_text('we = "BANK"\n' + "".join(tables))
        read(book, mapping=mapping)
        return [f"{each.id} {each.holder}" for each in contracts(read)], " ".join(read.warnings)

    for tables in ([table(1), table(2)], [table(1, 2)], [table(1, passed=[2]), table(2, passed=[1])]):
        found, warnings = mapped(*tables)
        assert found == ["P BANK", "C FUND"] and "booked apart" in warnings
    found, warnings = mapped(table(1, passed=[2]))
    assert found == ["P BANK"] and "belongs to a leg that is NOT READ" in warnings
    assert "NOT USED" in mapped(table(1, 2), table(1, 2))[1]
