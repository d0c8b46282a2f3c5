"""A desk's own workbook: its headings, its side of each trade, and the barrier in words."""

from datetime import date

from workbooks import xlsx

HEADER = ["Nº Operação", "Trader", "Cliente", "Compra/Venda", "Ativo", "Tipo", "Data Operação", "Vencimento"]
HEADER += ["Quantidade", "Strike", "Prêmio", "Tipo Barreira", "Barreira", "Rebate", "Notional"]
_DAYS = date(2023, 1, 2), date(2023, 1, 17)
ROWS = [
    dict(zip(HEADER, cells, strict=True))
    for cells in (
        ("OP-1", "T1", "Fundo Alfa", "Compra", "PETR4", "Call", *_DAYS, 10_000, "R$ 23,00", 0.3, "Up and Out", "105%", 0.1, 230_000),
        ("OP-2", "T2", "Fundo Beta", "Venda", "VALE3", "Put", *_DAYS, 5_000, 25, 0.6, "Down and In", 22.5, None, 125_000),
    )
]  # fmt: skip
_ANSWERS = {
    "we": "Banco",
    "percent_of": "strike",
    '"Compra"': "we_buy",
    '"Venda"': "we_sell",
    "monitoring": "continuous",
}


def desk_book(rows=ROWS, header=HEADER):
    return xlsx(
        {"Posição": [["Mesa de opções"], [], header, *([row.get(name) for name in header] for row in rows), ["TOTAL"]]}
    )


def answered(draft):
    for key, answer in _ANSWERS.items():
        draft = draft.replace(f'{key} = "?"', f'{key} = "{answer}"')
    return draft
