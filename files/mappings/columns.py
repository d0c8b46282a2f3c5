"""The columns of a desk's tables: our field names, and B3's Portuguese terms."""

import re
from typing import Literal, NamedTuple

from ...models import limits
from ..text import folded

Kind = Literal["text", "symbol", "word", "number", "level", "date", "flag", "dates", "numbers", "levels", "symbols"]


class Column(NamedTuple):
    field: str
    kind: Kind
    portuguese: str
    help: str
    also: str = ""

    @property
    def heading(self) -> str:
        if self.field.startswith(("knock_in.", "knock_out.")):
            return self.field.removesuffix(".level").replace(".", "_")
        if self.field.startswith(("opening.", "references.")):
            return self.field.replace("opening.", "opening_")
        return _HEADINGS.get(self.field) or self.field.rpartition(".")[2]


SLOTS = {"up_in": "In de Alta", "down_in": "In de Baixa", "up_out": "Out de Alta", "down_out": "Out de Baixa"}
"""The barriers that a contract can have side by side, in the order in which a row lists them."""

_REFERENCE = re.compile(r"references\.[^.]+")
_HEADINGS = {
    "barrier.start": "barrier_start",
    "barrier.end": "barrier_end",
    "average.dates": "average_dates",
    "average.weights": "average_weights",
    "average.start": "average_start",
    "average.end": "average_end",
    "strip.dates": "strip_dates",
    "schedule.dates": "observation_dates",
    "schedule.every_months": "every",
    "schedule.first": "first_observation",
    "schedule.last": "expiry",
    "member.symbol": "underlying",
    "costs.holder": "holder_costs",
    "costs.writer": "writer_costs",
}

COLUMNS = (
    Column("id", "text", "Código do Contrato", "Your name for the contract", "contrato,codigo,codigo if,contract id"),
    Column("asset", "word", "Classe", "The kind of underlying", "classe do ativo,tipo de ativo,classe do indexador"),
    Column("underlying", "symbol", "Ativo Subjacente", "PETR4, IBOV, USD/BRL", "ativo,ativo objeto,indexador,symbol"),
    Column("right", "word", "Tipo de Opção", "Call or put", "tipo da opcao,call put,opcao"),
    Column("strike", "level", "Preço de Exercício", "Up to 8 decimals", "paridade de exercicio,preco exercicio"),
    Column("quantity", "number", "Quantidade", "For a parity, in its base currency", "valor base,qtd,qtde"),
    Column("trade_date", "date", "Data de Registro", "", "data de inicio,data da operacao,data de negociacao"),
    Column("expiry", "date", "Data de Vencimento", "An open day of the contract's calendar", "vencimento"),
    Column("holder", "text", "Titular", "Pays the premium"),
    Column("writer", "text", "Lançador", "Pays the exercise and the rebate"),
    Column("book", "text", "Carteira", "For filtering", "livro"),
    Column("style", "word", "Tipo de Exercício", "European unless given", "estilo,modelo"),
    Column("premium", "number", "Prêmio Unitário", "Reais an option", "premio"),
    Column("premium_date", "date", "Data de Pagamento do Prêmio", "Default: the next banking day", "data do premio"),
    Column("limit", "level", "Limitador", "Above a call's strike, below a put's", "limite"),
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
    Column("payoff", "word", "Tipo de Payoff", "Vanilla unless given"),
    Column("payout", "number", "Pagamento Fixo", "Digital or touch: reais an option"),
    Column("at_strike", "word", "No Preço de Exercício", "Digital: whether a price exactly at the strike pays"),
    Column("percent_of", "date", "Data de Fixação", "The strike, limit and levels are percentages of this day's price"),
    Column("corporate_actions", "word", "Proteção contra Proventos", "Equity: adjust (SIM) unless given"),
    Column("average.start", "date", "Início da Média", "With average_end: every open day, in place of dates"),
    Column("average.end", "date", "Fim da Média", ""),
    Column("strip.dates", "dates", "Datas do Acumulador", "Strip: several, with | between. The last is the expiry"),
    Column("strip.leverage", "number", "Alavancagem", "Strip: multiplies the holder's losses"),
    Column("strip.target", "number", "Meta", "Strip: it ends when the holder has gained this many reais"),
    Column("strip.at_target", "word", "Pagamento na Meta", "Strip: what the last fixing pays"),
    Column("structure", "text", "Código da Estrutura", "The same on all the legs of one structure", "structure id"),
    Column("structure_name", "text", "Nome da Estrutura", "Collar, fence"),
    Column("product", "text", "Código do Produto", "What was sold to many clients", "product id,product code"),
    Column("references.b3", "text", "Registro B3", "B3's code. Any other code goes under references.NAME"),
    Column("opening.date", "date", "Data da Migração", "The old system's last day"),
    Column("opening.terms", "word", "Termos da Migração", "Whether the row has the terms of the trade or of that day"),
    Column("opening.knocked_in", "date", "Knock-in Anterior", "With as_of_date: the day, if it had knocked in"),
    Column("opening.knocked_out", "date", "Knock-out Anterior", "With as_of_date: the day, if it had knocked out"),
    Column("opening.fixings", "numbers", "Cotações Anteriores", "With as_of_date: an average's past prices, in order"),
    Column("opening.accumulated", "number", "Acumulado Anterior", "With as_of_date: reais gained towards a target"),
    *(
        column
        for slot, name in SLOTS.items()
        for column in (
            Column(slot, "level", f"Trigger {name}", "One of several barriers, in place of knock_in and knock_out"),
            Column(f"{slot}_monitoring", "word", f"Forma de Disparo {name}", "Default: the row's monitoring"),
            Column(f"{slot}_proportional", "flag", f"Proporção {name}", "Default: the row's proportional"),
            Column(f"{slot}_start", "date", f"Início {name}", "Default: the row's barrier_start"),
            Column(f"{slot}_end", "date", f"Fim {name}", "Default: the row's barrier_end"),
            Column(f"{slot}_at_level", "word", f"No Nível {name}", "Whether a price exactly at the level fires it"),
        )
    ),
)

DESK_COLUMNS = (
    Column("barrier_type", "word", "Tipo de Barreira", "Direction and kind in one cell: Up and Out", "tipo barreira"),
    Column("barrier_level", "level", "Nível da Barreira", "The level that barrier_type describes", "barreira"),
    Column("side", "word", "", "we_buy or we_sell the option"),
    Column("counterparty", "text", "", "The party that is not us"),
)
"""How desks write terms that a record spells otherwise."""

_WHO_AND_WHY = (
    Column("by", "text", "Responsável", "Who sends it", "por,usuario"),
    Column("why", "text", "Motivo", ""),
)
_SYMBOL = Column("symbol", "symbol", "Ativo", "", "ticker,papel,codigo,underlying")
_REVISION = Column("revision", "number", "Revisão", "Higher than that of the figures it replaces", "rev")


class TableKind(NamedTuple):
    """What a table holds, and the columns that it may have."""

    name: str
    columns: tuple[Column, ...]
    required: tuple[str, ...]
    passed_over: str = ""
    """The folded headings of our own export, which may come back with the table."""

    def by_heading(self) -> dict[str, Column]:
        """The column for each folded heading that needs no mapping."""
        return {
            folded(name): column
            for column in self.columns
            for name in (column.field, column.heading, column.portuguese, *column.also.split(","))
            if name and column.portuguese
        }

    def by_name(self) -> dict[str, Column]:
        """The column for each name that a mapping may use."""
        return _ByName({name: column for column in self.columns for name in (column.field, column.heading)})


class _ByName(dict[str, Column]):
    """A desk names its references itself, so where one kind of them is known, any other is."""

    def __contains__(self, name: object) -> bool:
        return super().__contains__(name) or bool(_REFERENCE.fullmatch(str(name)) and self.get("references.b3"))

    def __missing__(self, name: str) -> Column:
        if name not in self:
            raise KeyError(name)
        return Column(name, "text", "", "")


CONTRACTS = TableKind(
    "contracts",
    COLUMNS + DESK_COLUMNS,
    ("id", "asset", "underlying", "right", "strike", "quantity", "trade_date", "expiry"),
)
_OF_ANY_CONTRACT = {each.field: each for each in COLUMNS}
MEMBER_COLUMNS = (
    Column(
        "member.symbol",
        "symbols",
        "Ativo Subjacente",
        "Several with | between, or a row for each",
        "ativo,ativos,ativo objeto,symbol,member,members,underlyings",
    ),
    Column(
        "member.initial",
        "numbers",
        "Preço Inicial",
        "One for each. Default: the close of the strike date",
        "initial price,valor inicial",
    ),
    Column("member.weight", "levels", "Peso", "One for each, in a weighted basket", "pesos,weights"),
    Column("member.asset", "word", "Classe", "Default: index for IBOV, and else equity", "classe do ativo"),
    Column("member.calendar", "text", "Calendário", "A foreign member's exchange: XNYS"),
)
"""They may also stand side by side, each with its member's number: `underlying_2`, `Preço Inicial 2`."""
NOTE_COLUMNS = (
    *(_OF_ANY_CONTRACT[name] for name in ("id", "holder")),
    Column("writer", "text", "Emissor", "Pays the coupons and the redemption", "issuer,lancador"),
    *(_OF_ANY_CONTRACT[name] for name in ("book", "trade_date")),
    Column("strike_date", "date", "Data de Fixação", "Its closes are the initial prices. Default: the trade date"),
    Column("nominal", "number", "Valor Nominal", "Reais a note", "valor nominal unitario"),
    Column("quantity", "number", "Quantidade", "Of notes", "qtd,qtde"),
    Column("premium", "number", "Preço de Emissão", "Reais a note", "issue price"),
    _OF_ANY_CONTRACT["premium_date"],
    *MEMBER_COLUMNS,
    Column("basket", "word", "Cesta", "Whose performance counts. The worst unless given", "tipo de cesta"),
    Column(
        "schedule.every_months",
        "text",
        "Periodicidade",
        "Such as 6M, every six months or semestral",
        "frequency,frequencia",
    ),
    Column("schedule.first", "date", "Primeira Observação", "Default: one period after the strike date"),
    Column(
        "schedule.last",
        "date",
        "Data de Vencimento",
        "The final observation",
        "vencimento,final observation,observacao final",
    ),
    Column(
        "schedule.dates",
        "dates",
        "Datas de Observação",
        "In place of a period: several with | between, or a row for each",
        "observation date,data de observacao",
    ),
    Column("schedule.coupon", "levels", "Cupom", "Percent a date, not a year. One for all the dates, or one for each"),
    Column(
        "schedule.coupon_level",
        "levels",
        "Barreira do Cupom",
        "Percent. Without one, the coupon is always due",
        "coupon barrier",
    ),
    Column(
        "schedule.call_level",
        "levels",
        "Barreira de Autocall",
        "Percent. The final observation has none",
        "autocall,autocall level",
    ),
    Column("schedule.first_call", "date", "Primeiro Autocall", "No earlier date can call the note"),
    Column(
        "schedule.pay_dates",
        "dates",
        "Datas de Pagamento",
        "One for each date, if the lag does not give them",
        "pay date,data de pagamento",
    ),
    Column("memory", "flag", "Memória", "A missed coupon is paid with the next one that is due"),
    Column("protection", "level", "Capital Protegido", "Percent: 100 for full protection, 0 for none", "protecao"),
    Column("participation", "level", "Participação", "Percent of the rise above the strike"),
    Column("strike", "level", "Nível de Exercício", "Percent; default 100"),
    Column("cap", "level", "Limitador", "Percent: 140 for a rise of 40% at most", "limite"),
    *(
        column
        for kind, name in (("knock_in", "Knock-in"), ("knock_out", "Knock-out"))
        for column in (
            Column(f"{kind}.level", "level", f"Barreira de {name}", "Percent"),
            Column(f"{kind}.monitoring", "word", f"Verificação do {name}", "Final, discrete (closes) or continuous"),
            Column(f"{kind}.at_level", "word", f"{name} no Nível", "Whether exactly the level fires it"),
        )
    ),
    Column("knock_out.rebate", "level", "Rebate", "Percent, in place of the gain", "rebate"),
    Column(
        "note.corporate_actions",
        "word",
        "Ajuste por Proventos",
        "What adjusts an initial price. Share events unless given",
    ),
    *(_OF_ANY_CONTRACT[name] for name in ("settlement_lag", "product", "references.b3", "opening.date")),
    *(_OF_ANY_CONTRACT[name] for name in ("opening.terms", "opening.knocked_in", "opening.knocked_out")),
    Column("opening.missed", "level", "Cupons Não Pagos", "With as_of_date: the percent that memory still owes"),
)


def _numbered(column: Column, number: int) -> Column:
    also = ",".join(f"{each} {number}" for each in column.also.split(",") if each)
    field = f"member_{number}.{column.field.partition('.')[2]}"
    _HEADINGS[field] = f"{column.heading}_{number}"
    return Column(field, column.kind, f"{column.portuguese} {number}", "", also)


NOTES = TableKind(
    "notes",
    (*NOTE_COLUMNS, *(_numbered(each, n) for n in range(1, limits.NOTE_MEMBERS + 1) for each in MEMBER_COLUMNS)),
    ("id", "trade_date", "nominal", "quantity", "member.symbol", "protection"),
)
UNWINDS = TableKind(
    "unwinds",
    (
        Column("id", "text", "Código da Antecipação", "Default: made from the contract and the date", "unwind id"),
        Column("contract_id", "text", "Contrato", "", "contract,codigo do contrato"),
        Column("date", "date", "Data da Antecipação", "", "data,unwind date,data de antecipacao,data antecipacao"),
        Column("quantity", "number", "Quantidade Antecipada", "", "quantidade,qtd,qtde,unwound quantity"),
        Column(
            "premium",
            "number",
            "Prêmio da Antecipação",
            "Reais an option",
            "premio,premio unitario,premio de antecipacao",
        ),
        Column("paid_by", "word", "Pagador do Prêmio", "The writer unless given", "pago por"),
        Column("payer", "text", "Parte Pagadora", "A party's name, in place of paid_by", "pagador"),
        *_WHO_AND_WHY,
    ),
    ("contract_id", "date", "quantity", "premium"),
)
CORPORATE_ACTIONS = TableKind(
    "corporate_actions",
    (
        _SYMBOL,
        Column("ex_date", "date", "Data Ex", ""),
        Column("cum_date", "date", "Data Com", "The session before the ex-date"),
        Column("kind", "word", "Provento", "", "evento,tipo,tipo de provento,tipo de evento,event"),
        Column("value", "level", "Valor", "Reais a share, or a share event's percentage or multiplier"),
        Column("tax", "level", "Imposto", "Percent", "ir"),
        Column("ratio", "number", "Proporção", "Subscription: new shares for each one"),
        Column("issue_price", "number", "Preço de Emissão", "Subscription"),
        Column("cum_price", "number", "Preço Com", "Subscription"),
        _REVISION,
        *_WHO_AND_WHY,
    ),
    ("symbol", "kind"),
)
MARKS = TableKind(
    "marks",
    (
        _SYMBOL,
        Column("date", "date", "Data", ""),
        Column("high", "number", "Máxima", "", "maximo"),
        Column("low", "number", "Mínima", "", "minimo"),
        Column("close", "number", "Fechamento", ""),
        Column("settlement", "number", "Ajuste", ""),
        _REVISION,
    ),
    ("symbol", "date"),
)
RESULTS = TableKind(
    "instruction_results",
    (
        Column("instruction", "text", "Instrução", "", "instruction id"),
        Column("state", "word", "Situação", "Empty while the bank has not answered", "status,estado,result,resultado"),
        Column("reference", "text", "Referência", "The bank's", "bank reference,autenticacao,comprovante"),
        Column("amount", "number", "Valor", "If given, it must be the instruction's", "valor financeiro"),
        Column("date", "date", "Data", "When it settled or failed", "data de liquidacao"),
        _REVISION,
        *_WHO_AND_WHY,
    ),
    ("instruction", "state"),
    passed_over="duedate payer receiver currency payments contractid "
    "pagarem pagador recebedor moeda pagamentos contrato",
)
KINDS = {kind.name: kind for kind in (CONTRACTS, NOTES, UNWINDS, CORPORATE_ACTIONS, MARKS, RESULTS)}

_REMARKS = "note notes comment comments remark remarks description obs observacao observacoes nota notas descricao"
REMARKS = {*_REMARKS.split(), "comentario", "comentarios"}
"""Headings of free text, which is not read."""
