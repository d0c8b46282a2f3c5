// The parts of a contract's page that only a note has.

import { noteChart } from "../charts/note_chart.js";
import { below, card, h, listed, note, tag, underlyingLink } from "../dom.js";
import { age, day, level, money, performance, price } from "../format.js";
import { column, table } from "../table.js";
import { t } from "../words.js";

const STYLES = { missed: "doubt", remembered: "doubt" };

function members({ members, worst, performance: whole }, terms, frame) {
  const weights = new Map(terms.underlyings.map(({ symbol, weight }) => [symbol, weight]));
  const isWorst = ({ symbol }) => members.length > 1 && symbol === worst;
  const columns = [
    column("member", (row) => [underlyingLink(row.symbol), isWorst(row) && [" ", tag(t("worst_member"))]], "lead"),
    terms.basket === "weighted" && column("weight", (row) => level(weights.get(row.symbol)), "number"),
    column("initial", (row) => price(row.initial), "number"),
    column("last", (row) => [price(row.last?.price), below(age(row.last, frame))], "number"),
    column("performance", (row) => h("strong", {}, performance(row.performance)), "number"),
  ];
  return [
    table(columns, members, { compact: true, isFixed: true }),
    members.length > 1 && whole != null && note(t(`basket_is_${terms.basket ?? "worst"}`, performance(whole))),
  ];
}

function observations({ observations, remembered }) {
  const has = (name) => observations.some((row) => row[name] != null);
  const state = (row) =>
    row.state && [
      tag(t(`coupon_${row.state}`), STYLES[row.state]),
      Number(row.paid) > Number(row.coupon) && below(t("with_remembered", level(row.paid))),
    ];
  const columns = [
    column("date", (row) => [day(row.date), below(t("pays_on", day(row.pay_date)))], "lead"),
    ...["coupon", "coupon_level", "call_level"]
      .filter(has)
      .map((name) => column(name, (row) => level(row[name]), "number")),
    column("performance", (row) => performance(row.performance), "number"),
    has("coupon") && column("coupon_outcome", state, null, "state"),
  ];
  return card(
    t("observations"),
    table(columns, observations, { name: "observations", key: (row) => `${row.date} ${observations.indexOf(row)}` }),
    Number(remembered) > 0 && note(t("remembered_now", level(remembered))),
  );
}

export const noteCards = (data, frame, asOf) => [
  card(t("members"), noteChart(data, asOf), members(data.note, data.terms, frame)),
  observations(data.note),
];

export function nextObservation({ next }) {
  if (!next) return null;
  if (next.unknown) return card(t("next_observation"), note(`${day(next.date)}: ${next.unknown}.`));
  const outcomes = [
    next.coupon != null && (Number(next.coupon) ? t("would_pay_coupon", level(next.coupon)) : t("would_miss_coupon")),
    Number(next.remembered) > 0 && !next.ending && t("would_remember", level(next.remembered)),
    next.ending ? t(`would_be_${next.ending}`, level(next.percent)) : t("would_go_on"),
  ];
  const cash = next.cash.map(({ reason, amount }) => [h("dt", {}, t(reason)), h("dd", {}, money(amount))]);
  return card(
    t("next_observation"),
    h("p", {}, h("strong", {}, day(next.date)), ". ", t("at_todays_prices", performance(next.performance))),
    h("p", {}, listed(outcomes.filter(Boolean), " ")),
    cash.length > 0 && h("dl", {}, cash, h("dt", {}, t("pay_date")), h("dd", {}, day(next.pay_date))),
  );
}
