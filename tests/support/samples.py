"""A small file in each format, written from its layout, and the records that it should give."""

import json
from datetime import date

from layouts import bulletin_row, cotahist, cotahist_row, indicator_row

DAY = date(2023, 1, 3)
TAPE = (
    "DataReferencia;CodigoInstrumento;AcaoAtualizacao;PrecoNegocio;QuantidadeNegociada;HoraFechamento;"
    "CodigoIdentificadorNegocio;TipoSessaoPregao;DataNegocio;CodigoParticipanteComprador;CodigoParticipanteVendedor\n"
)


def tape_row(action, price, clock, trade, symbol="BGIV17", day="2017-07-20", buyer=3):
    return f"{day};{symbol};{action};{price};10;{clock};{trade};1;{day};{buyer};120\n"


def price_report(settlement="318.85"):
    figures = f'<MinPric Ccy="BRL">318.1</MinPric><MaxPric>320.8</MaxPric><LastPric>319.5</LastPric><AdjstdQt>{settlement}</AdjstdQt>'
    reports = "".join(
        f'<BizGrp><Document xmlns="urn:bvmf.217.01.xsd"><PricRpt><TradDt><Dt>2025-02-03</Dt></TradDt><SctyId><TckrSymb>{symbol}'
        f"</TckrSymb></SctyId><FinInstrmAttrbts><PrvsAdjstdQt>1</PrvsAdjstdQt>{each}</FinInstrmAttrbts></PricRpt></Document></BizGrp>"
        for symbol, each in (("BGIG25", figures), ("BGIZ25", ""))
    )
    return f'<?xml version="1.0" encoding="utf-8"?><Document xmlns="urn:bvmf.052.01.xsd">{reports}</Document>'


def report(*parts):
    return f'<?xml version="1.0" encoding="utf-8"?><Document xmlns="urn:bvmf.052.01.xsd">{"".join(parts)}</Document>'


CONSOLIDATED = (
    "Status do Arquivo: Final\nRptDt;TckrSymb;SgmtNm;MinPric;MaxPric;TradAvrgPric;LastPric;AdjstdQt;RefPric\n"
    "2023-01-03;PETR4;CASH;22,13;23,1;22,5;22,34;;\n2023-01-03;PETR4T;FORWARD;23;24;23,5;24;;\n"
    "2023-01-03;DOLG23;FINANCIAL;;;;;5482,116;\n2023-01-03;PETRA10;EQUITY CALL;;;;;;0,01\n"
)


def cash_dividends(*rows):
    names = ("typeStock", "corporateAction", "valueCash", "lastDatePriorEx")
    return json.dumps({"results": [dict(zip(names, row, strict=True)) | {"ratio": "1"} for row in rows]})


def supplement(**parts):
    company = {
        part: [{"isinCode": "BRABEVACNOR1", "lastDatePrior": "17/12/2021"} | row for row in rows]
        for part, rows in parts.items()
    }
    return json.dumps([{"cashDividends": [], **company}])


def bulletins(*rows):
    return [
        {"cotacaoVenda": rate, "dataHoraCotacao": f"2023-01-03 {at}:08.1", "tipoBoletim": kind}
        for rate, at, kind in rows
    ]


# By name: the text, the symbol to give, and the records in a few words.
SAMPLES = {
    "json lines": (
        '{"type":"mark","symbol":"PETR4","date":"2023-01-03","close":22.34}\n\n{"type":"day_end","date":"2023-01-03"}\n',
        None,
        ["mark PETR4 2023-01-03 close=22.34", "day_end 2023-01-03"],
    ),
    "json array": ('[\n {"type": "day_end",\n  "date": "2023-01-03"}\n]', None, ["day_end 2023-01-03"]),
    "plain marks": (
        "symbol,date,high,low,close,settlement\nPETR4,2023-01-03,23.10,22.13,22.34,\nDOLG23,2023-01-03,,,,5.376\n",
        None,
        ["mark PETR4 2023-01-03 high=23.10 low=22.13 close=22.34", "mark DOLG23 2023-01-03 settlement=5.376"],
    ),
    "plain trades": (
        "symbol,time,price\nPETR4,2023-01-03T10:07:00.120-03:00,23.10\n",
        None,
        ["quote PETR4 2023-01-03T10:07:00.120000-03:00 price=23.10"],
    ),
    "cotahist": (
        "".join(cotahist([
            cotahist_row("PETR4", DAY, 2310, 2213, 2234, distribution=207),
            cotahist_row("PETR4F", DAY, 1, 1, 1, market="020"),
            cotahist_row("TNLP4", DAY, 2500, 2400, 2455, lot=1000),
        ])),
        None,
        [
            "mark PETR4 2023-01-03 high=23.10 low=22.13 close=22.34 distribution=207",
            "mark TNLP4 2023-01-03 high=0.02500 low=0.02400 close=0.02455 distribution=100",
        ],
    ),
    "bd_final": (
        bulletin_row("DI1F24", DAY, 8585, 8520, 8545, 9642929, (3, 2)) + bulletin_row("BGIF24", DAY, 0, 0, 0, 13011)
        + bulletin_row("DOLF24C005450", DAY, 0, 0, 0, 0),
        None,
        ["mark DI1F24 2023-01-03 high=8.585 low=8.520 close=8.545 settlement=96429.29", "mark BGIF24 2023-01-03 settlement=130.11"],
    ),
    "indic": (
        indicator_row("RTIDI-09", DAY, 23942631, 2) + indicator_row("RTISE-05", DAY, 1, 2) + indicator_row("IAETH-AV-R$/M3", DAY, 12345, 1),
        None,
        ["mark INDEX:IDI 2023-01-03 close=239426.31", "mark IA:ETH-AV-R$/M3 2023-01-03 close=1234.5"],
    ),
    "price report": (price_report(), None, ["mark BGIG25 2025-02-03 high=320.8 low=318.1 close=319.5 settlement=318.85"]),
    "index report": (
        report(
            "<IndxRpt><TradDt><Dt>2021-04-23</Dt></TradDt>",
            *(f"<IndxInf><SctyInf><SctyId><TckrSymb>{name}</TckrSymb></SctyId><MinPric>1.1</MinPric><MaxPric>3.3</MaxPric>"
              "<PrvsDayClsgPric>9</PrvsDayClsgPric><ClsgPric>2.2</ClsgPric></SctyInf><SttlmVal>7</SttlmVal></IndxInf>" for name in ("IBOV", "IBXL")),
            "<IOPVInf><SctyId><TckrSymb>BOVA</TckrSymb></SctyId><ClsgPric>116</ClsgPric></IOPVInf></IndxRpt>",
        ),
        None,
        [f"mark {name} 2021-04-23 high=3.3 low=1.1 close=2.2" for name in ("IBOV", "IBXL")],
    ),
    "consolidated trades": (
        CONSOLIDATED, None, ["mark PETR4 2023-01-03 high=23.1 low=22.13 close=22.34", "mark DOLG23 2023-01-03 settlement=5482.116"],
    ),
    "profit days with no header": (
        "WDOFUT;11/08/2023;4.894,000;4.928,500;4.881,000;4.926,000;1,00;2.551\n", None,
        ["mark WDOFUT 2023-08-11 high=4928.500 low=4881.000 close=4926.000"],
    ),
    "profit hours with no header": (
        "PETR4;30/12/2025;17:00:00;30,93;30,96;30,82;30,82;175515252,00;5686700\n", None,
        ["quote PETR4 2025-12-30T17:00:00-03:00 high=30.96 low=30.82"],
    ),
    "yfinance": (
        "Price,Close,High,Low,Open,Volume\nTicker,PETR4.SA,PETR4.SA,PETR4.SA,PETR4.SA,PETR4.SA\nDate,,,,,\n"
        "2023-01-03,22.34000015258789,23.100000381469727,22.1299991607666,22.9,96750300\n",
        None,
        ["mark PETR4 2023-01-03 high=23.1 low=22.13 close=22.34"],
    ),
    "yfinance minutes": (
        "Price,Close,High,Low\nTicker,PETR4.SA,PETR4.SA,PETR4.SA\nDatetime,,,\n2023-01-03 13:05:00+00:00,22.5,22.75,22.25\n",
        None,
        ["quote PETR4 2023-01-03T13:05:00Z high=22.75 low=22.25"],
    ),
    "bloomberg": ("Dates,PX_HIGH,PX_LOW,PX_LAST\n2023-01-03,23.1,22.13,22.34\n", "PETR4", ["mark PETR4 2023-01-03 high=23.1 low=22.13 close=22.34"]),
    "cepea": ("Boi | INDICADOR CEPEA\nData;Valor\n03/01/2023;286,85\n", "CEPEA:BOI", ["mark CEPEA:BOI 2023-01-03 close=286.85 settlement=286.85"]),
    "unwinds": ("id,contract_id,date,quantity,premium\nU-1,A,2023-01-10,4000,0.85\n", None, ["unwind U-1 2023-01-10"]),
    "corporate actions": ("Ativo;Data Ex;Provento;Valor\nABEV3;20/12/2021;JCP;0,4702\n", None, ["corporate_action ABEV3 2021-12-20 interest=0.4702"]),
    "book": (
        "Contrato;Classe;Ativo;Tipo de Opção;Quantidade;Data de Registro;Vencimento;Strike;Tipo Barreira;Forma de Disparo;Trigger Out (%)\n"
        "A;Ação;PETR4;Call;10.000;02/01/2023;17/01/2023;R$ 23,00;Up and Out;Contínuo;105\n",
        None,
        ["contract A"],
    ),
    "trade tape": (
        TAPE + tape_row(0, "132,700", "090000004", 10) + tape_row(0, "999,000", "100000000", 20) + tape_row(0, "132,700", "090000004", 30)
        + tape_row(2, "999,000", "110000000", 20) + tape_row(2, "132,700", "090000004", 30),
        None,
        ["quote BGIV17 2017-07-20 2017-07-20T09:00:00.004000-03:00 price=132.700 trade_id=10", "bust BGIV17 2017-07-20 2017-07-20T10:00:00-03:00 price=999.000 trade_id=20", "bust BGIV17 2017-07-20 trade_id=30"],
    ),
    "trade tape after hours": (
        TAPE + tape_row(0, "34,050", "171000000", 10, day="2018-01-03").replace("01-03", "01-02", 1),
        None,
        ["quote BGIV17 2018-01-03 2018-01-02T17:10:00-02:00 price=34.050 trade_id=10"],
    ),
    "plain trades with ids": (
        "symbol,time,price,date,trade_id\nCCMH18,2018-01-02T17:10:00-02:00,34.05,2018-01-03,1230\n",
        None,
        ["quote CCMH18 2018-01-03 2018-01-02T17:10:00-02:00 price=34.05 trade_id=1230"],
    ),
    "index grid": (
        "IBOVESPA - 2022\nDia;Jan;Fev;Mar;Abr;Mai;Jun;Jul;Ago;Set;Out;Nov;Dez\n\n1;;113.228,31;;;;;;;;;;\nMÍNIMO;1,00;;;;;;;;;;;\n",
        None,
        ["mark IBOV 2022-02-01 close=113228.31"],
    ),
    "di reply": (
        '{"taxa":"13,65","dataTaxa":"07/12/2022","indice":"37.558,60","dataIndice":"08/12/2022"}',
        None,
        ["mark RATE:DI 2022-12-07 close=13.65", "mark INDEX:DI 2022-12-08 close=37558.60"],
    ),
    "cash dividends": (
        cash_dividends(*[("ON", "JRS CAP PROPRIO", "0,06", "23/12/2021")] * 2, ("PN", "DIVIDENDO", "9", "23/12/2021")),
        "ABEV3",
        ["corporate_action ABEV3 2021-12-27 interest=0.06 interest=0.06"],
    ),
    "share events": (
        supplement(stockDividends=[{"label": "GRUPAMENTO", "factor": "0,10000"}, {"label": "DESDOBRAMENTO", "factor": "300,00"}]),
        None,
        ["corporate_action ABEV3 2021-12-20 reverse_split=0.1 split=300"],
    ),
    "olinda csv": (
        'cotacaoCompra,cotacaoVenda,dataHoraCotacao\n"5,375","5,376",2023-01-03 13:04:00.0\n',
        None,
        ["mark PTAX:USD 2023-01-03 close=5.376"],
    ),
    "olinda json": (
        json.dumps({"value": [row | {"paridadeVenda": 1.05} for row in bulletins(
            (5.71, "10:03", "Abertura"), (5.72, "11:03", "Intermediário"), (5.73, "12:03", "Intermediário"), (5.74, "13:03", "Fechamento PTAX"),
        )]}),
        "PTAX:EUR",
        [f"mark PTAX:EUR{name} 2023-01-03 close=5.7{n}" for n, name in enumerate(("@opening", "@intermediate_1", "@intermediate_2", ""), 1)],
    ),
    "ptax closing": ("07/04/2016;978;B;EUR;4,19760000;4,19870000;1,13710000;1,13720000\n", None, ["mark PTAX:EUR 2016-04-07 close=4.19870000"]),
    "ptax period": ("02122024;220;A;USD;6,0628;6,0634;1,0000;1,0000\n", None, ["mark PTAX:USD 2024-12-02 close=6.0634"]),
    "sgs json": ('[{"data":"02/08/2021","valor":"5.138"}]', "PTAX:USD", ["mark PTAX:USD 2021-08-02 close=5.138"]),
    "sgs daily rate": ('"data";"valor"\n"02/01/2023";"0,050788"\n', "RATE:SELIC", ["mark RATE:SELIC 2023-01-02 close=13.65"]),
    "sgs named": ("Data;12 - Taxa de juros - CDI - % a.d.\n02/01/2023;0,050788\nFonte;Cetip\n", None, ["mark RATE:DI 2023-01-02 close=13.65"]),
    "selic table": (
        "Lista;20000701;20140325;\nData;Taxa (%a.a.);Fator diário;Média;\n03/07/2000;17,26;1,00063204;0,00;\n",
        None,
        ["mark RATE:SELIC 2000-07-03 close=17.26"],
    ),
    "metatrader days": (
        "<DATE>\t<OPEN>\t<HIGH>\t<LOW>\t<CLOSE>\t<TICKVOL>\n2015.01.02\t9.06\t9.07\t8.48\t8.49\t39388\n",
        "PETR4",
        ["mark PETR4 2015-01-02 high=9.07 low=8.48 close=8.49"],
    ),
    "metatrader minutes": (
        "<DATE>\t<TIME>\t<OPEN>\t<HIGH>\t<LOW>\t<CLOSE>\t<TICKVOL>\n2018.01.02\t10:05:00\t9.06\t9.07\t8.48\t8.49\t3\n",
        "PETR4",
        ["quote PETR4 2018-01-02T10:05:00-02:00 high=9.07 low=8.48"],
    ),
    "metatrader ticks": (
        "<DATE>\t<TIME>\t<BID>\t<ASK>\t<LAST>\t<VOLUME>\n2020.08.11\t06:00:01.447\t81.77\t82.12\t\t\n2020.08.11\t10:10:29.830\t\t\t82.70\t500\n",
        "MGLU3",
        ["quote MGLU3 2020-08-11T10:10:29.830000-03:00 price=82.70"],
    ),
    "profit": (
        "Ativo;Data;Abertura;Máximo;Mínimo;Fechamento;Volume;Quantidade\nWDOFUT;11/08/2023;4.894,000;4.928,500;4.881,000;4.926,000;1,00;2.551\n",
        None,
        ["mark WDOFUT 2023-08-11 high=4928.500 low=4881.000 close=4926.000"],
    ),
    "yahoo": (
        "Date,Open,High,Low,Close,Adj Close,Volume\n2017-12-11,15.48,15.57,15.37,15.38,6.77,2\n2017-12-12,null,null,null,null,null,null\n",
        "PETR4",
        ["mark PETR4 2017-12-11 high=15.57 low=15.37 close=15.38"],
    ),
    "investing": (
        '"Data","Último","Abertura","Máxima","Mínima","Vol.","Var%"\n"11.03.2021","114.984","112.782","115.127","112.776","12,09M","1,96%"\n',
        "IBOV",
        ["mark IBOV 2021-03-11 high=115127 low=112776 close=114984"],
    ),
    "investing in english": (
        '"Date","Price","Open","High","Low","Vol.","Change %"\n"03/15/2021","114,984","112,782","115,127","112,776","12.09M","1.96%"\n',
        "IBOV",
        ["mark IBOV 2021-03-15 high=115127 low=112776 close=114984"],
    ),
}  # fmt: skip
