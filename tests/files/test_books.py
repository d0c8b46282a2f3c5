"""A desk's tables under headings that need no mapping: nothing that changes their meaning is dropped."""

from datetime import date
from decimal import Decimal

import pytest

from gatilho.api import Unreadable
from gatilho.models import Barrier

HEADER = "Contrato;Classe;Ativo;Tipo de Opção;Quantidade;Data de Registro;Vencimento;Strike"
ROW = "A;Ação;PETR4;Call;10.000;02/01/2023;17/01/2023;23,00"
UP = "Tipo de Disparo;Forma de Disparo"


def book(headings, cells):
    return f"{HEADER};{headings}\n{ROW};{cells}\n"


@pytest.mark.parametrize(
    ("heading", "cell", "level", "proportional"),
    [
        ("Trigger Out (%)", "105,00", "105", True),
        ("% Trigger Out", "105%", "105", True),
        ("Trigger Out (em %)", "105", "105", True),
        ("Trigger Out", "105%", "105", True),
        ("Trigger Out (R$)", "24,15", "24.15", False),
        ("Trigger Out*", "R$ 24,15", "24.15", False),
    ],
)
def test_a_levels_unit_is_read_from_its_heading_or_its_cell(read, heading, cell, level, proportional):
    read(book(f"{UP};{heading}", f"Alta;Contínuo;{cell}"))
    assert read.items[0].record.barrier == Barrier(
        direction="up", monitoring="continuous", knock_out=level, proportional=proportional
    )


@pytest.mark.parametrize(
    ("headings", "cells", "reason"),
    [
        ("Prêmio (%)", "1,5", "1.5% is a percentage, and an amount is wanted"),
        ("Limitador", "130%", "130% is a percentage"),
        ("Rebate (US$)", "0,10", "is given in USD, and this contract has it in BRL"),
        ("Limitador", "€ 30,00", "is given in EUR"),
        ("Prêmio (R$)", "US$ 0,30", "is in USD, under a heading in BRL"),
        (f"{UP};Trigger Out (%)", "Alta;Contínuo;1,05", "for 105%, write 105"),
        (f"{UP};Trigger Out (%);Proporção", "Alta;Contínuo;105;Não", "needs proportional"),
        (f"{UP};Trigger Out (R$);Proporção", "Alta;Contínuo;105;Sim", "is in money"),
        (f"{UP};Trigger In;Trigger Out (%)", "Alta;Contínuo;24;110", "needs proportional"),
        ("Forma de Disparo;Tipo Barreira;Barreira", "Contínuo;Up and Out;105%", "is in percent, but of what?"),
        ("Forma de Disparo;Tipo Barreira;Trigger In", "Contínuo;Up and Out;25", "needs a level for knock_out"),
        (f"{UP};Tipo Barreira;Barreira", "Baixa;Contínuo;Up and Out;25", "is given as both down and up"),
        ("Tipo Barreira;Barreira", "Vanilla;25", "there is no barrier, and a level is given"),
        ("Barreira", "25", "needs the barrier's type"),
        ("Type", "Up-and-Out", "up_and_out needs a level"),
        ("Type", "Digital", "payout: is required for a digital"),
        ("Type", "Lookback", "'Lookback' is no term that we know"),
        ("Type", "Put", "is given as both call and put"),
        ("Descrição", "call up & out a 28", "speaks of a barrier, and the contract has none"),
    ],
)
def test_a_row_whose_meaning_is_in_doubt_is_refused(read, headings, cells, reason):
    (said,) = read(book(headings, cells))
    assert said.startswith("rejected file0, row 2")
    assert reason in said


@pytest.mark.parametrize(
    "heading", ["Prêmio (mil)", "Δ Prêmio", "Prêmio +", "Prêmio (‰)", "Prêmio (bps)", "Prêmio ¥", "#REF!"]
)
def test_a_heading_with_a_sign_that_we_do_not_know_is_unknown(read, heading):
    with pytest.raises(Unreadable, match="unknown column"):
        read(book(heading, "1"))


@pytest.mark.parametrize(("name", "code_page"), [("Сепу", "cp1251"), ("杜咐", "gbk"), ("ギシ", "cp932")])
def test_a_name_in_another_code_page_is_not_garbled(read, name, code_page):
    with pytest.raises(Unreadable, match="save it as UTF-8"):
        read(book("Titular", "NAME").encode("cp1252").replace(b"NAME", name.encode(code_page)))


def test_a_title_that_scales_the_figures_is_not_dropped(read):
    with pytest.raises(Unreadable, match="in thousands"):
        read(f"Valores em R$ mil\n{HEADER}\n{ROW}\n")


@pytest.mark.parametrize(
    ("headings", "cells", "warning"),
    [("Obs", "KO em 28", "speaks of a barrier"), (f"{UP};Trigger Out", "Alta;Contínuo;105", "was a percentage meant?")],
)
def test_what_only_hints_at_a_mistake_gives_a_warning(read, headings, cells, warning):
    assert read(book(headings, cells)) == ["contract A"]
    assert warning in read.warnings[0]


def test_a_type_column_may_give_the_barrier(read):
    read(book("Type;Forma de Disparo;Trigger Out", "Up-and-Out;Discreto;28"))
    assert read.items[0].record.barrier == Barrier(direction="up", monitoring="discrete", knock_out="28")


def test_a_column_marked_as_the_desks_own_is_passed_over_whatever_it_is_called(read):
    read(book("#Limite;type", "1000000;contract"))
    assert read.items[0].record.limit is None


@pytest.mark.parametrize("empty", ["-", "—", "N/A", "n.a.", "R$ -", "\xa0"])
def test_a_dash_or_n_a_is_an_empty_cell(read, empty):
    read(book(f"Titular;Prêmio;Lançador;{UP}", f"Fundo\xa0Alfa;{empty};{empty};{empty};{empty}"))
    contract = read.items[0].record
    assert (contract.holder, contract.premium, contract.writer, contract.barrier) == ("Fundo Alfa", None, None, None)


@pytest.mark.parametrize(
    "last",
    [
        "TOTAL;;;;10.000;;;",
        ";;Subtotal PETR4;;7;;;",
        ";;;;10.000;;;",
        "Total geral;10.000",
        "Fonte: mesa",
        ";;;;7;;;Total",
    ],
)
def test_totals_and_footnotes_are_passed_over(read, last):
    assert read(f"{HEADER}\n{ROW}\n{last}\n") == ["contract A"]


@pytest.mark.parametrize(
    "last",
    [";;;;500;;;", ROW.replace("A;", "Total SA;").replace("17/01", "32/01").replace("02/01", "33/01"), "B;;;;;;;"],
)
def test_a_half_typed_contract_is_not_taken_for_a_total(read, last):
    assert read(f"{HEADER}\n{ROW}\n{last}\n")[0].startswith("rejected file0, row 3")


@pytest.mark.parametrize(
    ("text", "flag"),
    [
        (f"{HEADER}\n{ROW.replace('23,00', '23.50')}\n", "--decimal"),
        (
            f"{HEADER};Prêmio\n{ROW.replace('23,00', '23.50')};0.30\nB{ROW[1:].replace('23,00', '24.50')};0.20\n",
            "--decimal",
        ),
        ("id;asset;underlying;right;quantity;trade_date;expiry;strike\n" + ROW.replace("23,00", "23.50"), "--decimal"),
        (
            "Contract ID,Asset,Underlying,Right,Quantity,Trade Date,Expiry,Strike\nA,equity,PETR4,call,10.000,2023-01-02,2023-01-17,23.50",
            "--decimal",
        ),
        (f"{HEADER}\n{ROW}\nB{ROW[1:].replace('10.000', '12,500')}\n", "--decimal"),
        (f"{HEADER}\n{ROW.replace('17/01', '01/17')}\n", "--dates"),
        (f"{HEADER}\nA;Ação;PETR4;Call;100;1/2/2023;2/1/2023;23.50\n".replace(";", ","), "--dates"),
    ],
)
def test_cells_against_the_files_language_do_not_decide_for_the_others(read, text, flag):
    with pytest.raises(Unreadable, match=flag):
        read(text)


def test_our_own_format_keeps_its_decimal_point_and_says_what_that_makes_of_a_quantity(read):
    read(
        "id,asset,underlying,right,quantity,trade_date,expiry,strike\nA,equity,PETR4,call,10.000,2023-01-02,2023-01-17,23.50"
    )
    assert read.items[0].record.quantity == 10
    assert "the quantity '10.000' would be 10" in read.warnings[0]


def test_unwinds_in_a_table_get_the_same_ids_each_time(read):
    text = "Contrato;Data da Antecipação;Quantidade;Prêmio;Motivo\nA;10/01/2023;4.000;R$ 0,85;pedido\nTotal;;4.000;;\n"
    assert read(text) == ["unwind A/2023-01-10 2023-01-10"]
    assert (read.items[0].record.quantity, read.items[0].record.premium) == (4000, Decimal("0.85"))
    assert "id: is required for two unwinds" in read(text + "A;10/01/2023;4.000;R$ 0,85;pedido\n")[0]


def test_a_table_that_does_not_say_that_it_is_of_unwinds_moves_no_money(read):
    with pytest.raises(Unreadable, match="could be unwinds, or new trades"):
        read("Contrato;Data;Quantidade;Prêmio\nA;10/01/2023;4.000;0,85\n")
    assert read("id,contract_id,date,quantity,premium\nU,A,2023-01-10,4000,0.85\n") == ["unwind U 2023-01-10"]


ACTIONS = "Ativo;Data Com;Provento;Valor\nABEV3;17/12/2021;JCP;0,4702\nMGLU3;13/10/2020;Desdobramento;300%\nABEV3;17/12/2021;Dividendo;0,1334\n"


def test_rows_of_one_ex_date_are_one_corporate_action_in_their_order(read):
    assert read(ACTIONS) == [
        "corporate_action ABEV3 2021-12-20 interest=0.4702 dividend=0.1334", "corporate_action MGLU3 2020-10-14 split=300",
    ]  # fmt: skip
    read("symbol,ex_date,kind,value,revision\nMGLU3,2020-10-14,split,300,1\n")
    assert (read.items[0].record.ex_date, read.items[0].record.revision) == (date(2020, 10, 14), 1)


def test_a_split_without_its_percent_sign_is_refused_and_no_action_is_taken_in_part(read):
    said = read(ACTIONS.replace("300%", "4").replace("0,1334", "2%"), partial=True)
    assert "100% makes two of one" in said[0]
    assert "a dividend takes reais a share" in said[1]
    assert "a row that may belong with it is bad" in said[2]


def test_corrected_marks_in_a_table(read):
    read("Ativo;Data;Fechamento (R$);Revisão;Motivo\nPETR4;03/01/2023;22,34;1;errata\n")
    assert (read.items[0].record.close, read.items[0].record.revision) == (Decimal("22.34"), 1)
