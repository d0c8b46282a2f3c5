"""The words that a cell may hold, in English and Portuguese, for each field that has a choice."""

import re
from functools import cache

from ...models.messages import Message
from ..text import folded
from .columns import NOTES, SLOTS

_PARTY = {"standard": "normal", "member": "socio efetivo", "institutional": "institucional"}
_MONITORING = {"continuous": "continuo,continua", "discrete": "discreto,discreta", "fixings": "nas verificacoes"}
_AT_LEVEL = {"fires": "dispara,inclusive", "misses": "nao dispara,exclusive"}
_ASSETS_OF_MEMBERS = {
    "equity": "acao,acoes",
    "index": "indice,indice de bolsa",
    "foreign_index": "indice internacional",
}
_OF_A_NOTE = {
    "final": "no vencimento,europeia,european",
    "discrete": "discreto,discreta",
    "continuous": "continuo,continua",
}
WORDS: dict[str, dict[str, str]] = {
    "asset": {
        **_ASSETS_OF_MEMBERS,
        "rate_index": "indice di,indice selic,indice de juros",
        "fx": "cambio,paridade,paridades,moeda,taxa de cambio",
        "commodity": "mercadoria,mercadorias",
        "listed": "listada",
    },
    "right": {"call": "compra,opcao de compra", "put": "venda,opcao de venda"},
    "style": {"european": "europeia,europeu", "american": "americana,americano"},
    "barrier.direction": {"up": "alta", "down": "baixa"},
    **dict.fromkeys(("barrier.monitoring", *(f"{slot}_monitoring" for slot in SLOTS)), _MONITORING),
    "payoff": {
        "vanilla": "plain vanilla",
        "digital": "binaria,binary",
        "touch": "toque",
        "strip": "acumulador,accumulator,target forward,tarf",
    },
    **dict.fromkeys(("knock_in.at_level", "knock_out.at_level", *(f"{slot}_at_level" for slot in SLOTS)), _AT_LEVEL),
    "at_strike": {"misses": "nao paga", "pays": "paga"},
    **{each.field: _ASSETS_OF_MEMBERS for each in NOTES.columns if each.field.endswith(".asset")},
    **dict.fromkeys(("knock_in.monitoring", "knock_out.monitoring"), _OF_A_NOTE),
    "basket": {"worst": "pior,worst of", "best": "melhor,best of", "weighted": "ponderada,ponderado"},
    "note.corporate_actions": {"share_events": "eventos em acoes", "all": "todos", "ignore": "nenhum,nao,no"},
    "strip.at_target": {"exact": "exato", "full": "integral", "nothing": "nada"},
    "corporate_actions": {"adjust": "sim,yes", "ignore": "nao,no"},
    "opening.terms": {"as_traded": "originais,como negociado", "as_of_date": "na data,atuais"},
    "state": {
        "settled": "liquidada,liquidado,paga,pago,paid",
        "failed": "falhou,rejeitada,rejeitado,devolvida,devolvido",
    },
    "paid_by": {"writer": "lancador", "holder": "titular"},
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
    "barrier_type": {
        **{
            f"{way}_and_{knock}": f"{way} {knock},{way} & {knock},{way[0]}{knock[0]},{way[0]}&{knock[0]},"
            f"k{knock[0]} {way},{way} k{knock[0]},knock {knock} {way},knock {knock} de {sentido}"
            for way, sentido in (("up", "alta"), ("down", "baixa"))
            for knock in ("in", "out")
        },
        "knock_in": "ki",
        "knock_out": "ko",
        "in_and_out": "kiko,knock in knock out",
        "vanilla": "sem barreira,plain vanilla,none,nenhuma",
    },
    "side": {"we_buy": "", "we_sell": "", "sign_of_quantity": ""},
    "kind": {
        "dividend": "dividendo,dividendos",
        "interest": "jcp,jscp,juros,jrs cap proprio,juros sobre capital proprio",
        "income": "rendimento,rendimentos",
        "other": "restituicao de capital,rest cap din",
        "subscription": "subscricao",
        "bonus": "bonificacao",
        "split": "desdobramento",
        "reverse_split": "grupamento",
        "unhandled": "cisao,cisao parcial,cis red cap,spin-off,incorporacao,fusao,merger,resgate",
    },
}
FLAGS = {
    **dict.fromkeys(("true", "yes", "y", "sim", "s", "verdadeiro", "1", "x"), True),
    **dict.fromkeys(("false", "no", "nao", "n", "falso", "0"), False),
}

_PERIODS = {
    1: "monthly mensal",
    2: "bimestral",
    3: "quarterly trimestral",
    4: "quadrimestral",
    6: "semiannual semiannually halfyearly semestral",
    12: "annual annually yearly anual",
}
_COUNTS = {"": 1} | {
    name: count
    for names in (
        "one two three four five six seven eight nine ten eleven twelve",
        "um dois tres quatro cinco seis sete oito nove dez onze doze",
    )
    for count, name in enumerate(names.split(), 1)
}
_PERIOD = re.compile(
    r"(?:every|acada)?(?P<count>\w*?)(?:months?|meses|mes|(?<=\d)m|(?P<years>years?|anos?|(?<=\d)[ya]))"
)


@cache
def spellings(field: str) -> dict[str, str]:
    """The value that a record uses, for each folded way of typing it."""
    return {folded(name): word for word, others in WORDS[field].items() for name in (word, *others.split(",")) if name}


def months_in(typed: str) -> int:
    """A period such as 6M, 1Y, "every six months" or "semestral". A bare number could also mean times a year."""
    text = folded(typed)
    if months := next((months for months, names in _PERIODS.items() if text in names.split()), None):
        return months
    found = _PERIOD.fullmatch(text)
    count = found and (int(found["count"]) if found["count"].isdecimal() else _COUNTS.get(found["count"]))
    if not (found and count):
        raise ValueError(Message("{typed!r} is no period such as 6M, every six months or semestral", typed=typed[:60]))
    return count * (12 if found["years"] else 1)


def word_for(field: str, typed: str) -> str:
    """Translate a value typed in English or Portuguese into the value that a record uses."""
    if word := spellings(field).get(folded(typed)):
        return word
    choices = (
        word + (f" ({pt.split(',')[0]})" if pt and "_and_" not in word else "") for word, pt in WORDS[field].items()
    )
    raise ValueError(Message("{typed!r} is none of {choices}", typed=typed[:60], choices=", ".join(choices)))
