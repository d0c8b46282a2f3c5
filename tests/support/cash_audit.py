"""Follows events and payments as a settlement system would, and checks them against docs/integrating/payments.md.

It shares no code with the engine. A sum may wait only for a doubt, a missing price or a provisional knock-out that
the events show, and only if that one could change it.
"""

from collections import Counter, defaultdict
from typing import NamedTuple

_CASH = ("contract_id", "reason", "amount", "pay_date", "payer", "receiver")
_OF_ONE_PRICE = ("stale_price", "derived_price", "valuation_pending")
_OF_EACH_DATE = ("fixing", "coupon")
_OF_A_BARRIER = ("unobserved", "no_range")


class Trouble(NamedTuple):
    reason: str
    day: str
    symbol: str | None = None
    changes_terms: bool = False


def cash_of(each):
    """What makes two settlements the same sum of money."""
    return *(each[name] for name in _CASH), each["date"], each.get("command", {}).get("id")


def set_of(settlement):
    """What a structure releases together."""
    command, is_premium = settlement.get("command", {}).get("id"), settlement["reason"] == "premium"
    return f"command {command}" if command else "premium" if is_premium else settlement["date"]


class AuditedContract:
    def __init__(self, name):
        self.name, self.terms, self.standing, self.revoked = name, {}, {}, set()
        self.out = {}
        """By obligation: the payment that has not been paid back, and its settlement."""

    def of_type(self, kind):
        return [event for event in self.standing.values() if event["type"] == kind]

    def days_of(self, reason):
        return [each["date"] for each in self.of_type("settlement") if each["reason"] == reason]

    def is_firm(self, event):
        return not event.get("provisional") or any(e.get("confirms") == event["id"] for e in self.standing.values())

    def held(self):
        """The settlements that stand and are not paid, and those that are paid and do not stand."""
        paid, unpaid = [settlement for _, settlement in self.out.values()], []
        for settlement in sorted(self.of_type("settlement"), key=self.is_firm, reverse=True):
            if same := next((each for each in paid if cash_of(each) == cash_of(settlement)), None):
                paid.remove(same)
            else:
                unpaid.append(settlement)
        return unpaid, paid

    def troubles(self, ended):
        found = [
            Trouble(doubt["reason"], day, doubt["symbol"]) for doubt in self.of_type("doubted") for day in doubt["days"]
        ]
        for pending in self.of_type("valuation_pending"):
            found += [Trouble("valuation_pending", each["date"], each["symbol"]) for each in pending["missing"]]
            found += [Trouble("valuation_pending", pending["date"], None, True)] * (not pending["missing"])
            # The event lists what was missing then. A strip's later fixing that has no cash may lack its price too.
            strip, valued = self.terms.get("strip", {}), self.days_of("fixing")
            for when, price_day in zip(strip.get("dates", ()), strip.get("price_days", ()), strict=True):
                found += [Trouble("valuation_pending", price_day)] * (when > pending["date"] and when not in valued)
        knocks = [each for each in self.of_type("knocked_out") if not self.is_firm(each)]
        found += [Trouble("provisional_knock", each["date"]) for each in knocks]
        terms = self.terms
        if terms.get("payoff") == "note":
            return found
        if "target" in terms.get("strip", {}):  # A fixing may reach it a day before that fixing is examined.
            taken = [each for each in self.of_type("fixing") if each["date"] > ended]
            found += [Trouble("day_end", each[name]) for each in taken for name in ("price_date", "date")]
        in_reais = terms.get("currency", "BRL") == "BRL" and (terms["asset"] != "fx" or "/BRL" in terms["underlying"])
        if terms["trade_date"] > ended and ("percent_of" in terms or not in_reais):
            found.append(Trouble("first_price", terms["trade_date"]))
        return found

    def could_change(self, trouble, reason, day, command=None):
        """`day` is the sum's own."""
        if trouble.reason in ("odd_terms", "first_price"):
            return True
        if reason == "premium" or command in self.revoked or self.of_type("cancelled"):
            return False
        if reason == "unwind" and any(each["command"]["id"] == command for each in self.of_type("unwound")):
            return trouble.reason == "after_a_knock" and trouble.day <= day
        if reason == "coupon":
            # A holiday may have moved its observation since, and its pay-back waits with the new version.
            dates = (each["date"] for each in self.terms["observations"])
            return trouble.day <= min((each for each in dates if each >= day), default=day)
        if reason == "fixing":
            return self._could_change_fixing(trouble, day)
        return not command or trouble.day <= day

    def could_come_to_owe(self, trouble, cash_set):
        """Whether the trouble could change what the contract owes in a set, be that nothing at present."""
        terms = self.terms
        if cash_set == "premium":
            return "premium" in terms and self.could_change(trouble, "premium", None)
        if cash_set.startswith("command "):
            named = [e for e in self.standing.values() if f"command {e.get('command', {}).get('id')}" == cash_set]
            reason = "unwind" if any(each["type"] == "unwound" for each in named) else "exercise"
            return any(self.could_change(trouble, reason, each["date"], each["command"]["id"]) for each in named)
        if cash_set in terms.get("strip", {}).get("dates", ()) and self.could_change(trouble, "fixing", cash_set):
            return True
        if "rebate" in terms and terms.get("rebate_at") == "hit" and trouble.day <= cash_set <= terms["expiry"]:
            return True
        return cash_set == terms["expiry"] and ("strip" not in terms or "rebate" in terms)

    def _could_change_fixing(self, trouble, day):
        terms, strip = self.terms, self.terms.get("strip")
        if not strip:
            return False
        # A date that is no longer in the schedule was moved to the next.
        later = [each for each in strip["dates"] if each >= day] or [None]
        days = [
            price_day for when, price_day in zip(strip["dates"], strip["price_days"], strict=True) if when == later[0]
        ]
        if not days or trouble.day > max(*days, terms.get("percent_of", "")):
            return False
        has_barriers = bool(terms.get("barrier") or terms.get("barriers"))
        if trouble.reason in _OF_A_BARRIER:
            return has_barriers
        if trouble.reason in _OF_ONE_PRICE and not trouble.changes_terms:
            return trouble.day in (*days, terms.get("percent_of")) or has_barriers or "target" in strip
        return True


class CashAudit:
    def __init__(self):
        self.contracts, self._deals, self._settlements, self._payment_ids = {}, defaultdict(list), {}, set()
        self._confirmed = set()

    def follow(self, events, payments, ended=""):
        """`ended` is the last day ended, where it is known. Returns each new payment with its settlement."""
        for event in events:
            self._take_event(event)
        made = [(payment, self._take_payment(payment)) for payment in payments]
        for deal in {self.deal_of(each["contract_id"]) for each in (*events, *payments)}:
            self._check_what_waits(self._deals[deal], ended)
        return made

    def follow_one_record(self, events, payments, ended):
        """Also checks that all that belongs together has moved together."""
        made = self.follow(events, payments, ended)
        for payment, settlement in made:
            contract = self.contracts[payment["contract_id"]]
            waiting = [each for leg in self.legs_beside(contract) for some in leg.held() for each in some]
            if "structure" in contract.terms:
                assert set_of(settlement) not in map(set_of, waiting), f"half a set is paid: {payment}"
            if settlement["reason"] not in _OF_EACH_DATE:
                others = [each for each in waiting if each["contract_id"] == contract.name]
                assert _version_of(settlement) not in map(_version_of, others), f"another version waits: {payment}"
        return made

    def deal_of(self, name):
        return self.contracts[name].terms.get("structure", {}).get("id", name)

    def legs_beside(self, contract):
        """Itself among them."""
        return self._deals[self.deal_of(contract.name)]

    def out(self):
        """The money that has been paid, and not paid back."""
        return Counter(cash_of(each) for contract in self.contracts.values() for _, each in contract.out.values())

    def _take_event(self, event):
        name, kind = event["contract_id"], event["type"]
        contract = self.contracts.setdefault(name, AuditedContract(name))
        contract.terms = event.get("terms", contract.terms)
        if kind == "registered":
            self._deals[self.deal_of(name)].append(contract)
        elif kind == "reversed":
            del contract.standing[event["reverses"]]
        elif kind == "revoked":
            contract.revoked.add(event["details"]["revokes"])
        else:
            contract.standing[event["id"]] = event
        if kind == "settlement":
            self._settlements[event["id"]] = event
        if kind == "settlement_confirmed" or (kind == "settlement" and not event["provisional"]):
            self._confirmed.add(event.get("confirms", event["id"]))

    def _take_payment(self, payment):
        assert payment["id"] not in self._payment_ids, f"made twice: {payment}"
        assert payment["settlement"] in self._confirmed, f"not confirmed: {payment}"
        self._payment_ids.add(payment["id"])
        settlement, out = self._settlements[payment["settlement"]], self.contracts[payment["contract_id"]].out
        obligation = payment["obligation"] if settlement["reason"] in _OF_EACH_DATE else _version_of(settlement)
        if "reverses" in payment:
            original, _ = out.pop(obligation)
            assert (original["id"], original["obligation"]) == (payment["reverses"], payment["obligation"])
            payment = payment | {"payer": payment["receiver"], "receiver": payment["payer"]}
        else:
            assert obligation not in out, f"two versions are out: {out[obligation][0]} and {payment}"
            out[obligation] = payment, settlement
        assert [payment[name] for name in _CASH] == [settlement[name] for name in _CASH]
        return settlement

    def _check_what_waits(self, legs, ended):
        """A sum may wait for its own sake, or with another version of it, or with another sum of its set."""
        held, troubles = [], {leg.name: leg.troubles(ended) for leg in legs}
        late = [each for found in troubles.values() for each in found if each.reason == "after_a_knock"]
        for leg in legs:
            troubles[leg.name] += late  # To revoke a structure's unwind changes every leg.
            unpaid, to_pay_back = leg.held()
            assert not any(map(leg.is_firm, unpaid)), f"confirmed, and not paid: {unpaid}"
            held += [(leg, each) for each in (*unpaid, *to_pay_back)]

        def is_blocked(leg, each):
            sum_ = each["reason"], each["date"], each.get("command", {}).get("id")
            return any(leg.could_change(trouble, *sum_) for trouble in troubles[leg.name]) or any(
                other.could_come_to_owe(trouble, set_of(each))
                for other in (legs if len(legs) > 1 else ())
                for trouble in troubles[other.name]
            )

        def goes_with(one, other):
            is_one_set = len(legs) > 1 and set_of(one) == set_of(other)
            return is_one_set or (one["contract_id"] == other["contract_id"] and _may_be_versions(one, other))

        blocked = [each for leg, each in held if is_blocked(leg, each)]
        for each in blocked:  # The list grows meanwhile.
            blocked += [other for _, other in held if other not in blocked and goes_with(each, other)]
        for_nothing = [cash_of(each) for _, each in held if each not in blocked]
        assert not for_nothing, f"held for nothing: {for_nothing}, beside {troubles}"


def _version_of(settlement):
    """Equal for the versions of one obligation, and for an exercise and the rebate that takes its place."""
    reason = "exercise" if settlement["reason"] == "rebate" else settlement["reason"]
    return reason, settlement.get("command", {}).get("id")


def _may_be_versions(one, other):
    if one["reason"] == other["reason"] in _OF_EACH_DATE:
        return one["date"] == other["date"]
    return _version_of(one) == _version_of(other) or {one["reason"], other["reason"]} == {"exercise", "rebate"}
