// What can be done about each kind of item in the work queue, by this user.

import { get, postJson } from "../api.js";
import { ask, input, tell, tellFailure } from "../dialog.js";
import { button, note } from "../dom.js";
import { number } from "../format.js";
import { COMMANDS, revoke } from "../forms/commands.js";
import { text } from "../forms/fields.js";
import {
  acceptDays,
  closeDay,
  corporateAction,
  correctPrice,
  supplyPrice,
  useVendor,
  wrongPrint,
} from "../forms/market.js";
import { approve, decline } from "../forms/requests.js";
import { sending } from "../forms/sending.js";
import { t } from "../words.js";

const OF_THE_CONTRACT = ["odd_terms", "after_a_knock"];
const OF_AN_ACTION = ["suspect_price", "missing_action", "unhandled_action"];

const offer = (word, open, isAllowed = true) => Boolean(isAllowed) && button(t(word), tellFailure(open));
const isOfParticipant = (item) => item.source !== "ptax";

// Either choice settles the dispute for every contract that shares it.
function ofDispute(frame, { subject: symbol, days, vendors }) {
  const open = (vendor) => tellFailure(() => useVendor(frame, { symbol, days, vendor }));
  const use = (vendor) => button(t("use_vendor", vendor), open(vendor));
  const keep = () => acceptDays(frame, { symbol, days }, t("keep_in_use"));
  return frame.may.send_market_data && [offer("keep_in_use", keep), vendors.map(use)];
}

function ofDoubt(frame, item) {
  if (item.reason === "sources_disagree") return ofDispute(frame, item);
  const { reason, subject: symbol, days, figures } = item;
  const may = frame.may.send_market_data && !OF_THE_CONTRACT.includes(reason);
  const at = { symbol, date: days[0] };
  const isWrong = reason === "suspect_price" && figures.every(({ figure }) => figure !== "ruled price");
  return [
    offer("correct_price", () => correctPrice(frame, at), may && !isOfParticipant(item) && isWrong),
    offer(
      "supply_price",
      () => supplyPrice(frame, { ...at, figure: symbol === item.underlying ? item.figure : "close" }),
      may && !isOfParticipant(item) && ![...OF_AN_ACTION, "one_source"].includes(reason),
    ),
    offer(
      "corporate_action",
      () => corporateAction(frame, at),
      may && item.asset === "equity" && OF_AN_ACTION.includes(reason),
    ),
    offer("accept_for_all", () => acceptDays(frame, { symbol, days }), may),
  ];
}

function ofPending(frame, { missing: [lack], ...item }) {
  const isOwn = lack && isOfParticipant(item) && lack.symbol === item.underlying;
  return isOwn
    ? offer(
        "supply_price",
        () => COMMANDS.participant_price(frame, { id: item.examples[0].id, terms: item, on: lack.date }),
        frame.may.send,
      )
    : offer("supply_price", () => supplyPrice(frame, lack), lack && frame.may.send_market_data);
}

function ofRequest(frame, { request }) {
  if (request.user === frame.user) return offer("withdraw", () => decline(request, "withdraw"));
  return (
    frame.may.approve && [offer("review", () => approve(request)), offer("decline", () => decline(request, "decline"))]
  );
}

function ofAlert(frame, { kind, subject: symbol, date, time, value, figure, ...item }) {
  const isOfPrice = ["suspect_mark", "suspect_quote", "price_not_positive", "sources_disagree"].includes(kind);
  return (
    frame.may.send_market_data && [
      offer(time ? "wrong_print" : "correct_price", () => wrongPrint(frame, { symbol, date, time, value }), isOfPrice),
      offer(
        "corporate_action",
        () => corporateAction(frame, { symbol, date }),
        ["suspect_mark", "missing_action"].includes(kind),
      ),
      offer("supply_price", () => supplyPrice(frame, { symbol, date }), kind === "mark_missing"),
      offer(
        "supply_price",
        () => supplyPrice(frame, { symbol: item.symbol ?? symbol, figure }),
        ["silent", "never_priced"].includes(kind),
      ),
      offer("keep_in_use", () => acceptDays(frame, { symbol, days: [date] }), kind === "sources_disagree"),
      offer("close_day", () => closeDay(frame, date), ["no_marks", "day_not_ended"].includes(kind)),
    ]
  );
}

// With no ids, for all that the destination has set aside.
export function ofNotices(frame, { subject: destination, ids }) {
  const choice = (verb) => {
    async function act({ why }) {
      await postJson(`v1/notices/${verb}`, { destination, ids, why: why.trim() || null });
      tell(t("done"));
    }
    const word = `${verb}_notice${ids ? "" : "s"}`;
    const open = () =>
      ask(`${t(word)}: ${destination}`, [note(t(`help_${verb}_notices`)), input("why", t("why_sent"))], act);
    return offer(word, open, frame.may.send);
  };
  return [choice("resend"), choice("discard")];
}

export const remedies = (frame, item) =>
  (
    ({ doubted: ofDoubt, valuation_pending: ofPending, request: ofRequest, notice_refused: ofNotices })[item.kind] ??
    ofAlert
  )(frame, item);

// A leg's unwind is its structure's, and is revoked there.
async function revokeUnwind(frame, id) {
  const contract = await get("desk/contract", { id });
  const { structure } = contract.terms;
  const deal = structure ? await get("desk/structure", { id: structure.id }) : contract;
  const unwinds = deal.revocable.filter(({ type }) => type === "unwind");
  return revoke(frame, deal.id, unwinds);
}

// For one of the contracts that share a cause.
export function ownRemedies(frame, item, id) {
  if (!frame.may.send) return null;
  if (item.kind === "doubted") {
    return [
      offer("accept_this_one", () => COMMANDS.accept(frame, { id })),
      offer("do_revoke", () => revokeUnwind(frame, id), item.reason === "after_a_knock"),
    ];
  }
  const terms = { payoff: item.payoff, underlyings: item.missing.filter(({ date }) => date === item.date) };
  const hasFinalPrice = item.missing.length > 0 && item.has_final_price;
  return [
    offer("do_override", () => COMMANDS.override(frame, { id, terms, on: item.date }), hasFinalPrice),
    offer(
      "do_release",
      () => COMMANDS.release(frame, { id }),
      item.missing.length > 0 && ["fx", "commodity"].includes(item.asset),
    ),
  ];
}

export function acknowledge(items) {
  async function act({ why }) {
    await postJson("desk/acknowledge", { keys: items.map(({ key }) => key), why: why.trim() || null });
    tell(t("done"));
  }
  return ask(
    items.length > 1 ? t("acknowledge_all", number(items.length)) : `${t("acknowledge")}: ${items[0].subject}`,
    [note(t("help_acknowledge")), input("why", t("why_sent"))],
    act,
  );
}

// A record from another system can only be mended in the form in which it came.
export function resend(frame, reject) {
  const form = {
    help: reject.reason,
    fields: [text("raw", { label: "record", long: true, rows: 8 })],
    initial: reject,
    records: ({ raw }) => raw,
  };
  const open = () => sending(frame, t("resend"), form);
  return offer("resend", open, frame.may.send && reject.raw.startsWith('{"'));
}
