import { payoffChart } from "../charts/payoff_chart.js";
import { below, card, contractLink, h, note, tag, underlyingLink } from "../dom.js";
import { barrier, day, money, number, price, product } from "../format.js";
import { waitingCard } from "../forms/waiting.js";
import { column, table } from "../table.js";
import { t } from "../words.js";
import { audited, offered, termsOf, timeline } from "./contract.js";
import { heldCash } from "./held_cash.js";

export const request = ({ id }) => ["desk/structure", { id }];

// A term as a price or, until its price is known, as the percentage that was agreed.
const term = (inForce, agreed) => (inForce == null && agreed != null ? `${number(agreed)}%` : price(inForce));
const levels = (leg) =>
  leg.barriers.map((each) =>
    h("div", {}, barrier(`knock_${each.kind}`, each.direction), " ", term(leg.in_force[each.name], each.level)),
  );

const LEGS = [
  column("leg", (leg) => contractLink(leg.id), "lead"),
  column(
    "option",
    (leg) => `${t(leg.terms.structure.side)}: ${product({ ...leg.terms, product_kind: leg.product_kind })}`,
  ),
  column("strike", (leg) => term(leg.in_force.strike, leg.terms.strike), "number"),
  column("limit", (leg) => term(leg.in_force.limit, leg.terms.limit), "number"),
  column("barriers", levels),
  column("quantity", (leg) => number(leg.in_force.quantity), "number"),
  column("unit_premium", (leg) => price(leg.terms.premium), "number"),
  column("expiry", (leg) => day(leg.terms.expiry)),
  column("status", (leg) => tag(t(leg.status))),
];
const CASH = [
  column("pay_date", (row) => day(row.pay_date), "lead"),
  column("payer", (row) => row.payer),
  column("receiver", (row) => row.receiver),
  column(
    "net",
    (row) => [row.provisional && [tag(t("provisional"), "doubt"), " "], h("strong", {}, money(row.amount))],
    "number",
  ),
];

export function View({ data, frame }) {
  const [first] = data.legs;
  const held = Number(data.held) > 0 && [" ", tag(t("held_amount", money(data.held)), "doubt")];
  const parties = below(
    underlyingLink(first.terms.underlying),
    ` · ${t("holder")}: ${data.holder} · ${t("writer")}: ${data.writer}`,
  );
  const payoff = card(
    t("payoff_at_expiry"),
    data.payoff && payoffChart(data.payoff),
    note(data.payoff ? t("payoff_help", data.holder) : t("no_payoff")),
  );
  return [
    h(
      "div",
      { class: "bar" },
      h("h1", {}, data.id, data.name && [" ", tag(data.name)], held, parties),
      offered(frame, data),
    ),
    waitingCard(data),
    heldCash(data.legs),
    card(t("legs"), table(LEGS, data.legs), audited(frame, data.id)),
    h(
      "div",
      { class: "columns" },
      payoff,
      card(t("net_cash"), table(CASH, data.cash, { name: "cash", empty: t("no_cash_yet") })),
    ),
    h(
      "div",
      { class: "legs" },
      data.legs.map((leg) => card(`${t("terms")}: ${leg.id}`, termsOf(leg))),
    ),
    timeline(data, frame),
  ];
}
