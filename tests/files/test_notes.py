"""One note, in each of the ways in which a desk may write it."""

import openpyxl
import pytest
from scenes import Scene, knock, note, observation
from servers import gatilho

from gatilho.api import FileOptions, replay

DATES = ["2023-07-02", "2024-01-02", "2024-07-02"]
NOTE = note(
    *(observation(when, "6", "80", call) for when, call in zip(DATES, ["100", "100", None], strict=True)),
    memory=True,
    knock_in=knock("70", "final", "misses"),
)
SHARED = "id,holder,writer,trade_date,nominal,quantity,memory,protection,knock_in,knock_in_monitoring,knock_in_at_level"
TERMS = "C,FUND,BANK,2023-01-02,1000,10,yes,0,70,final,misses"
LEVELS, PERIOD = "coupon,coupon_level,call_level", "every,expiry"
ONLY_THE_ID = "C" + "," * 10
IN_ONE_ROW = f"{SHARED},underlying,initial,{LEVELS},{PERIOD}\n{TERMS},PETR4|VALE3,20|50,6,80,100,6M,2024-07-02"
WAYS = {
    "members in one cell": IN_ONE_ROW,
    "with percent signs": IN_ONE_ROW.replace(",6,80,100,6M", ",6%,80%,100%,every six months"),
    "members in columns": f"{SHARED},underlying_1,initial_1,underlying_2,initial_2,underlying_3,{LEVELS},observation_dates\n"
    f"{TERMS},PETR4,20,VALE3,50,,6,80,100,{'|'.join(DATES)}",
    "members in rows": f"{SHARED},underlying,initial,{LEVELS},{PERIOD}\n{TERMS},PETR4,20,6,80,100,semestral,2024-07-02\n"
    f"{ONLY_THE_ID},VALE3,50,,,,,",
    "dates in rows": f"{SHARED},underlying,initial,{LEVELS},observation date\n"
    + "\n".join(
        f"{TERMS},PETR4|VALE3,20|50,6,80,{call},{when}" for when, call in zip(DATES[::-1], ["", 100, 100], strict=True)
    ),
    "in Portuguese": "Contrato;Titular;Emissor;Data de Registro;Valor Nominal;Quantidade;Ativo 1;Preço Inicial 1;Ativo 2;"
    "Preço Inicial 2;Periodicidade;Vencimento;Cupom;Barreira do Cupom;Barreira de Autocall;Memória;Capital Protegido;"
    "Barreira de Knock-in;Verificação do Knock-in;Knock-in no Nível\n"
    "C;FUND;BANK;02/01/2023;1.000,00;10;PETR4;20;VALE3;50;a cada 6 meses;02/07/2024;6;80;100;SIM;0;70;No vencimento;Não dispara",
}


def replayed(tmp_path, text, **options):
    (path := tmp_path / "notes.csv").write_text(text)
    return replay(path, options=FileOptions(**options))


def terms_in(result):
    assert not result.rejects, result.rejects
    (registered,) = result.events
    return registered.terms | {"nominal": float(registered.terms["nominal"])}


EXPECTED = Scene(NOTE).last("registered")["terms"] | {"nominal": 1000}


@pytest.mark.parametrize("way", WAYS)
def test_each_way_gives_the_same_note(tmp_path, way):
    assert terms_in(replayed(tmp_path, WAYS[way])) == EXPECTED


@pytest.mark.parametrize(
    ("right", "wrong", "cause"),
    [
        ("20|50", "20", "has 1 values for 2 members"),
        ("6M", "6", "is no period such as 6M"),
        ("2024-07-02", "2024-09-02", "is not a whole number of periods on"),
        (",80,", ",0.8,", "for 60%, write 60"),
        (",misses", ",", "knock_in_at_level: is required"),
        ("PETR4|VALE3", "PETR4|PETR4", "PETR4 is given twice, with other terms"),
        (",6,80", ",6|6,80", "has 2 values for 3 dates"),
    ],
)
def test_a_bad_note_is_refused_with_its_row_and_its_cause(tmp_path, right, wrong, cause):
    result = replayed(tmp_path, IN_ONE_ROW.replace(right, wrong))
    assert (result.events, result.rejects[0].origin[-2:]) == ([], " 2")
    assert cause in result.rejects[0].reason


@pytest.mark.parametrize(
    "second", [",,,,,,,,,,,VALE3,50,,,,,", f"{ONLY_THE_ID},VALE3,5O,,,,,", "C,OTHER,,,,,,,,,,VALE3,50,,,,,"]
)
def test_a_note_is_never_taken_without_one_of_its_rows(tmp_path, second):
    result = replayed(tmp_path, WAYS["members in rows"].rpartition("\n")[0] + f"\n{second}", partial=True)
    assert (result.events, bool(result.rejects)) == ([], True)


def test_a_desks_own_headings_load_through_a_mapping(tmp_path):
    (mapping := tmp_path / "notes.toml").write_text("""
        [[table]]
        holds = "notes"
        [table.columns]
        Papel = "id"
        Cliente = "holder"
        "Emissão" = "trade_date"
        Unidades = "quantity"
        "Ação" = "underlying"
        "Referência" = "initial"
        Fim = "expiry"
        "Proteção" = "knock_in"
        [table.defaults]
        writer = "BANK"
        nominal = "1000"
        every = "6M"
        coupon = "6"
        coupon_level = "80"
        call_level = "100"
        memory = "yes"
        protection = "0"
        knock_in_monitoring = "final"
        knock_in_at_level = "misses"
    """)
    rows = [f"C;FUND;2023-01-02;10;{member};2024-07-02;70" for member in ("PETR4;20", "VALE3;50")]
    text = "\n".join(["Papel;Cliente;Emissão;Unidades;Ação;Referência;Fim;Proteção", *rows])
    assert terms_in(replayed(tmp_path, text, mapping=mapping)) == EXPECTED


def test_the_template_has_a_sheet_for_notes(tmp_path):
    path = tmp_path / "book.xlsx"
    assert gatilho("template", path).returncode == 0
    workbook, (headings, cells) = openpyxl.load_workbook(path), (line.split(",") for line in IN_ONE_ROW.splitlines())
    sheet, given = workbook["Notes"], dict(zip(headings, cells, strict=True))
    for heading in sheet[1]:
        sheet.cell(2, heading.column, given.pop(heading.value, None))
    workbook.save(path)
    assert (given, terms_in(replay(path))) == ({}, EXPECTED)
