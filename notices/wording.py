"""Lays the narrator's words out as a notice for a person."""

from dataclasses import dataclass
from decimal import Decimal
from urllib.parse import urlencode

from ..models.messages import Message, joined
from ..models.values import SAO_PAULO
from ..words import narrator
from ..words.catalogue import Language, entries
from ..words.stored_english import StoredEnglish
from ..words.voice import Item, Voice
from .notice import Letter, Notice

Facts = list[tuple[str, str]]

DIGEST_PARTS = {
    "expiries": Message("Expiring today"),
    "fixings": Message("Fixing today"),
    "observations": Message("Observed today"),
    "payments": Message("Paying today"),
    "doubts": Message("Waiting on a doubt"),
    "pending": Message("Waiting for a price"),
    "requests": Message("Waiting for approval"),
}
CALENDAR_KINDS = {
    "fixing": Message("fixings"),
    "observation": Message("observations"),
    "window_opens": Message("barriers that open"),
    "window_closes": Message("barriers that close"),
    "rebate": Message("rebates"),
    "expiry": Message("expiries"),
    "may_pay": Message("contracts that may pay"),
    "held": Message("cash that is held back"),
    "payment": Message("payments"),
}
_LONGEST = 600


@dataclass(frozen=True)
class Wording:
    language: Language
    dashboard_url: str

    def message(self, notice: Notice) -> Letter:
        say, (title, facts, page) = Voice(self.language).say, self._parts(notice)
        if notice.first_tried:
            late = Message(
                "first tried on {at:%Y-%m-%d %H:%M}, so a later notice may have replaced it",
                at=notice.first_tried.astimezone(SAO_PAULO),
            )
            facts = [(Message("Delayed"), late), *facts]
        link = say(Message("Open in Gatilho")), f"{self.dashboard_url}/#/{page}"
        return Letter(_one_line(say(title))[:150], [(say(name), _one_line(say(value))) for name, value in facts], link)

    def kind(self, notice: Notice) -> str:
        """What happened, without saying to which contract."""
        return Voice(self.language).say(_kind(notice))

    def line(self, notice: Notice) -> str:
        """What happened, and its figures."""
        subject, say = notice.original or notice.data, Voice(self.language).say
        figures = narrator.summary(subject) if "type" in subject else narrator.cash(subject)
        return say(joined(": ", filter(None, (_kind(notice), figures))))

    def _parts(self, notice: Notice) -> tuple[str, Facts, str]:
        """Its title, its facts, and the page that it leads to."""
        data = notice.data
        match notice.type:
            case "alert":
                kind = entries(self.language, "page").get(data["kind"], data["kind"])
                said = Voice(self.language).coded(data["message"], notice.wording)
                title = Message("Alert: {kind}, {subject}", kind=kind, subject=data["subject"])
                return title, [*narrator.facts(data), (Message("Detail"), said)], "attention"
            case "digest":
                return Message("The day ahead: {day}", day=data["date"]), _digest(data), "attention"
            case "summary":
                facts = [(what, Message("{count:,}", count=count)) for what, count in data["counts"].items()]
                examples = [(Message("For example"), example) for example in data["examples"]]
                return Message("{count:,} notices at once", count=data["count"]), [*facts, *examples], "watch"
            case "structure":
                title = Message("{kind}: {contract_id}", kind=", ".join(data["kinds"]), contract_id=data["structure"])
                legs: Facts = [(Message("Underlying"), notice.underlying or ""), *data["legs"]]
                return title, legs, f"structure?{urlencode({'id': data['structure']})}"
            case "product":
                name = data["product"] or data["structure"]
                title = Message("{kind}: {contract_id}", kind=", ".join(data["totals"]), contract_id=name)
                return title, _product(data), f"watch?{urlencode({'product': data['product'] or '', 'all': 'true'})}"
            case "test":
                title, facts, page = self._parts(notice._replace(type=data["type"]))
                return Message("TEST: {title}", title=title), facts, page
            case _:
                title = Message("{kind}: {contract_id}", kind=_kind(notice), contract_id=data["contract_id"])
                return title, _event(notice), f"contract?{urlencode({'id': data['contract_id']})}"


def _kind(notice: Notice) -> str:
    return Message("Alert") if notice.type == "alert" else narrator.title(notice.data, notice.original)


def _event(notice: Notice) -> Facts:
    data, state = notice.data, Message("State")
    facts: Facts = [(Message("Contract"), data["contract_id"])]
    facts += [(Message("Underlying"), notice.underlying)] if notice.underlying else []
    facts += narrator.facts(notice.original or data)
    if notice.type == "reversed":
        facts += [(state, Message("retracted: it no longer stands")), (Message("Cause"), StoredEnglish(data["why"]))]
    elif data.get("provisional") and "amount" in data:
        facts.append((state, Message("provisional: a doubt holds the cash back")))
    elif data.get("provisional"):
        facts.append((state, Message("provisional: a confirmation or a retraction follows")))
    elif notice.original or "provisional" in data:
        facts.append((state, Message("confirmed")))
    if by := data.get("command") and (data.get("sent", {}).get("user") or data["command"].get("by")):
        facts.append((Message("By"), by))
    return facts


def _product(data: Item) -> Facts:
    def total(figures: Item) -> str:
        parts = [Message("contracts: {count:,}", count=figures["contracts"])]
        parts += (
            [Message("quantity: {number:,f}", number=Decimal(figures["quantity"]))] if "quantity" in figures else []
        )
        return joined("; ", parts + ([narrator.reais(figures["amount"])] if "amount" in figures else []))

    counts = [(Message("Deals"), data["deals"]), (Message("Parties"), data["parties"])]
    return [
        *((label, Message("{count:,}", count=count)) for label, count in counts),
        *((kind, total(figures)) for kind, figures in data["totals"].items()),
        (Message("For example"), ", ".join(data["examples"])),
    ]


def _digest(data: Item) -> Facts:
    facts: Facts = [(label, _part_of_digest(data[name])) for name, label in DIGEST_PARTS.items() if name in data]
    return facts + [
        (Message("{day}: {kind}", day=each["date"], kind=CALENDAR_KINDS[each["kind"]]), _part_of_digest(each))
        for each in data.get("ahead", ())
    ]


def _part_of_digest(part: Item) -> str:
    if not part["count"]:
        return Message("none")
    figures = [
        Message("{count:,}", count=part["count"]),
        *([narrator.reais(part["amount"])] if "amount" in part else []),
    ]
    more = part["count"] - len(part["first"])
    rest = Message(", and {count:,} more", count=more) if more else ""
    return Message("{figures} ({ids}{rest})", figures=joined(", ", figures), ids=", ".join(part["first"]), rest=rest)


def _one_line(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text[:_LONGEST])
