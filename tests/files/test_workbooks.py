"""A workbook reads the same in each format, and no sheet or cell of it is lost in silence."""

from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from workbooks import NOT_AVAILABLE, WRITERS, Shown

from gatilho.api import Unreadable

HEADER = ["Contrato", "Classe", "Ativo", "Tipo de Opção", "Strike", "Quantidade", "Data de Registro", "Vencimento"]
BARRIER = ["Tipo de Disparo", "Forma de Disparo", "Trigger Out"]


def row(name, *more):
    return [name, "Ação", "PETR4", "Call", 23.499999999999996, 10_000, date(2023, 1, 2), date(2023, 1, 17), *more]


@pytest.fixture(params=WRITERS)
def write(request):
    return WRITERS[request.param]


@pytest.mark.parametrize("level", [Shown(1.05125, "0.000%"), Shown(105.125, '0.000"%"'), "105,125%"])
def test_a_percentage_is_read_as_the_cell_shows_it(read, write, level):
    read(write({"Livro": [["Mesa"], [], [*HEADER, *BARRIER], row("A", "Alta", "Contínuo", level)]}), decimal="comma")
    (contract,) = (item.record for item in read.items)
    assert (contract.strike, contract.expiry) == (Decimal("23.5"), date(2023, 1, 17))
    assert (contract.barrier.knock_out, contract.barrier.proportional) == (Decimal("105.125"), True)


@pytest.mark.parametrize("column", ["Limitador", "Titular"])
def test_an_error_is_not_an_empty_cell_or_a_name(read, write, column):
    (said,) = read(write({"Livro": [[*HEADER, column], row("A", NOT_AVAILABLE)]}))
    assert f"column {column}:" in said
    assert "a spreadsheet's error" in said


def test_a_number_shown_in_dollars_is_no_premium_in_reais(read, write):
    (said,) = read(write({"Livro": [[*HEADER, "Prêmio"], row("A", Shown(0.3, '"US$"0.00'))]}))
    assert "column Prêmio: is given in USD, and this contract has it in BRL" in said


def test_a_merged_name_is_each_rows_and_a_merged_number_is_refused(read, write):
    rows = [[*HEADER, "Titular", "Prêmio"], row("A", "Fundo", 0.3), row("B")]
    read(write({"Livro": rows}, merged=[(1, 2, 8)]))
    assert [item.record.holder for item in read.items] == ["Fundo", "Fundo"]
    assert "column Prêmio: '#MERGED with row 2" in read(write({"Livro": rows}, merged=[(1, 2, 9)]))[0]


def test_a_header_of_two_rows_keeps_both(read, write):
    rows = [
        [*HEADER, "Trigger", None, *BARRIER[:2]],
        [None] * 8 + ["In", "Out (%)"],
        row("A", None, 110, "Alta", "Discreto"),
    ]
    read(write({"Livro": rows}, merged=[(0, 1, column) for column in (*range(8), 10, 11)]))
    barrier = read.items[0].record.barrier
    assert (barrier.knock_out, barrier.proportional) == (110, True)


def test_every_sheet_is_read_or_named(read, write):
    desks = [["Contrato", "Paridade", "Tipo", "Strike", "Nocional", "Vencimento"], ["X", "USD/BRL", "Put", 5.4, 1, "x"]]
    sheets = {"Um": [HEADER, row("A")], "Dois": [HEADER, row("B")], "Câmbio": desks, "Notas": [["lembrar"]]}
    first, second, third = read(write(sheets | {"Velho": [HEADER, row("C")], "Vazia": []}, hidden=["Velho"]))
    assert (first, second) == ("contract A", "contract B")
    assert third.startswith("rejected file0, sheet Câmbio: is NOT READ: unknown column")
    assert [warning.partition(", ")[2] for warning in read.warnings] == [
        "sheet Notas: is NOT READ, since it has no header that Gatilho knows",
        "sheet Velho: is NOT READ, since it is hidden",
    ]


@pytest.mark.parametrize("name", WRITERS)
@settings(max_examples=40)
@given(place=st.floats(0, 1), noise=st.binary(max_size=6))
def test_a_damaged_workbook_never_crashes_its_reader(read, name, place, noise):
    content = WRITERS[name]({"Livro": [HEADER, row("A")]})
    start = int(place * len(content))
    try:
        read(content[:start] + noise + content[start + len(noise) :] if noise else content[:start])
    except Unreadable as refusal:
        assert "file0" in str(refusal)
        assert str(refusal).isprintable()
