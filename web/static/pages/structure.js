import { card, contractLink, h, note, region, soft, table, tag, underlyingLink } from "../dom.js";
import { barrier, day, money, number, price, product } from "../format.js";
import { t } from "../words.js";
import { payoffChart } from "./payoff_chart.js";

// A term as a price or, until its price is known, as the percentage that was agreed.
const term = (inForce, agreed) => (inForce == null && agreed != null ? `${number(agreed)}%` : price(inForce));

export default function structure() {
  const [title, parties, legs, cash, help] = [region("h1"), region("span"), region(), region(), region()];
  const plot = payoffChart();

  function update(data) {
    const held = Number(data.held) > 0 && [" ", tag(t("held_amount", money(data.held)), true)];
    title.show(data.id, data.name && [" ", tag(data.name)], held);
    parties.show(underlyingLink(data.legs[0].terms.underlying), soft(` · ${t("holder")} `), data.holder, soft(` · ${t("writer")} `), data.writer);
    const levels = (leg) => leg.barriers.map((each) => h("div", {}, barrier(`knock_${each.kind}`, each.direction), " ", term(leg.in_force[each.name], each.level)));
    const legColumns = [
      [t("leg"), (leg) => contractLink(leg.id)],
      [t("option"), (leg) => `${t(leg.terms.structure.side)}: ${product(leg.terms)}`],
      [t("strike"), (leg) => term(leg.in_force.strike, leg.terms.strike), "number"],
      [t("limit"), (leg) => term(leg.in_force.limit, leg.terms.limit), "number"],
      [t("barriers"), levels],
      [t("quantity"), (leg) => number(leg.in_force.quantity), "number"],
      [t("expiry"), (leg) => day(leg.terms.expiry)],
      [t("status"), (leg) => tag(t(leg.status))],
    ];
    legs.show(table(legColumns, data.legs));
    const cashColumns = [
      [t("pay_date"), (row) => day(row.pay_date)],
      [t("payer"), (row) => row.payer],
      [t("receiver"), (row) => row.receiver],
      [t("net"), (row) => [row.provisional && [tag(t("provisional"), true), " "], h("strong", {}, money(row.amount))], "number"],
    ];
    cash.show(table(cashColumns, data.cash, t("no_cash_yet")));
    plot.show(data.payoff);
    help.show(note(data.payoff ? t("payoff_help", data.holder) : t("no_payoff")));
  }

  const below = h("div", { class: "columns" }, card(t("payoff_at_expiry"), plot.element, help), card(t("net_cash"), cash));
  return { content: [h("div", { class: "bar" }, title, parties), card(t("legs"), legs), below], update, close: plot.close };
}
