// Any record, or any part of one, in words. No field is left out: one that has no word of its own shows its name.

import { h, listed, soft } from "./dom.js";
import { barrier, day, level as percentage, moment, number, price } from "./format.js";
import { hasWord, t } from "./words.js";

// What people wrote is never translated or formatted.
const OF_PEOPLE = new Set(
  `id contract_id holder writer payer receiver book product underlying series symbol new_symbol name by why vendor vendors
  revokes leg reference instruction trade_id description calendar currency structure`.split(/\s+/),
);
// The fields whose word is not their name.
const LABELS = {
  product: "sold_as",
  premium: "unit_premium",
  rebate: "unit_rebate",
  why: "why_sent",
  opening: "already_exists",
  kind: "barrier_kind",
  strip: "fixings",
  underlyings: "members",
  "opening.missed": "had_missed",
  "knock_out.rebate": "rebate",
  "opening.date": "opening_date",
  "opening.terms": "opening_terms",
  "opening.knocked_in": "had_knocked_in",
  "opening.knocked_out": "had_knocked_out",
  "opening.accumulated": "had_accumulated",
};
const VALUES = {
  kind: { in: "knock_in", out: "knock_out" },
  monitoring: { fixings: "fixings_only" },
  rebate_at: { expiry: "at_expiry", hit: "at_the_hit" },
  corporate_actions: { adjust: "adjusted_for", ignore: "not_adjusted", all: "all_actions" },
  adjust_fixings: { all: "all_actions", none: "no_actions" },
  missing_price: { pending: "wait_for_it", last: "take_the_last" },
};
const PRICES =
  /^(strike|limit|nominal|initial|premium|rebate|payout|price|level|target|fee|high|low|close|settlement|knock_\w+)$/;
// A note's percentages. An option's `knock_in` is a price, and has no parts.
const PERCENTS =
  /(^|\.)(protection|participation|cap|coupon|coupon_level|call_level|weight|missed|knock_(in|out)\.\w+)$/;
const last = (path) => path.split(".").at(-1);

export function labelOf(path) {
  const word = LABELS[path] ?? LABELS[last(path)] ?? last(path);
  return path.startsWith("references.") || !hasWord(word) ? last(path) : t(word);
}

// Such as "Barriers, Knock-out" for `barriers.knock_out`.
export const fullLabelOf = (path) =>
  path
    .split(".")
    .map((_, place, parts) => labelOf(parts.slice(0, place + 1).join(".")))
    .join(", ");

function plainValue(path, value) {
  const name = last(path);
  if (typeof value === "boolean") return t(value ? "yes" : "no");
  if (path.startsWith("costs.") && hasWord(`costs_${value}`)) return t(`costs_${value}`);
  if (OF_PEOPLE.has(name) || path.startsWith("references.")) return String(value);
  if (/^\d{4}-\d\d-\d\d/.test(value)) return value.length > 10 ? moment(value) : day(value);
  if (/^-?\d+(\.\d+)?$/.test(value))
    return (PERCENTS.test(path) ? percentage : PRICES.test(name) ? price : number)(value);
  const word = [VALUES[name]?.[value], `${name}_${value}`, value].find((each) => each && hasWord(each));
  return word ? t(word) : value;
}

function oneBarrier({ kind, direction, level, proportional, monitoring, start, end, at_level: atLevel }) {
  const window = (start || end) && `, ${day(start)} – ${day(end)}`;
  const how = plainValue("monitoring", monitoring);
  return [
    barrier(`knock_${kind}`, direction),
    ` ${price(level)}`,
    proportional && `% ${t("of_strike")}`,
    soft(` ${how}`, window, atLevel === "misses" && `, ${t("at_level_misses")}`),
  ];
}

// Each date with its weight, and with the day of its price where that is another.
function schedule(path, { dates, weights, price_days: priceDays, ...rest }) {
  const one = (date, place) => [
    day(date),
    weights && ` × ${number(weights[place])}`,
    priceDays && priceDays[place] !== date && soft(` (${t("price_of", day(priceDays[place]))})`),
  ];
  const all = dates.map((date, place) => h("div", {}, one(date, place)));
  const count = t("dates_count", number(dates.length));
  return [dates.length > 12 ? h("details", {}, h("summary", {}, count), all) : all, fieldsOf(rest, `${path}.`)];
}

export function spelt(path, value) {
  if (value == null) return "–";
  if (typeof value !== "object") return plainValue(path, value);
  if (Array.isArray(value)) {
    const isNested = value.some((each) => typeof each === "object");
    return isNested
      ? value.map((each) => h("div", {}, spelt(path, each)))
      : listed(value.map((each) => spelt(path, each)));
  }
  if (last(path) === "barriers" && value.kind && value.level != null) return oneBarrier(value);
  return Array.isArray(value.dates)
    ? schedule(path, value)
    : fieldsOf(value, ["terms", "changes", "legs"].includes(path) ? "" : `${path}.`);
}

// As one sentence.
export const fieldsOf = (record, prefix = "") =>
  listed(
    Object.entries(record).map(([name, value]) => [soft(`${labelOf(prefix + name)}: `), spelt(prefix + name, value)]),
    "; ",
  );

// As the rows of a description list.
export const termRows = (record) =>
  Object.entries(record).map(([name, value]) => [h("dt", {}, labelOf(name)), h("dd", {}, spelt(name, value))]);

// What an amendment changes. `before` are the terms that it found, if they are known.
export const changesOf = (changes, before) =>
  Object.entries(changes).map(([name, value]) =>
    h(
      "div",
      {},
      soft(`${labelOf(name)}: `),
      before?.[name] != null && [h("s", {}, spelt(name, before[name])), " → "],
      spelt(name, value),
    ),
  );
