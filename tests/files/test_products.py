"""Several barriers, the other payoffs, terms in percent and structures, as the rows of a book."""

import json

import pytest
from scenes import contract, leg, single, strip, structure

from gatilho.models import parse_record

HEADER = "Contrato;Classe;Ativo;Quantidade;Data de Registro;Vencimento;Titular;Lançador;Tipo de Opção;Strike"


def row(cells, name="C", terms="Call;23,00", parties="FUND;BANK"):
    return f"{name};Ação;PETR4;1.000;02/01/2023;17/01/2023;{parties};{terms};{cells}"


def book(headings, *rows):
    return "\n".join([f"{HEADER};{headings}", *rows, ""])


@pytest.mark.parametrize(
    ("headings", "terms", "cells", "expected"),
    [
        (
            "Forma de Disparo;Trigger In de Alta;Trigger Out de Baixa;Forma de Disparo Out de Baixa;Início Out de Baixa",
            "Call;23,00",
            "Contínuo;25,00;20,00;Discreto;09/01/2023",
            {"barriers": [single("in", "up", "25"), single("out", "down", "20", "discrete", start=9)]},
        ),
        (
            "Tipo de Disparo;Forma de Disparo;Trigger In;down_out;down_out_proportional",
            "Call;23,00",
            "Alta;Contínuo;25,00;80%;Sim",
            {"barriers": [single("in", "up", "25"), single("out", "down", "80", proportional=True)]},
        ),
        (
            "Data de Fixação;Forma de Disparo;up_out (%)",
            "Call;102,5%",
            "03/01/2023;Contínuo;120,00",
            {"strike": "102.5", "percent_of": 3, "barriers": [single("out", "up", "120")]},
        ),
        ("Type;Pagamento Fixo", "Call;23,00", "Digital;R$ 1,50", {"payoff": "digital", "payout": "1.5"}),
        (
            "Tipo de Payoff;Pagamento Fixo;Forma de Disparo;up_in",
            "-;-",
            "Toque;1,50;Contínuo;25,00",
            {"payoff": "touch", "payout": "1.5", "right": None, "strike": None, "barriers": [single("in", "up", "25")]},
        ),
        (
            "Tipo de Payoff;Datas do Acumulador;Alavancagem;Meta;Pagamento na Meta;Tipo de Disparo;Forma de Disparo;Trigger Out",
            "Call;23,00",
            "Acumulador;10/01/2023|17/01/2023;2;30.000,00;Integral;Alta;Nas verificações;25,00",
            strip(10, 17, leverage="2", target="30000", at_target="full")
            | {"barriers": [single("out", "up", "25", "fixings")]},
        ),
        (
            "Início da Média;Fim da Média;Proteção contra Proventos",
            "Call;23,00",
            "09/01/2023;13/01/2023;Não",
            {"average": {"start": "2023-01-09", "end": "2023-01-13"}, "corporate_actions": "ignore"},
        ),
    ],
)
def test_a_row_gives_the_record_that_json_would(read, headings, terms, cells, expected):
    assert read(book(headings, row(cells, terms=terms))) == ["contract C"]
    assert read.items[0].record == parse_record(json.dumps(contract(**expected)))


@pytest.mark.parametrize(
    ("headings", "terms", "cells", "reason"),
    [
        ("premium", "Call;102%", "0,50", "column Strike: 102% is a percentage"),
        ("percent_of", "Call;R$ 23,00", "03/01/2023", "column Strike: is in money"),
        ("percent_of", "Call;1,02", "03/01/2023", "for 105%, write 105"),
        ("monitoring;up_out", "Call;23,00", "Contínuo;120%", "column up_out: is in percent, but of what?"),
        ("monitoring;up_out", "Call;23,00", "Contínuo;US$ 28,00", "column up_out: is given in USD"),
        ("up_out", "Call;23,00", "28,00", "column up_out: needs its monitoring"),
        (
            "up_out;up_out_start",
            "Call;23,00",
            ";09/01/2023",
            "column up_out_start: is given, and that barrier has no level",
        ),
        ("direction;monitoring;knock_out;up_out", "Call;23,00", "Alta;Contínuo;27,00;28,00", "is given as both"),
        ("Meta", "Call;23,00", "100,00", "strip.dates: is required"),
        ("Nome da Estrutura", "Call;23,00", "collar", "needs the structure's id"),
    ],
)
def test_a_row_that_could_be_read_two_ways_is_refused(read, headings, terms, cells, reason):
    (said,) = read(book(headings, row(cells, terms=terms)))
    assert reason in said


def test_a_price_typed_where_a_percentage_belongs_is_warned_of(read):
    read(book("percent_of", row("03/01/2023")))
    assert "was a price meant?" in read.warnings[0]


PUT, CALL = row("S;collar", "P", "Put;21,00"), row("S;", "K", "Call;26,00", "BANK;FUND")
COLUMNS = "Código da Estrutura;Nome da Estrutura"


def test_rows_with_one_structure_are_its_legs_wherever_they_stand(read):
    assert read(book(COLUMNS, PUT, row(";"), CALL, CALL)) == ["contract C", "structure S"]
    legs = leg("bought", "put", "21", id="P"), leg("sold", "call", "26", id="K")
    assert read.items[1].record == parse_record(json.dumps(structure(*legs, name="collar")))


@pytest.mark.parametrize(
    ("third", "reason"),
    [
        (row("S;", "X", "Call;abc"), "structure: is left out whole, because of row 5"),
        (row("#REF!;", "X"), "structure: is left out whole, because of row 5"),
        (row("S;fence", "X"), "structure: its rows name it both collar and fence"),
        (row("S;", "X", parties="FUND;OTHER"), "structure: X: its parties must be FUND and BANK"),
    ],
)
def test_even_a_partial_load_takes_no_structure_that_lacks_a_leg(read, third, reason):
    said = read(book(COLUMNS, row(";"), PUT, CALL, third), partial=True)
    assert [each for each in said if not each.startswith("rejected")] == ["contract C"]
    assert reason in said[-1]


def test_an_unwind_says_who_pays(read):
    read("Contrato;Data da Antecipação;Quantidade;Prêmio;Pago por\nS;05/01/2023;400;0,25;Titular\n")
    assert read.items[0].record.paid_by == "holder"
