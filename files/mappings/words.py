"""The words that a cell may hold, in English and Portuguese, for each field that has a choice."""

from functools import cache

from ...models.messages import Message
from ..text import folded
from .columns import SLOTS

_PARTY = {"standard": "normal", "member": "socio efetivo", "institutional": "institucional"}
_MONITORING = {"continuous": "continuo,continua", "discrete": "discreto,discreta", "fixings": "nas verificacoes"}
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
    **dict.fromkeys(("barrier.monitoring", *(f"{slot}_monitoring" for slot in SLOTS)), _MONITORING),
    "payoff": {
        "vanilla": "plain vanilla",
        "digital": "binaria,binary",
        "touch": "toque",
        "strip": "acumulador,accumulator,target forward,tarf",
    },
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


@cache
def spellings(field: str) -> dict[str, str]:
    """The value that a record uses, for each folded way of typing it."""
    return {folded(name): word for word, others in WORDS[field].items() for name in (word, *others.split(",")) if name}


def word_for(field: str, typed: str) -> str:
    """Translate a value typed in English or Portuguese into the value that a record uses."""
    if word := spellings(field).get(folded(typed)):
        return word
    choices = (
        word + (f" ({pt.split(',')[0]})" if pt and "_and_" not in word else "") for word, pt in WORDS[field].items()
    )
    raise ValueError(Message("{typed!r} is none of {choices}", typed=typed[:60], choices=", ".join(choices)))
