// The commands on one contract or one structure. Each takes the frame and the subject: its id, terms and quantity.

import { day, forTyping, number, price } from "../format.js";
import { t } from "../words.js";
import { amend } from "./booking.js";
import { amount, choice, date, required, text } from "./fields.js";
import { signed } from "./sending.js";
import { alreadySent } from "./waiting.js";

async function commanding(frame, type, id, form = {}) {
  const records = (given, signature) => ({ type, contract_id: id, ...signature, ...given, ...form.fixed });
  return signed(frame, `${t(`do_${type}`)}: ${id}`, {
    help: t(`help_${type}`),
    notice: await alreadySent(id),
    records,
    ...form,
  });
}

const plain =
  (type) =>
  (frame, { id }) =>
    commanding(frame, type, id);
const CROSS = ["base_parity", "quoted_parity"];
const RATES = {
  ptax_feeder: CROSS,
  feeder_cross: [...CROSS, "dollar_rate"],
  feeder: ["parity", "quoted_rate"],
  spot: ["dollar_rate"],
};
const latestDay = (frame, terms) => (terms.expiry < frame.today ? terms.expiry : frame.today);

export const COMMANDS = {
  unwind(frame, { id, terms, quantity, legs }) {
    const parties = [terms.holder, terms.writer];
    const fields = [
      date("date", required),
      amount("quantity", required),
      amount("premium", { ...required, label: "unit_premium" }),
      legs && choice("payer", [["", ""], ...parties.map((name) => [name, name])], required),
      !legs && terms.asset !== "listed" && choice("paid_by", ["writer", "holder"]),
      legs && choice("leg", [["", t("safest_leg")], ...legs.map((leg) => [leg, leg])], { label: "paying_leg" }),
    ];
    return commanding(frame, "unwind", id, {
      fields,
      help: t(legs ? "help_unwind_structure" : "help_unwind"),
      initial: { date: latestDay(frame, terms), quantity: forTyping(quantity) },
    });
  },
  early_exercise: (frame, { id, terms }) =>
    commanding(frame, "early_exercise", id, {
      fields: [date("date", required), amount("quantity")],
      initial: { date: latestDay(frame, terms) },
    }),
  transfer(frame, { id, terms }) {
    const fields = [
      date("date", required),
      text("holder", { label: "new_holder" }),
      text("writer", { label: "new_writer" }),
    ];
    return commanding(frame, "transfer", id, { fields, initial: { date: latestDay(frame, terms) } });
  },
  // `on` is the day of an early exercise or of a fixing. Without it, the price is the expiry's.
  // A note's is one member's close, on an observation or on the strike date.
  override(frame, { id, terms, on, target = "final_price" }) {
    const price = amount("price", required);
    if (terms?.payoff !== "note")
      return commanding(frame, "override", id, { fields: [price], fixed: { target, date: on } });
    const members = terms.underlyings.map((each) => [each.symbol, each.symbol]);
    const fields = [choice("symbol", members, { ...required, label: "member" }), date("date", required), price];
    const form = { help: t("help_override_note"), fields, fixed: { target: "fixing" }, initial: { date: on } };
    return commanding(frame, "override", id, form);
  },
  participant_price(frame, { id, terms, on }) {
    const fields = [
      date("date", required),
      ...RATES[terms.source].map((name) => amount(name, { required: name !== "quoted_rate" })),
    ];
    return commanding(frame, "participant_price", id, { fields, initial: { date: on ?? frame.today } });
  },
  amend: (frame, subject) => amend(frame, subject, false),
  restructure: (frame, subject) => amend(frame, subject, true),
  ...Object.fromEntries(
    ["accept", "release", "block_exercise", "unblock_exercise", "cancel"].map((type) => [type, plain(type)]),
  ),
};

// From the answer for a contract's page, or for a structure's.
export function subjectOf({ id, legs, terms, in_force: now }) {
  if (!legs) return { id, terms, quantity: now.quantity };
  return {
    ...subjectOf(legs[0]),
    id,
    legs: legs.map((leg) => leg.id),
    isFirstLegSold: legs[0].terms.structure.side === "sold",
  };
}

export function revoke(frame, id, commands) {
  const named = (each) => [
    t(`do_${each.type}`),
    (each.date ?? each.effective) && day(each.date ?? each.effective),
    each.quantity && number(each.quantity),
    each.price && price(each.price),
    `(${each.id})`,
  ];
  const fields = [
    choice(
      "revokes",
      commands.toReversed().map((each) => [each.id, named(each).filter(Boolean).join(" ")]),
      { ...required, long: true },
    ),
  ];
  return commanding(frame, "revoke", id, { fields });
}
