// Booking a note, and the fields with which one is amended.

import { t } from "../words.js";
import { AT_LEVEL, LABELS, OPENING, PARTIES, isAsOfDate } from "./common_terms.js";
import { amount, choice, date, flag, folded, list, pick, required, text, whole } from "./fields.js";
import { sending } from "./sending.js";

const has = (name) => ({ when: (values) => Boolean(values[name]?.trim()) });
const inPercent = (name, more) => amount(name, { label: `${name.split(".").at(-1)}_percent`, ...more });
const ofEachDate = (prefix) => ["coupon", "coupon_level", "call_level"].map((name) => inPercent(prefix + name));

const barrier = (name) => [
  amount(`${name}.level`, { label: `${name}_percent` }),
  pick(`${name}.monitoring`, [["final", t("monitoring_final")], "discrete", "continuous"], has(`${name}.level`)),
  pick(`${name}.at_level`, AT_LEVEL, has(`${name}.level`)),
];
const OBSERVATIONS = list("observations", [date("date", required), ...ofEachDate(""), date("pay_date")], {
  item: "observation",
  most: 400,
  when: ({ dated }) => dated !== "by_period",
});
const SCHEDULE = [
  whole("schedule.every_months"),
  date("schedule.last", { ...required, label: "final_observation" }),
  ...ofEachDate("schedule."),
  date("schedule.first_call"),
].map((field) => ({ ...field, when: ({ dated }) => dated === "by_period" }));

const DEAL = [
  amount("nominal", required),
  amount("quantity", required),
  amount("premium", { label: "issue_price" }),
  date("trade_date", required),
  date("strike_date"),
  ...PARTIES,
  text("book"),
  choice(
    "basket",
    ["worst", "best", "weighted"].map((name) => [name, t(`basket_${name}`)]),
  ),
  list(
    "underlyings",
    [
      text("symbol", required),
      choice("asset", ["equity", "index", "foreign_index"]),
      amount("initial"),
      inPercent("weight", { ...required, when: ({ basket }) => basket === "weighted" }),
      text("calendar"),
    ],
    { item: "member", most: 12 },
  ),
];
const PAYOFF = [
  flag("memory"),
  inPercent("protection", required),
  inPercent("participation"),
  inPercent("strike"),
  inPercent("cap"),
  ...barrier("knock_in"),
  ...barrier("knock_out"),
  inPercent("knock_out.rebate", has("knock_out.level")),
  folded("more_terms", [
    ...LABELS,
    date("premium_date"),
    whole("settlement_lag"),
    choice("corporate_actions", ["share_events", ["all", t("all_actions")], ["ignore", t("not_adjusted")]]),
  ]),
];
export const NOTE_TERMS = [...DEAL, OBSERVATIONS, ...PAYOFF];
export const FROM_A_DATE = /^(nominal|quantity|observations|memory|protection|participation|strike|cap|knock_.*)$/;

const PAST = [
  ...["knocked_in", "knocked_out"].map((name) => date(`opening.${name}`, { label: `had_${name}` })),
  amount("opening.missed", { label: "had_missed" }),
].map((field) => ({ ...field, ...isAsOfDate }));

export function bookNote(frame) {
  const fields = [
    text("id", required),
    ...DEAL,
    choice("dated", ["by_period", "date_by_date"], { ...required, label: "observations", long: true }),
    ...SCHEDULE,
    OBSERVATIONS,
    ...PAYOFF,
    folded("already_exists", [...OPENING, ...PAST]),
  ];
  return sending(frame, t("book_note"), {
    help: t("help_note"),
    fields,
    initial: { trade_date: frame.today, dated: "by_period", underlyings: [{}], observations: [{}] },
    records: ({ dated, ...given }) => ({ type: "note", ...given }),
  });
}
