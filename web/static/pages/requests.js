// Four eyes: the requests that wait, and the dialog in which a second person sees what one would do.

import { get, post } from "../api.js";
import { announce, ask } from "../dialog.js";
import { button, field, h, note, soft, table } from "../dom.js";
import { day, moment, money, number } from "../format.js";
import { t } from "../words.js";
import { summary } from "./narration.js";

function effects(title, { counts, paid, paid_back, events, payments }) {
  const count = Object.values(counts).reduce((sum, each) => sum + each, 0);
  const happens = [[t("contract"), (event) => event.contract_id], [t("event"), (event) => [event.type, event.reversed_type].filter(Boolean).map((type) => t(type)).join(": ")], [t("detail"), summary, "prose"]];
  const moves = [
    [t("contract"), (payment) => payment.contract_id],
    [t("detail"), (payment) => `${t(payment.reverses ? "paying_back" : payment.reason)}: ${payment.payer ?? "?"} → ${payment.receiver ?? "?"}`, "prose"],
    [t("amount"), (payment) => money(payment.amount), "number"],
  ];
  return [
    h("h3", {}, title),
    h("p", {}, t("would_move", number(count), money(paid), money(paid_back))),
    count > 0 && table(happens, events),
    payments.length > 0 && table(moves, payments),
  ];
}

const titled = (title, request) => `${t(title)}: ${request.summary} (${request.user})`;
const decide = (request, verb, typed, more) =>
  post(`v1/requests/${request.id}/${verb}`, new Blob([JSON.stringify({ why: typed.why.trim() || null, ...more })], { type: "application/json" }));

async function approve(request) {
  const { records, would } = await get(`v1/requests/${request.id}`, {});
  if (!would) return announce(t("already_decided"));
  const content = [
    h("pre", {}, records.map((record) => JSON.stringify(record)).join("\n")),
    request.count > records.length && note(t("first_records", number(records.length), number(request.count))),
    effects(t("at_once"), would.now),
    would.later && effects(t("once_ended", day(would.through)), would.later),
    would.rejected.map((reject) => h("p", { class: "doubted" }, t("would_be_refused", reject.reason))),
    field("why", t("why_sent")),
  ];
  return ask(titled("approve", request), content, async (typed) => {
    await decide(request, "approve", typed, { seen: would.checksum });
    announce(t("sent"));
  });
}

const decline = (request, title) => ask(titled(title, request), [field("why", t("why_sent"))], (typed) => decide(request, "decline", typed));

export function requestsTable({ requests, frame }) {
  const actions = (request) => {
    if (request.user === frame.user) return button(t("withdraw"), `withdraw ${request.id}`, () => decline(request, "withdraw"));
    const review = () => approve(request).catch((error) => announce(error.message));
    const own = [button(t("review"), `review ${request.id}`, review), button(t("decline"), `decline ${request.id}`, () => decline(request, "decline"))];
    return frame.roles.includes("approver") && own;
  };
  const columns = [
    [t("when"), (request) => moment(request.at)],
    [t("sender"), (request) => request.user],
    [t("what"), (request) => [request.summary, h("br"), soft(request.id)], "prose"],
    [t("remedy"), actions, "number"],
  ];
  return table(columns, requests);
}
