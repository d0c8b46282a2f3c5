"""Puts a notice into words for a person."""

from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from urllib.parse import urlencode

from ..desk.visibility.event_owners import Item
from ..models.values import SAO_PAULO
from ..translation.messages import translate
from .notice import Message, Notice
from .settings import Language
from .words import word

Facts = list[tuple[str, str]]

DIGEST_PARTS = ("expiries", "fixings", "payments", "doubts", "pending", "requests")
_LONGEST = 600
_COMMA_FOR_POINT = str.maketrans(",.", ".,")


@dataclass(frozen=True)
class Wording:
    language: Language
    dashboard_url: str

    def message(self, notice: Notice) -> Message:
        data, page = notice.data, "attention"
        match notice.type:
            case "alert":
                title = f"{self._word('alert')}: {self._word(data['kind'])}, {data['subject']}"
                facts = self._facts(data)
            case "digest":
                title, facts = self._word("digest").format(self._day(data["date"])), self._digest(data)
            case "summary":
                title, page = self._word("summary").format(self._number(data["count"])), "watch"
                facts = [(what, self._number(count)) for what, count in data["counts"].items()]
                facts += [(self._word("for_example"), example) for example in data["examples"]]
            case "test":
                sample = self.message(notice._replace(type=data["type"]))
                return sample._replace(title=self._word("is_a_test").format(sample.title))
            case _:
                title, facts = self.title(notice), self._event(notice)
                page = f"contract?{urlencode({'id': data['contract_id']})}"
        link = self._word("open"), f"{self.dashboard_url}/#/{page}"
        return Message(_one_line(title)[:150], [(name, _one_line(value)) for name, value in facts], link)

    def title(self, notice: Notice) -> str:
        return f"{self.kind(notice)}: {notice.data['contract_id']}"

    def kind(self, notice: Notice) -> str:
        """What happened, without saying to which contract."""
        data, original = notice.data, notice.original
        if original is None:
            kind = self._word("pay_back" if data.get("reverses") else notice.type)
            return self._word("is_provisional").format(kind) if data.get("provisional") else kind
        outcome = "is_lifted" if original["type"] in ("doubted", "valuation_pending") else "is_retracted"
        return self._word(outcome if notice.type == "reversed" else "is_confirmed").format(self._word(original["type"]))

    def _event(self, notice: Notice) -> Facts:
        data = notice.data
        facts = [(self._word("contract"), data["contract_id"])]
        facts += [(self._word("underlying"), notice.underlying)] if notice.underlying else []
        facts += self._facts(notice.original or data)
        if notice.type == "reversed":
            facts += [(self._word("state"), self._word("retracted")), (self._word("why"), self._sentence(data["why"]))]
        elif notice.original or data.get("provisional") is not None:
            state = ("held" if "amount" in data else "provisional") if data.get("provisional") else "confirmed"
            facts.append((self._word("state"), self._word(state)))
        if by := data.get("command") and (data.get("sent", {}).get("user") or data["command"].get("by")):
            facts.append((self._word("by"), by))
        return facts

    def _facts(self, data: Item) -> Facts:
        spellings = {
            **dict.fromkeys(("level", "price", "average", "quantity", "remaining"), self._number),
            **dict.fromkeys(("amount", "accumulated"), self._money),
            "time": self._time,
            **dict.fromkeys(("date", "due_date" if "due_date" in data else "pay_date"), self._day),
            **dict.fromkeys(("figure", "reason"), self._word),
            **dict.fromkeys(("holder", "writer", "payer", "receiver"), _one_line),
            **dict.fromkeys(("cause", "detail", "message", "remedy"), self._sentence),
        }
        shown = [name for name in spellings if data.get(name) and not (name == "date" and data.get("time"))]
        return [(self._word(name), spellings[name](data[name])) for name in shown]

    def _digest(self, data: Item) -> Facts:
        facts: Facts = []
        for name in (name for name in DIGEST_PARTS if name in data):
            part = data[name]
            more = part["count"] - len(part["first"])
            listed = ", ".join([*part["first"], *[self._word("and_more").format(self._number(more))] * bool(more)])
            total = f", {self._money(part['amount'])}" if "amount" in part else ""
            told = f"{self._number(part['count'])}{total} ({listed})" if part["count"] else self._word("nothing")
            facts.append((self._word(name), told))
        return facts

    def _word(self, key: str) -> str:
        return word(key, self.language)

    def _sentence(self, english: str) -> str:
        return translate(english) if self.language == "pt" else english

    def _number(self, value: str | int) -> str:
        spelt = f"{Decimal(value):,f}"
        return spelt.translate(_COMMA_FOR_POINT) if self.language == "pt" else spelt

    def _money(self, amount: str) -> str:
        return f"R$ {self._number(amount)}"

    def _day(self, day: str) -> str:
        return f"{date.fromisoformat(day):%d/%m/%Y}" if self.language == "pt" else day

    def _time(self, moment: str) -> str:
        local = datetime.fromisoformat(moment).astimezone(SAO_PAULO)
        return f"{self._day(str(local.date()))} {local:%H:%M:%S} (São Paulo)"


def _one_line(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text[:_LONGEST])
