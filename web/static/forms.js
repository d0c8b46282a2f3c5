// The forms that mend things. Each sends an ordinary record, as any other system could.

import { post, send } from "./api.js";
import { announce, ask } from "./dialog.js";
import { field, note } from "./dom.js";
import { forTyping, typedNumber } from "./format.js";
import { t } from "./words.js";

const required = { required: true };
const amount = (name, label, more) => field(name, label, { inputmode: "decimal", ...more });
const outcome = ({ request }) => (request ? t("waits", request) : t("sent"));

function sending(title, content, record) {
  return ask(title, content, async (typed) => {
    announce(outcome(await send(record(typed))));
  });
}

// The id is made once for the dialog, so that sending again after a failure does nothing twice.
function signed(title, type, content, more) {
  const id = `desk-${Date.now().toString(36)}-${crypto.getRandomValues(new Uint32Array(1))[0].toString(36)}`;
  const fields = [content, field("by", t("by"), { ...required, value: localStorage.getItem("by") }), field("why", t("why_sent"), required)];
  return sending(title, fields, (typed) => {
    localStorage.setItem("by", typed.by.trim());
    return { type, id, by: typed.by.trim(), why: typed.why.trim(), ...more(typed) };
  });
}

function commanding(title, type, contractId, content = [], more = () => ({})) {
  const fields = [contractId ? null : field("contract_id", t("contract"), required), content];
  return signed(contractId ? `${title}: ${contractId}` : title, type, fields, (typed) => {
    return { contract_id: contractId ?? typed.contract_id.trim(), ...more(typed) };
  });
}

export const acceptContract = (contractId) => commanding(t("accept_contract"), "accept", contractId, note(t("accept_contract_help")));

export function acceptDays({ symbol, days }) {
  const date = (name, label, value) => field(name, t(label), { ...required, type: "date", value });
  const fields = [note(t("accept_days_help")), date("date", "start", days[0]), date("through", "end", days.at(-1))];
  return signed(`${t("accept_days")}: ${symbol}`, "accept", fields, (typed) => ({ symbol, date: typed.date, through: typed.through }));
}

export function supplyPrice({ symbol, date, revision = 0, figure = "close" }) {
  const fields = [
    note(t("supply_help")),
    field("symbol", t("symbol"), { ...required, value: symbol }),
    field("date", t("date"), { ...required, type: "date", value: date }),
    field("figure", t("figure"), { value: figure, options: ["close", "settlement"].map((name) => [name, t(name)]) }),
    amount("price", t("price"), { ...required, autofocus: Boolean(symbol) }),
  ];
  return sending(t("supply_price"), fields, (typed) => {
    return { type: "mark", symbol: typed.symbol.trim(), date: typed.date, [typed.figure]: typedNumber(typed.price), revision };
  });
}

export function correctMark({ subject, date, figures, revision }) {
  const names = ["high", "low", "close", "settlement"];
  const fields = [note(t("correct_help", revision)), names.map((name) => amount(name, t(name), { value: forTyping(figures[name]) }))];
  return sending(`${t("correct_mark")}: ${subject}, ${date}`, fields, (typed) => {
    const given = names.filter((name) => typed[name].trim()).map((name) => [name, typedNumber(typed[name])]);
    return { type: "mark", symbol: subject, date, revision, ...Object.fromEntries(given) };
  });
}

export function supplyParticipantPrice(contractId, source, date) {
  const cross = ["base_parity", "quoted_parity"];
  const names = { ptax_feeder: cross, feeder_cross: [...cross, "dollar_rate"], feeder: ["parity", "quoted_rate"], spot: ["dollar_rate"] }[source];
  const fields = [field("date", t("date"), { ...required, type: "date", value: date }), names.map((name) => amount(name, t(name), required))];
  return commanding(t("supply_price"), "participant_price", contractId, fields, (typed) => {
    return { date: typed.date, ...Object.fromEntries(names.map((name) => [name, typedNumber(typed[name])])) };
  });
}

// `date` is that of an early exercise. Without it, the price is the expiry's.
export function overrideFinalPrice(contractId, date) {
  const fields = [note(t("override_help")), amount("price", t("price"), required)];
  return commanding(t("override"), "override", contractId, fields, (typed) => ({ target: "final_price", date, price: typedNumber(typed.price) }));
}

export const release = (contractId) => commanding(t("release"), "release", contractId, note(t("release_help")));
export const blockExercise = (contractId) => commanding(t("block"), "block_exercise", contractId);
export const unblockExercise = (contractId) => commanding(t("unblock"), "unblock_exercise", contractId);

export function closeDay(date, today) {
  const fields = [note(t("close_help")), field("date", t("date"), { ...required, type: "date", value: date, max: today })];
  return sending(t("close_day"), fields, (typed) => ({ type: "day_end", date: typed.date }));
}

export function resend(reject) {
  return ask(t("resend"), [note(reject.reason), field("raw", t("record"), { tag: "textarea", rows: 9, value: reject.raw })], async (typed) => {
    announce(outcome(await post("v1/records", typed.raw)));
  });
}

export function upload() {
  const either = (...names) => [["", t("from_the_file")], ...names.map((name) => [name, t(name)])];
  const fields = [
    field("file", t("file"), { ...required, type: "file" }),
    field("symbol", t("symbol_if_absent")),
    field("decimal", t("decimal_mark"), { options: either("point", "comma") }),
    field("dates", t("date_order"), { options: either("dmy", "mdy") }),
    field("partial", t("bad_rows"), { options: [["", t("take_none")], ["true", t("take_good")]] }),
  ];
  return ask(t("upload"), fields, async ({ file, ...options }) => {
    const receipt = await post("v1/files", file, { name: file.name, ...options });
    announce([receipt.request ? outcome(receipt) : t("receipt", receipt.accepted, 0), ...receipt.warnings].join(" "));
  });
}
