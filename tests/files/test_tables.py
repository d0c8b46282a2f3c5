"""Tables as people save and type them."""

import io
from datetime import date, datetime

import openpyxl
import pytest
from samples import CONSOLIDATED

from gatilho.api import Unreadable
from gatilho.files.mappings.columns import COLUMNS, SLOTS
from gatilho.files.mappings.template import write_template
from gatilho.models import Average, Barrier, Contract, Costs, SingleBarrier, Strip
from gatilho.models.contracts.opening import Opening

MARK = ["mark IBOV 2025-01-31 close=1234.56"]
HEADER = "id,asset,underlying,right,strike,quantity,trade_date,expiry"
ROW = "equity,PETR4,call,23.5,1000,2023-01-02,2023-01-17"
KIKO = Contract(
    id="1", asset="equity", underlying="PETR4", right="call", strike="23.5", quantity="10000", trade_date="2023-01-02",
    expiry="2023-01-17", writer="Banco São João", limit="30",
    barrier=Barrier(direction="up", monitoring="continuous", knock_in="105", knock_out="120.5", proportional=True),
    average=Average(dates=["2023-01-10", "2023-01-11"], weights=["1.5", "2000"]),
)  # fmt: skip
PORTUGUESE = [
    "Contrato", "Classe", "Ativo", "Tipo de Opção", "PREÇO DE EXERCICIO ", "Quantidade", "Data de Registro", "Vencimento",
    "Lançador", "Limitador", "Tipo de Disparo", "Forma de Disparo", "Trigger In", "Trigger Out", "Trigger - Proporção",
    "Datas de Verificação", "Pesos",
]  # fmt: skip


def workbook(*rows, formats=()):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for cell, number_format in formats:
        book.active[cell].number_format = number_format
    book.save(saved)
    return saved.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        "symbol;date;close\nIBOV;31/01/2025;1.234,56",
        "sep=;\nRelatório de cotações\n\n Ativo ; DATA ;Fechamento;\n;;;\n ibov ; 31/1/25 ; R$ 1.234,56 ;\n",
        "Symbol\tDate\tClose\rIBOV\t01/31/2025\t1,234.56\r",
        'close,date,symbol,note\n"1234,56",45688,IBOV,"two\nlines"\n',
        "symbol|date|close\nIBOV|31-jan-2025|1 234,56\nsymbol|date|close\n",
        'symbol,date,close\nIBOV,"Jan 31, 2025",1234.56\n',
        "symbol,date,close\nIBOV,2025-01-31 00:00:00,1234.56\n",
    ],
)
def test_a_table_gives_the_same_however_it_is_spelt(read, text):
    assert read(text) == MARK


def test_one_cell_that_can_be_read_only_one_way_decides_for_the_whole_file(read):
    assert read("symbol;date;close\nA;03/04/2025;45.483\nA;13/04/2025;1,5\n")[0] == "mark A 2025-04-03 close=45483"
    assert read("symbol,date,close\nA,03/04/2025,45.483\nA,04/13/2025,1.5\n")[0] == "mark A 2025-03-04 close=45.483"


@pytest.mark.parametrize(
    ("text", "flag", "settled", "record"),
    [
        ("symbol;date;close\nA;2025-04-03;45.483", "--decimal", {"decimal": "comma"}, "2025-04-03 close=45483"),
        ('symbol,date,close\nA,2025-04-03,"45,483"', "--decimal", {"decimal": "comma"}, "2025-04-03 close=45.483"),
        (
            "symbol;date;close\nA;2025-04-03;4.483\nB;2025-04-03;1,5\nC;2025-04-03;1.5",
            "--decimal",
            {"decimal": "point"},
            "2025-04-03 close=4.483",
        ),
        ("symbol,date,close\nA,03/04/2025,1.5", "--dates", {"dates": "mdy"}, "2025-03-04 close=1.5"),
    ],
)
def test_what_cannot_be_decided_is_refused_with_the_flag_that_settles_it(read, text, flag, settled, record):
    with pytest.raises(Unreadable, match=f"row 2: .*{flag}"):
        read(text)
    assert read(text, **settled)[0] == f"mark A {record}"


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("A,2025-01-31,23,10", "has a value under no heading"),
        ("A,2025-01-31,1.2E+11", "has an exponent"),
        ("A,2025-02-30,1", "is not a date"),
        ("A,2025-01-31 10:00,1", "is not a date"),
        ("A,2025-01-31", "has 2 cells, and the header has 3"),
    ],
)
def test_a_row_that_could_be_misread_is_rejected_and_the_next_is_read(read, row, reason):
    bad, good = read(f"symbol,date,close\n{row}\nIBOV,2025-01-31,1234.56\n")
    assert (bad.startswith("rejected file0, row 2"), reason in bad, [good]) == (True, True, MARK)


def test_a_book_in_b3s_portuguese_terms(read):
    row = "1;Ação;petr4;COMPRA;23,50;10.000;02/01/2023;17/01/2023;Banco São João;30;ALTA;Contínuo;105%;120,5;Sim;10/01/2023 | 11/01/2023;1,5|2.000"
    read(f"Carteira de opções\n{';'.join(PORTUGUESE)}\n{row}\n".encode("cp1252"))
    assert [item.record for item in read.items] == [KIKO]


def test_a_workbook_with_real_dates_numbers_and_percentages(read):
    row = [
        1,
        "equity",
        "PETR4",
        "call",
        23.499999999999996,
        10_000,
        datetime(2023, 1, 2),
        date(2023, 1, 17),
        "Banco São João",
    ]
    row += [30, "up", "continuous", 1.05, 120.5, True, "2023-01-10; 2023-01-11", "1.5; 2000"]
    read(workbook(["Book"], [], PORTUGUESE, row, formats=[("M4", "0%")]))
    assert [item.record for item in read.items] == [KIKO]


def test_a_formula_that_was_never_calculated_is_not_taken_for_an_empty_cell(read):
    (said,) = read(workbook([*HEADER.split(","), "limit"], ["C", *ROW.split(","), "=E2*1.2"]))
    assert "column limit: '#UNCALCULATED(=E2*1.2)" in said


def test_a_misspelt_column_refuses_the_book(read):
    with pytest.raises(Unreadable, match="unknown column 'Triger Out': did you mean 'Trigger Out'"):
        read(f"{HEADER},Triger Out\nC,{ROW},28\n")


def test_a_column_of_notes_or_one_marked_as_the_desks_own_is_passed_over(read):
    assert read(f"{HEADER},Remarks,#Trader\nC,{ROW},hedge,7\n") == ["contract C"]


def test_a_book_with_bad_rows_gives_every_problem_and_no_contract_unless_asked(read):
    rows = [
        f"A,{ROW}",
        f"B,{ROW}".replace("call", "cal").replace("23.5", "x"),
        f"C,{ROW}".replace("-17", "-21"),
        f"A,{ROW}".replace("1000", "1"),
    ]
    text = "\n".join([HEADER, *rows])
    assert read(text) == [
        "rejected file0, row 3: column right: 'cal' is none of call (compra), put (venda); column strike: 'x' is not a number with a decimal point",
        "rejected file0, row 4: column expiry: 2023-01-21 is not a session of B3; the next one is 2023-01-23",
        "rejected file0, row 5: column id: A is also on row 2, with other terms",
    ]
    assert "say --partial" in read.warnings[0]
    assert read(text, partial=True)[0] == "contract A"


def test_every_term_of_a_contract_has_a_column():
    parts = {"barrier": Barrier, "average": Average, "costs": Costs, "strip": Strip, "opening": Opening}
    fields = {f"{part}.{name}" for part, model in parts.items() for name in model.model_fields}
    of_a_level = SingleBarrier.model_fields.keys() - {"kind", "direction", "level"}
    fields |= {*SLOTS, *(f"{slot}_{name}" for slot in SLOTS for name in of_a_level), "structure", "structure_name"}
    fields = fields - {"opening.missed"} | {"references.b3"}
    assert {column.field for column in COLUMNS} == fields | Contract.model_fields.keys() - {
        "type",
        "barriers",
        "references",
        *parts,
    }


@pytest.mark.parametrize("portuguese", [False, True])
def test_the_template_reads_back_once_it_is_filled_in(read, tmp_path, portuguese):
    write_template(path := tmp_path / "book.xlsx", portuguese=portuguese)
    assert read(path.read_bytes()) == []
    book = openpyxl.load_workbook(path)
    book.active.append(["C", *ROW.split(",")])
    book.save(path)
    assert read(path.read_bytes()) == ["contract C"]


def test_a_publishers_file_whose_dates_a_spreadsheet_has_rewritten_is_asked_about(read):
    with pytest.raises(Unreadable, match="day or the month first"):
        read(CONSOLIDATED.replace("2023-01-03", "1/3/2023"))
    assert read(CONSOLIDATED.replace("2023-01-03", "1/3/2023"), dates="mdy") == read(CONSOLIDATED)


def test_a_header_with_no_rows_is_warned_of(read):
    assert read("symbol,date,close\n") == []
    assert [warning.partition(": ")[2] for warning in read.warnings] == ["has a header and no rows"]


def test_our_headings_of_unwinds_are_known_in_capitals(read):
    assert read("ID,CONTRACT_ID,DATE,QUANTITY,PREMIUM\nU-1,A,2023-01-10,4000,0.85\n") == ["unwind U-1 2023-01-10"]
