"""A desk's own workbook, read through a mapping."""

import tomllib
from datetime import date
from decimal import Decimal

import pytest
from workbooks import xlsx

from desk import HEADER, ROWS, answered, desk_book
from gatilho.api import Unreadable
from gatilho.files.archives import open_input_files
from gatilho.files.loading.table_formats import desk_tables
from gatilho.files.mappings.draft import draft
from gatilho.models import Barrier


@pytest.fixture
def drafted(tmp_path):
    def drafted(content):
        (path := tmp_path / "book").write_bytes(content.encode() if isinstance(content, str) else content)
        with open_input_files([path], {}) as (file,):
            return draft(*desk_tables(file, any_header=True))

    return drafted


@pytest.fixture
def through(read, tmp_path):
    def through(mapping, *contents, **options):
        (path := tmp_path / "mapping.toml").write_text(mapping)
        return read(*contents, mapping=path, **options)

    return through


def test_without_a_mapping_the_refusal_says_what_the_book_lacks(read):
    with pytest.raises(
        Unreadable, match=r"lacks asset \(Classe\), monitoring \(Forma de Disparo\)\. Run gatilho check"
    ):
        read(desk_book())


def test_the_draft_leaves_open_what_moves_money_and_cannot_be_used_until_answered(drafted, through):
    open_questions = "we, percent_of, words.Compra/Venda.Compra, words.Compra/Venda.Venda, defaults.monitoring"
    with pytest.raises(Unreadable, match=f"first: {open_questions}$"):
        through(drafted(desk_book()), desk_book())


def test_the_answered_draft_reads_the_book(drafted, through, read):
    assert through(answered(drafted(desk_book())), desk_book()) == ["contract OP-1", "contract OP-2"]
    bought, sold = (item.record for item in read.items)
    assert (bought.holder, bought.writer, sold.holder, sold.writer) == ("Banco", "Fundo Alfa", "Fundo Beta", "Banco")
    assert bought.barrier == Barrier(direction="up", monitoring="continuous", knock_out="105", proportional=True)
    assert sold.barrier == Barrier(direction="down", monitoring="continuous", knock_in="22.5")
    assert read.warnings == []


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"Compra/Venda": "Zeragem"}, "column Compra/Venda: 'Zeragem' is none of we_buy"),
        ({"Compra/Venda": None}, "side: is required"),
        ({"Ativo": "BGIG23"}, "the ticker 'BGIG23' does not tell"),
        ({"Tipo Barreira": "Double KO"}, "'Double KO' is none of"),
        ({"Cliente": None}, "column Cliente: is empty"),
        ({"Barreira": "-"}, "needs a level"),
        ({"Quantidade": -5}, "must be above zero"),
    ],
)
def test_what_tomorrows_copy_adds_is_not_guessed(drafted, through, changes, reason):
    (said,) = through(answered(drafted(desk_book())), desk_book([ROWS[0] | changes]))
    assert reason in said.replace("column Compra/Venda: is required", "side: is required")


def test_a_vanilla_among_barriers_gets_no_default_of_a_barrier(drafted, through, read):
    through(
        answered(drafted(desk_book())), desk_book([ROWS[0] | {"Tipo Barreira": "-", "Barreira": None, "Ativo": "IBOV"}])
    )
    assert (read.items[0].record.barrier, read.items[0].record.asset) == (None, "index")


@pytest.mark.parametrize(
    ("header", "reason"),
    [
        ([*HEADER, "Cap"], "unknown column 'Cap'. Give each a role in the mapping"),
        ([name for name in HEADER if name != "Rebate"], "has no column 'Rebate', which the mapping names"),
        ([name.replace("Strike", "Strike (%)") for name in HEADER], "has no column 'Strike'"),
    ],
)
def test_a_column_that_comes_goes_or_changes_its_unit_stops_the_book(drafted, through, header, reason):
    with pytest.raises(Unreadable, match=reason):
        through(answered(drafted(desk_book())), desk_book(header=header))


FX = "Deal;Pair;Product;Strike;Nocional (mil);Início;Maturity;Cpty;Status;Level\n"
FX_ROWS = "1;Dólar;Call KO;5,40;-1,5;02/01/2023;17/01/2023;Acme;Viva;5,90\n2;Dólar;Put;5,00;2;02/01/2023;17/01/2023;Acme;Cancelada;\n"
FX_MAPPING = """
we = "Banco"
[[table]]
columns = { Deal = "id", Pair = "underlying", Product = "words", "Nocional (mil)" = "quantity", "Início" = "trade_date", Maturity = "expiry", Cpty = "counterparty", Status = "words", Level = "barrier_level" }
scale = { "Nocional (mil)" = 1000 }
words.Pair = { "Dólar" = "USD/BRL" }
words.Product = { "Call KO" = { right = "call", barrier_type = "up_and_out" }, Put = { right = "put" } }
words.Status = { Viva = "take", Cancelada = "pass over" }
defaults = { asset = "from_ticker", side = "sign_of_quantity", monitoring = "continuous", adjust_fixings = "all", fx = { monitoring = "discrete" } }
"""


def test_words_scales_signs_and_defaults_by_asset(through, read):
    assert through(FX_MAPPING, FX + FX_ROWS) == ["contract 1"]
    contract = read.items[0].record
    assert (contract.underlying, contract.right, contract.quantity, contract.writer) == (
        "USD/BRL",
        "call",
        1500,
        "Banco",
    )
    assert contract.barrier == Barrier(direction="up", monitoring="discrete", knock_out="5.90")
    assert (
        "'Suspensa' is not among the mapping's words"
        in through(FX_MAPPING, FX + FX_ROWS.replace("Viva", "Suspensa"))[0]
    )
    assert "give the scale" in through(FX_MAPPING.replace("scale =", "#"), FX + FX_ROWS)[0]


def test_a_mappings_defaults_do_not_reach_another_book(through, read):
    other = (
        "id,asset,underlying,right,strike,quantity,trade_date,expiry\nC,equity,PETR4,call,1,1,2023-01-02,2023-01-17\n"
    )
    through(FX_MAPPING, other)
    assert (read.items[0].record.holder, read.items[0].record.adjust_fixings) == (None, "share_events")
    assert "no table was read through it" in read.warnings[0]


def test_the_draft_asks_about_a_column_that_it_does_not_know_or_that_could_be_two_things(drafted):
    text = "Contrato;Ativo;Tipo;Estrutura;Strike;Nocional (mil);Vencimento;Cap\nA;PETR4;Compra;Call Up and Out;23;1;17/01/2023;30\n"
    (table,) = tomllib.loads(drafted(text))["table"]
    assert [name for name, role in table["columns"].items() if role == "?"] == ["Tipo", "Nocional (mil)", "Cap"]
    assert table["words"] == {"Estrutura": {"Call Up and Out": {"right": "call", "barrier_type": "up_and_out"}}}
    assert table["scale"] == {"Nocional (mil)": "?"}


def test_one_mapping_for_sheets_of_several_kinds(drafted, through, read):
    sheets = {
        "Baixas": [["Operação", "Data", "Qtde", "PU"], ["OP-1", date(2023, 1, 5), 400, 0.85]],
        "Erratas": [["Papel", "Data", "Errado", "Certo"], ["PETR4", date(2023, 1, 3), 223.4, 22.34]],
        "Resumo": [["nada"]],
    }
    assert [table["holds"] for table in tomllib.loads(drafted(xlsx(sheets)))["table"]] == ["unwinds", "marks"]
    mapping = """
        pass_over_sheets = ["resumo"]
        [[table]]
        holds = "unwinds"
        columns = { "Operação" = "contract_id", PU = "premium" }
        [[table]]
        holds = "marks"
        sheet = "Erratas"
        columns = { Errado = "pass over", Certo = "close" }
        defaults = { revision = 1 }
    """
    assert through(mapping, xlsx(sheets)) == ["unwind OP-1/2023-01-05 2023-01-05", "mark PETR4 2023-01-03 close=22.34"]
    assert (read.items[0].record.premium, read.items[1].record.revision, read.warnings) == (Decimal("0.85"), 1, [])


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ('= "strike"  # Up', '= "strik"  # Up', "columns.Strike: unknown field 'strik': did you mean 'strike'"),
        ("monitoring =", "monitorin =", "did you mean 'monitoring'"),
        ('"continuous"  #', '"sometimes"  #', "in its mapping, monitoring: 'sometimes' is none of"),
        ("[table.defaults]", "[table.default]", "did you mean 'defaults'"),
        ("[[table]]", "[[table]", "is not TOML.*line"),
    ],
)
def test_a_mistake_in_a_mapping_is_named(drafted, through, old, new, reason):
    mapping = answered(drafted(desk_book()))
    assert old in mapping
    with pytest.raises(Unreadable, match=reason):
        through(mapping.replace(old, new), desk_book())


def test_any_heading_can_be_written_in_a_draft(drafted):
    odd = ['A "b"', "c\\d\ne", "[x]=#", "Data", "Data"]
    content = xlsx({"S": [[*HEADER, *odd], [*(ROWS[0][name] for name in HEADER), *reversed(odd)]]})
    assert list(tomllib.loads(drafted(content))["table"][0]["columns"])[-5:] == [*odd[:4], "Data (2)"]
