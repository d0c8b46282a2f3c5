"""Turns terms as a desk writes them (Up and Out, 105%, Compra, the client) into a contract's own fields."""

from typing import Any

from ...models.contracts.contract import ONLY_FOR, Contract
from ...models.messages import AND, Message, joined
from ...models.values import FRACTION
from ..cells import PERCENT, parse_heading
from ..mappings.columns import SLOTS
from ..mappings.layout import Layout
from ..mappings.recognition import asset_by_ticker
from ..mappings.typed_rows import TypedRow, TypedRows
from .several_barriers import LEVELS, several_barriers

_OF_A_BARRIER = ("barrier", "alert_within")


class DeskTerms:
    def __init__(self, rows: TypedRows) -> None:
        self._rows, self._layout = rows, rows.layout
        self._defaults: dict[str | None, dict[str, Any]] = {None: rows.defaults()}

    def translate(self, typed: TypedRow) -> None:
        """Leave only a contract's fields in the row's values, and add to its problems."""
        self._fill_in_defaults(typed)
        if "side" in typed.values and "counterparty" in self._layout.places.keys() - typed.values.keys():
            typed.problems.append(Message("counterparty: is empty, so its payments would name nobody"))
        _parties(typed, self._layout.file.we)
        is_b3s_term = _are_b3s_terms(self._layout)
        _barrier(typed)
        are_of_strike = self._layout.mapping.percent_of == "strike"
        _percentages_of_a_price(typed)
        if typed.values.keys() & SLOTS.keys() or typed.values.get("barrier.monitoring") == "fixings":
            several_barriers(typed, are_of_strike=are_of_strike)
        elif "percent_of" not in typed.values:
            _percentages(typed, are_of_strike=is_b3s_term or are_of_strike)
        for name in [name for name in typed.values if name.startswith(tuple(SLOTS))]:
            if typed.values.pop(name) is not False:
                typed.problems.append(Message("{name}: is given, and that barrier has no level", name=name))

    def _fill_in_defaults(self, typed: TypedRow) -> None:
        """A default fills an empty cell, on the rows that can have its term."""
        values, general = typed.values, self._defaults[None]
        symbol = values.get("underlying") or general.get("underlying", "")
        asset = values.get("asset") or self._layout.mapping.assets.get(symbol) or general.get("asset")
        if asset == "from_ticker" and (asset := asset_by_ticker(symbol)) is None:
            typed.problems.append(
                Message(
                    "asset: the ticker {symbol!r} does not tell: add it to the mapping's assets", symbol=symbol[:40]
                )
            )
        values |= {"asset": asset} if asset else {}
        if asset not in self._defaults:
            self._defaults[asset] = self._rows.defaults(asset)
        has_barrier = bool(values.keys() & {*LEVELS, *SLOTS, "barrier_level"})
        for name, value in self._defaults[asset].items():
            belongs = asset in ONLY_FOR.get(name.partition(".")[0], (asset,))
            if name not in (*values, "asset") and belongs and (has_barrier or not name.startswith(_OF_A_BARRIER)):
                typed.put(name, value)


def _are_b3s_terms(layout: Layout) -> bool:
    """B3's Trigger In and Trigger Out can be percentages of one thing only: the strike."""
    known = layout.kind.by_heading()
    return all(
        known.get(parse_heading(layout.table.headings[index]).name) == column and column.field in LEVELS
        for index, column in layout.columns.items()
        if column.field in (*LEVELS, "barrier_level")
    )


def _parties(typed: TypedRow, we: str | None) -> None:
    values = typed.values
    side, counterparty = values.pop("side", None), values.pop("counterparty", None)
    if side is None:
        if counterparty is not None and not any(problem.startswith("side") for problem in typed.problems):
            typed.problems.append(
                Message("side: is required, to tell whether the counterparty holds the option or writes it")
            )
        return
    if (quantity := values.get("quantity")) is not None:
        if side == "sign_of_quantity":
            side = "we_buy" if quantity > 0 else "we_sell"
        if side == "we_sell":
            values["quantity"] = quantity.copy_abs()
    if we is None:
        typed.problems.append(Message("side: needs the mapping to say who `we` are"))
        return
    ours, theirs = ("holder", "writer") if side == "we_buy" else ("writer", "holder")
    typed.put(ours, we)
    if counterparty is not None:
        typed.put(theirs, counterparty)


def _barrier(typed: TypedRow) -> None:
    values = typed.values
    named, level, unit = (
        values.pop("barrier_type", None),
        values.pop("barrier_level", None),
        typed.units.get("barrier_level"),
    )
    is_unread = any(problem.startswith(("barrier_", *LEVELS)) for problem in typed.problems)
    if named is None or is_unread:
        if level is not None and not is_unread:
            typed.problems.append(Message("barrier_level: needs the barrier's type, such as Up and Out"))
        return
    if named == "vanilla":
        if level or any(values.get(name) for name in LEVELS):
            typed.problems.append(Message("barrier_type: says that there is no barrier, and a level is given"))
        typed.values = {name: value for name, value in values.items() if not name.startswith("barrier.")}
        return
    way, _, knock = named.rpartition("_")
    if way in ("up_and", "down_and"):
        typed.put("barrier.direction", way.removesuffix("_and"))
    wanted = set(LEVELS) if named == "in_and_out" else {f"barrier.knock_{knock}"}
    if level is not None and len(wanted) == 1:
        typed.put(name := min(wanted), level)
        typed.units |= {name: unit} if unit else {}
    if wanted != values.keys() & LEVELS or (level is not None and len(wanted) > 1):
        needs = joined(AND, sorted(name.rpartition(".")[2] for name in wanted))
        typed.problems.append(
            Message("barrier_type: {named} needs a level for {needs}, and no other", named=named, needs=needs)
        )


def _percentages_of_a_price(typed: TypedRow) -> None:
    """With `percent_of`, every price of the row is a percentage. Without it, the strike and the limit never are."""
    for name in (name for name in ("strike", "limit", *LEVELS, *SLOTS) if name in typed.values):
        value, unit = typed.values[name], typed.units.get(name)
        if "percent_of" not in typed.values:
            if unit == PERCENT and name in ("strike", "limit"):
                typed.problems.append(
                    Message(
                        "{name}: {value}% is a percentage: give an amount, or the day of percent_of",
                        name=name,
                        value=value,
                    )
                )
        elif unit not in (None, PERCENT):
            typed.problems.append(Message("{name}: is in money, and percent_of makes it a percentage", name=name))
        elif value <= FRACTION:
            typed.problems.append(
                Message("{name}: is {value}% of the price: for 105%, write 105", name=name, value=value)
            )


def _percentages(typed: TypedRow, *, are_of_strike: bool) -> None:
    units = {name: typed.units.get(name) for name in LEVELS if name in typed.values}
    in_percent = [name for name, unit in units.items() if unit == PERCENT]
    proportional = typed.values.get("barrier.proportional")
    if proportional and (in_money := [name for name, unit in units.items() if unit not in (None, PERCENT)]):
        problem = Message(
            "{in_money}: is in money, and proportional (Trigger Proporção) says yes", in_money=in_money[0]
        )
    elif not in_percent:
        return
    elif fractions := [name for name in in_percent if typed.values[name] <= FRACTION]:
        problem = Message(
            "{first}: is {values}% of the strike: for 105%, write 105",
            first=fractions[0],
            values=typed.values[fractions[0]],
        )
    elif proportional:
        return
    elif proportional is False or len(in_percent) < len(units):
        problem = Message(
            "{in_percent}: a level in percent needs proportional (Trigger Proporção) to be yes",
            in_percent=in_percent[0],
        )
    elif not are_of_strike:
        problem = Message(
            "{in_percent}: is in percent, but of what? If of the strike, say so in a mapping (percent_of)",
            in_percent=in_percent[0],
        )
    else:
        typed.values["barrier.proportional"] = True
        return
    typed.problems.append(problem)


def currency_problems(contract: Contract, units: dict[str, str]) -> list[str]:
    """A cell or a heading may name a currency. It must be the one that the term is in."""
    base, _, quoted = (contract.underlying or "").partition("/") if contract.asset == "fx" else ("", "", "BRL")
    if contract.asset == "commodity" and contract.conversion != "in_reais":
        quoted = contract.currency
    wanted = dict.fromkeys(("premium", "rebate", "quanto_rate", "payout", "strip.target"), "BRL") | {
        "quantity": base or "units"
    }
    if contract.asset != "foreign_index":
        wanted |= dict.fromkeys(("strike", "limit", *LEVELS, *SLOTS), quoted)
    return [
        Message(
            "{name}: is given in {unit}, and this contract has it in {wanted}",
            name=name,
            unit=unit,
            wanted=wanted[name],
        )
        for name, unit in units.items()
        if unit != PERCENT and wanted.get(name, unit) != unit
    ]
