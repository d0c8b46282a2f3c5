// Forms about a symbol's data. What they send concerns every contract that reads it.

import { get } from "../api.js";
import { addDays, clock, day, forTyping, price } from "../format.js";
import { t } from "../words.js";
import { amount, choice, date, list, required, text, valuesFrom } from "./fields.js";
import { sending, signed } from "./sending.js";

const FIGURES = ["high", "low", "close", "settlement"];
const stored = (symbol, date) => get("desk/day", { symbol, date });

// A figure that changes an official one needs the next revision. A missing one is sent as the publisher's own would be.
async function mark(symbol, date, given) {
  const { official: figures, revision } = await stored(symbol, date);
  const changed = Object.entries(given).filter(
    ([name, value]) => figures[name] == null || Number(figures[name]) !== Number(value),
  );
  if (!changed.length) throw new Error(t("nothing_changed"));
  return {
    type: "mark",
    symbol,
    date,
    revision: changed.some(([name]) => name in figures) ? revision : 0,
    ...Object.fromEntries(changed),
  };
}

export function supplyPrice(frame, { symbol, date: on, figure }) {
  const fields = [
    !symbol && text("symbol", required),
    !on && date("date", required),
    ...(figure ? [figure, "high", "low"] : FIGURES).map((name) => amount(name, { signed: true })),
  ];
  const records = ({ symbol: typed = symbol, date = on, ...figures }) => mark(typed, date, figures);
  const title = symbol
    ? `${t("supply_price")}: ${[symbol, on && day(on)].filter(Boolean).join(", ")}`
    : t("supply_price");
  return sending(frame, title, { help: t("help_supply"), fields, initial: { date: frame.today }, records });
}

export async function correctPrice(frame, { symbol, date }) {
  const { figures } = await stored(symbol, date);
  const initial = Object.fromEntries(Object.entries(figures).map(([name, value]) => [name, forTyping(value)]));
  const form = {
    help: t("help_correct"),
    fields: FIGURES.map((name) => amount(name, { signed: true })),
    initial,
    records: (given) => mark(symbol, date, given),
  };
  return sending(frame, `${t("correct_price")}: ${symbol}, ${day(date)}`, form);
}

// Once the official high and low have come, trades no longer count, and it is those that must be corrected.
export async function wrongPrint(frame, { symbol, date, time, value, trade_id }) {
  const known = await stored(symbol, date);
  if (!time || known.has_range) return correctPrice(frame, { symbol, date });
  const isIt = (tick) => Date.parse(tick.time) === Date.parse(time) && Number(tick.price) === Number(value);
  if (known.running.some(isIt)) return giveRange(frame, { symbol, date }, known);
  const records = () => ({ type: "bust", symbol, date, time, price: value, trade_id });
  return sending(frame, `${t("bust")}: ${symbol} ${price(value)}, ${day(date)} ${clock(time)}`, {
    help: t("help_bust"),
    fields: [],
    records,
  });
}

// A feed's running high or low is no trade, and cannot be busted. The true range takes its place instead.
// It is sent as a vendor's, so that the official range replaces it without a conflict.
function giveRange(frame, { symbol, date }, { range, vendor_revisions: revisions }) {
  return sending(frame, `${t("give_range")}: ${symbol}, ${day(date)}`, {
    help: t("help_give_range"),
    fields: ["high", "low"].map((name) => amount(name, { ...required, signed: true })),
    initial: { high: forTyping(range.high), low: forTyping(range.low) },
    records: (given) => ({ type: "mark", symbol, date, vendor: "desk", revision: revisions.desk ?? 0, ...given }),
  });
}

// One for each run of days, so that no day between them is accepted unseen.
function acceptances(symbol, days, signature) {
  const runs = [];
  for (const each of days) {
    const last = runs.at(-1);
    const isNext = last && addDays(last.through, new Date(last.through).getUTCDay() === 5 ? 3 : 1) >= each;
    isNext ? (last.through = each) : runs.push({ date: each, through: each });
  }
  const id = (place) => `${signature.id}-${place + 1}`;
  return runs.map((run, place) => ({ type: "accept", symbol, ...run, ...signature, id: id(place) }));
}

const period = (days) => (days.length > 1 ? `${day(days[0])} – ${day(days.at(-1))}` : day(days[0]));

export const acceptDays = (frame, { symbol, days }, title = t("accept_days")) =>
  signed(frame, `${title}: ${symbol}, ${period(days)}`, {
    help: t("help_accept_days"),
    records: (_, signature) => acceptances(symbol, days, signature),
  });

// The vendor's figures become the official ones. They are accepted too, or another vendor could still dispute them.
export function useVendor(frame, { symbol, days, vendor }) {
  async function asOfficial(date) {
    const { official, vendors, revision } = await stored(symbol, date);
    const figures = Object.entries(vendors[vendor] ?? {}).filter(([, value]) => Number(value) !== 0);
    const isRevised = figures.some(([name]) => name in official);
    return figures.length
      ? [{ type: "mark", symbol, date, revision: isRevised ? revision : 0, ...Object.fromEntries(figures) }]
      : [];
  }
  return signed(frame, `${t("use_vendor", vendor)}: ${symbol}, ${period(days)}`, {
    help: t("help_use_vendor"),
    records: async (_, signature) => [
      ...(await Promise.all(days.map(asOfficial))).flat(),
      ...acceptances(symbol, days, signature),
    ],
  });
}

export const revokeAcceptance = (frame, symbol, id) =>
  signed(frame, `${t("do_revoke")}: ${symbol}, ${id}`, {
    help: t("help_revoke"),
    records: (_, signature) => ({ type: "revoke", revokes: id, ...signature }),
  });

const DISTRIBUTIONS = ["dividend", "interest", "income", "other"];
const isRight = { when: ({ kind }) => kind === "subscription" };
const STEP = [
  choice("kind", [...DISTRIBUTIONS, "subscription", "bonus", "split", "reverse_split", "unhandled"], {
    ...required,
    label: "step",
  }),
  amount("value", { label: "step_value", when: ({ kind }) => kind !== "unhandled" }),
  text("description", { when: ({ kind }) => kind === "unhandled" }),
  amount("tax", { when: ({ kind = "dividend" }) => DISTRIBUTIONS.includes(kind) }),
  ...["ratio", "issue_price", "cum_price"].map((name) => amount(name, isRight)),
];

// An ex-date's steps are replaced whole, so those that it has already are put in the form before anything is sent.
export function corporateAction(frame, { symbol, date: on }) {
  const fields = [text("symbol", required), date("ex_date", required), list("steps", STEP, { item: "step", most: 32 })];
  let shown;
  async function records({ steps = [], ...named }, { by, why }, { setValues }) {
    const known = await stored(named.symbol, named.ex_date);
    if (known.steps.length && shown !== JSON.stringify(named)) {
      shown = JSON.stringify(named);
      setValues((values) => ({
        ...values,
        steps: [...known.steps.map((step) => valuesFrom(STEP, step)), ...values.steps],
      }));
      throw new Error(t("steps_exist"));
    }
    return { type: "corporate_action", ...named, steps, revision: known.action_revision, by, why };
  }
  return signed(frame, t("corporate_action"), {
    help: t("help_corporate_action"),
    fields,
    initial: { symbol, ex_date: on, steps: [{}] },
    records,
  });
}

export function closeDay(frame, on = frame.today) {
  const fields = [date("date", required)];
  return sending(frame, t("close_day"), {
    help: t("help_close_day"),
    fields,
    initial: { date: on },
    records: (given) => ({ type: "day_end", ...given }),
  });
}
