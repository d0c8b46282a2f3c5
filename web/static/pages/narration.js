// An event in words, and the working behind it, as `gatilho explain` gives it.

import { h } from "../dom.js";
import { clock, day, money, number, price, product, withPlainTimes } from "../format.js";
import { hasWord, locale, t } from "../words.js";

const flags = (event) =>
  ["provisional", "stale", "derived"]
    .filter((flag) => event[flag])
    .map((flag) => `, ${t(flag)}`)
    .join("");
const knock = (event) =>
  `${price(event.price)} ${event.direction === "up" ? "≥" : "≤"} ${price(event.level)}${event.time ? `, ${clock(event.time)}` : ""}`;
const reduced = (event) => t("leaving", number(event.quantity), number(event.remaining));
const towardsTarget = (event) =>
  event.accumulated == null ? "" : `, ${t("towards_target", money(event.accumulated))}`;
const ending = (event) =>
  `${t({ payout: "left_in_force", target: "target_reached" }[event.reason] ?? event.reason)}${event.price == null ? "" : `: ${price(event.price)}`}`;
const seqOf = (id) => `#${id.split(":").at(-1)}`;

export const sourceName = (vendor) => vendor ?? t("official");
export const doubtName = ({ reason }) => t(reason === "unobserved" ? "doubt_unobserved" : reason);
export const blockerName = (blocker) =>
  hasWord(`waits_${blocker.reason}`) ? t(`waits_${blocker.reason}`) : doubtName(blocker);

export const eventName = (event) =>
  [event.type, event.reversed_type]
    .filter(Boolean)
    .map((type) => t(`event_${type}`))
    .join(": ");
const spelt = (value) => (value && typeof value === "object" ? `(${named(value)})` : String(value ?? "–"));
const named = (fields) =>
  Object.entries(fields)
    .map(([name, value]) => `${hasWord(name) ? t(name) : name} ${spelt(value)}`)
    .join(", ");

const SUMMARIES = {
  registered: ({ terms }) =>
    `${product(terms)}, ${number(terms.quantity)} ${terms.underlying}${terms.strike ? ` @ ${price(terms.strike)}${terms.percent_of ? "%" : ""}` : ""}`,
  strike_set: (event) =>
    `${price(event.price)}, ${day(event.price_date)}${event.after.strike ? `: ${t("strike")} ${price(event.after.strike)}` : ""}`,
  transferred: (event) => `${t("holder")} ${event.holder ?? "?"}, ${t("writer")} ${event.writer ?? "?"}`,
  knocked_in: knock,
  knocked_out: knock,
  knock_confirmed: (event) => seqOf(event.confirms),
  settlement_confirmed: (event) => seqOf(event.confirms),
  doubted: (event) => `${doubtName(event)}. ${event.detail}. ${event.remedy}`,
  voided: (event) => event.detail,
  barrier_near: (event) => t("within", price(event.price), number(event.within), price(event.level)),
  fixing: (event) =>
    t("fixing_of", price(event.price), day(event.price_date), event.count, event.of, price(event.average)) +
    towardsTarget(event),
  adjusted: ({ steps, before, after }) =>
    `${steps.map((step) => t(step.kind)).join(" + ")}${after.strike ? `: ${t("strike")} ${price(before.strike)} → ${price(after.strike)}` : ""}`,
  unwound: reduced,
  partly_exercised: reduced,
  valuation_pending: (event) =>
    event.missing.length ? `${t("missing")}: ${event.missing[0].symbol} ${day(event.missing[0].date)}` : event.cause,
  exercised: ending,
  expired: ending,
  settlement: (event) =>
    `${t(event.reason)} R$ ${money(event.amount)}, ${event.payer ?? "?"} → ${event.receiver ?? "?"}, ${day(event.pay_date)}`,
  cost_charged: (event) => `R$ ${money(event.amount)}, ${t(event.side)}, ${day(event.pay_date)}`,
  reversed: (event) => `${seqOf(event.reverses)}: ${withPlainTimes(event.why)}`,
  rescheduled: ({ terms }) => `${t("expiry")} ${day(terms.expiry)}, ${t("pay_date")} ${day(terms.pay_date)}`,
};

export function summary(event) {
  const details = () => named(event.details?.changes ?? event.details ?? {});
  const sender = event.command
    ? ` [${[event.command.by, event.command.why].filter(Boolean).join(": ") || event.command.id}]`
    : "";
  const { user, service, approved_by } = event.sent ?? {};
  const person =
    user && !service ? ` (${approved_by ? t("sent_and_approved", user, approved_by) : t("sent_by", user)})` : "";
  return (SUMMARIES[event.type] ?? details)(event) + flags(event) + sender + person;
}

function used(record) {
  const what =
    record.kind === "mark"
      ? `${t(record.figure)}, ${sourceName(record.vendor)}, ${t("revision")} ${record.revision}`
      : record.command;
  return `${record.symbol} ${day(record.date)} (${what ?? (record.time ? `${t("quote")} ${clock(record.time)}` : t("derived"))}): ${price(record.value)}`;
}

// In Portuguese, a comma marks decimals, so a semicolon parts a function's arguments, as in a spreadsheet.
function inWords(formula) {
  if (locale !== "pt-BR") return formula;
  const word = (name) => (hasWord(`working_${name}`) ? t(`working_${name}`) : name);
  return formula
    .replace(/\d{4}-\d\d-\d\d/g, day)
    .replaceAll(", ", "; ")
    .replace(/(\d)\.(\d)/g, "$1,$2")
    .replace(/[a-z_]{2,}/g, word);
}

function worked({ name, formula, figures, exact, result, rule }) {
  const shortened = exact && `${formula.split("(")[0]}(${exact}, ${formula.split(" ").at(-1)}`;
  const source = locale === "pt-BR" ? rule.replace("Annex", "Anexo").replace("assumed", "presumido") : rule;
  const steps = [`${inWords(formula)}  [${source}]`, ...[figures, shortened, result].filter(Boolean).map(inWords)];
  return steps.map((step, index) => `${index ? " ".repeat(inWords(name).length) : inWords(name)} = ${step}`).join("\n");
}

export function why(event) {
  const lines = [
    ...(event.records ?? []).map(used),
    ...(event.type.startsWith("knocked_") ? [t(`fires_${event.direction}`)] : []),
    ...(event.unobserved?.length ? [t("unobserved", event.unobserved.map(day).join(", "))] : []),
    ...(event.working ?? []).map(worked),
  ];
  return lines.length > 0 && h("details", {}, h("summary", {}, t("why")), h("pre", {}, lines.join("\n")));
}
