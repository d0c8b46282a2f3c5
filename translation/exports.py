"""The headings and words of the exports. `gatilho reconcile` reads them back. Dates stay ISO, which is unambiguous."""

from typing import Any

from .messages import translate

NAMES = {"payments": "pagamentos", "settlements": "liquidacoes", "audit": "auditoria"}
HEADINGS = {
    "due_date": "Pagar em",
    "pay_date": "Data de liquidação",
    "contract_id": "Contrato",
    "reason": "Motivo",
    "amount": "Valor financeiro",
    "currency": "Moeda",
    "payer": "Pagador",
    "receiver": "Recebedor",
    "id": "Id",
    "settlement": "Liquidação",
    "reverses": "Devolve",
    "provisional": "Provisório",
    "payments": "Pagamentos",
    "at": "Quando",
    "user": "Usuário",
    "route": "Via",
    "claimed": "Autor só declarado",
    "act": "Ato",
    "subject": "Objeto",
    "detail": "Detalhe",
    "refusal": "Recusa",
    "by": "Responsável",
    "why": "Justificativa",
    "request": "Solicitação",
    "approved_by": "Aprovado por",
}
_REASONS = {"premium": "prêmio", "unwind": "antecipação", "exercise": "exercício", "fixing": "verificação"}


def translate_row(row: dict[str, Any]) -> dict[str, Any]:
    flags = {name: "sim" if value else "não" for name, value in row.items() if isinstance(value, bool)}
    reason, refusal = row.get("reason", ""), row.get("refusal")
    return row | flags | {"reason": _REASONS.get(reason, reason), "refusal": refusal and translate(refusal)}
