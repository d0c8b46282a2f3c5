"""The columns of a book of contracts: our field names, and B3's Portuguese terms."""

from typing import Literal, NamedTuple

from ..text import folded

Kind = Literal["text", "symbol", "word", "number", "level", "date", "flag", "dates", "numbers"]


class Column(NamedTuple):
    field: str
    kind: Kind
    portuguese: str
    help: str
    also: str = ""

    @property
    def heading(self) -> str:
        return _HEADINGS.get(self.field) or self.field.rpartition(".")[2]


_HEADINGS = {
    "barrier.start": "barrier_start",
    "barrier.end": "barrier_end",
    "average.dates": "average_dates",
    "average.weights": "average_weights",
    "costs.holder": "holder_costs",
    "costs.writer": "writer_costs",
}

COLUMNS = (
    Column("id", "text", "Código do Contrato", "Your name for the contract", "contrato,codigo,codigo if,contract id"),
    Column("asset", "word", "Classe", "The kind of underlying", "classe do ativo,tipo de ativo,classe do indexador"),
    Column("underlying", "symbol", "Ativo Subjacente", "PETR4, IBOV, USD/BRL", "ativo,ativo objeto,indexador,symbol"),
    Column("right", "word", "Tipo de Opção", "Call or put", "tipo da opcao,call put,opcao"),
    Column("strike", "number", "Preço de Exercício", "Up to 8 decimals", "paridade de exercicio,preco exercicio"),
    Column("quantity", "number", "Quantidade", "For a parity, in its base currency", "valor base,qtd,qtde"),
    Column("trade_date", "date", "Data de Registro", "", "data de inicio,data da operacao,data de negociacao"),
    Column("expiry", "date", "Data de Vencimento", "An open day of the contract's calendar", "vencimento"),
    Column("holder", "text", "Titular", "Pays the premium"),
    Column("writer", "text", "Lançador", "Pays the exercise and the rebate"),
    Column("book", "text", "Carteira", "For filtering", "livro"),
    Column("style", "word", "Tipo de Exercício", "European unless given", "estilo,modelo"),
    Column("premium", "number", "Prêmio Unitário", "Reais an option", "premio"),
    Column("premium_date", "date", "Data de Pagamento do Prêmio", "Default: the next banking day", "data do premio"),
    Column("limit", "number", "Limitador", "Above a call's strike, below a put's", "limite"),
    Column("barrier.direction", "word", "Tipo de Disparo", "ALTA fires at or above, BAIXA at or below"),
    Column("barrier.monitoring", "word", "Forma de Disparo", "CONTINUO: high and low. DISCRETO: close"),
    Column("barrier.knock_in", "level", "Trigger In", ""),
    Column("barrier.knock_out", "level", "Trigger Out", ""),
    Column("barrier.proportional", "flag", "Trigger Proporção", "Levels are percentages of the strike", "proporcao"),
    Column("barrier.start", "date", "Início da Barreira", "Default: the day after the trade", "start"),
    Column("barrier.end", "date", "Fim da Barreira", "Default: the last price day", "end"),
    Column("alert_within", "level", "Alerta de Proximidade", "Percent short of a level"),
    Column("rebate", "number", "Rebate", "Reais an option", "valor do rebate,rebate unitario"),
    Column("rebate_at", "word", "Pagamento do Rebate", "At expiry, or at the hit"),
    Column("average.dates", "dates", "Datas de Verificação", "Several, with | between", "dates,averaging dates"),
    Column("average.weights", "numbers", "Pesos", "One a date, with | between", "weights"),
    Column("quote_lag", "number", "Defasagem da Cotação", "Days before a verification date"),
    Column("settlement_lag", "number", "Prazo de Liquidação", "Banking days; default 1"),
    Column("adjust_fixings", "word", "Ajuste das Cotações", "Equity: what adjusts past fixings"),
    Column("missing_price", "word", "Cotação Ausente", "Parity or commodity: wait, or take the last"),
    Column("calendar", "text", "Calendário", "Foreign index or commodity: XNYS, CMES"),
    Column("source", "word", "Fonte de Informação", "Parity", "fonte"),
    Column("bulletin", "word", "Boletim", "Which PTAX"),
    Column("currency", "text", "Moeda", "Commodity: default BRL", "moeda negociada"),
    Column("price_kind", "word", "Tipo de Cotação", "Commodity: settlement or close"),
    Column("conversion", "word", "Conversão", "Commodity in a foreign currency"),
    Column("quanto_rate", "number", "Cotação para Opção Quanto", "Reais a unit of the currency"),
    Column("series", "text", "Série", "Listed: DOLFHBB, DOLH25C005450", "codigo de negociacao"),
    Column("multiplier", "number", "Multiplicador", "Listed: default 50 for DOL, 1 for IDI"),
    Column("costs.holder", "word", "Custos do Titular", "Listed: asks for operating costs"),
    Column("costs.writer", "word", "Custos do Lançador", "Listed: asks for operating costs"),
    Column("costs.reference_rate", "level", "Taxa Referencial", "IDI costs: percent a year"),
    Column("costs.paired_exercise", "flag", "Exercício Casado", "Listed costs"),
)

FIELD_OF = {
    folded(name): column.field
    for column in COLUMNS
    for name in (column.field, column.heading, column.portuguese, *filter(None, column.also.split(",")))
}
_NOTES = "type note notes comment comments remark remarks description obs observacao observacoes nota notas descricao"
IGNORED = {*_NOTES.split(), "comentario", "comentarios"}

_PARTY = {"standard": "normal", "member": "socio efetivo", "institutional": "institucional"}
WORDS: dict[str, dict[str, str]] = {
    "asset": {
        "equity": "acao,acoes",
        "index": "indice,indice de bolsa",
        "foreign_index": "indice internacional",
        "rate_index": "indice di,indice selic,indice de juros",
        "fx": "cambio,paridade,paridades,moeda,taxa de cambio",
        "commodity": "mercadoria,mercadorias",
        "listed": "listada",
    },
    "right": {"call": "compra,opcao de compra", "put": "venda,opcao de venda"},
    "style": {"european": "europeia,europeu", "american": "americana,americano"},
    "barrier.direction": {"up": "alta", "down": "baixa"},
    "barrier.monitoring": {"continuous": "continuo,continua", "discrete": "discreto,discreta"},
    "rebate_at": {"expiry": "vencimento,no vencimento", "hit": "disparo,no disparo"},
    "adjust_fixings": {"share_events": "eventos em acoes", "all": "todos", "none": "nenhum"},
    "missing_price": {"pending": "pendente", "last": "ultima"},
    "source": {
        "ptax": "sisbacen",
        "ptax_feeder": "sisbacen feeder",
        "feeder_cross": "feeder com cross rate",
        "feeder": "feeder sem cross rate",
        "spot": "",
    },
    "bulletin": {
        "closing": "fechamento",
        "opening": "abertura",
        **{f"intermediate_{n}": f"intermediario {n}" for n in (1, 2, 3)},
    },
    "price_kind": {"settlement": "ajuste", "close": "fechamento"},
    "conversion": {"at_expiry": "no vencimento", "quanto": "", "in_reais": "em reais"},
    "costs.holder": _PARTY,
    "costs.writer": _PARTY,
}
FLAGS = {
    **dict.fromkeys(("true", "yes", "y", "sim", "s", "verdadeiro", "1", "x"), True),
    **dict.fromkeys(("false", "no", "nao", "n", "falso", "0"), False),
}


def word_for(field: str, typed: str) -> str:
    """Translate a value typed in English or Portuguese into the value that a record uses."""
    for word, portuguese in WORDS[field].items():
        if folded(typed) in {folded(name) for name in (word, *portuguese.split(",")) if name}:
            return word
    choices = (word + (f" ({pt.split(',')[0]})" if pt else "") for word, pt in WORDS[field].items())
    raise ValueError(f"{typed[:60]!r} is none of {', '.join(choices)}")
