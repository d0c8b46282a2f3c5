// What some records would cause, as the real engine has worked it out.

import { below, h, note, problem } from "../dom.js";
import { day, money, number, party, withPlainTimes } from "../format.js";
import { column, table } from "../table.js";
import { t } from "../words.js";

function effects(title, { counts, paid, paid_back, events, payments }) {
  const count = Object.values(counts).reduce((sum, each) => sum + each, 0);
  const happens = [
    column("contract", (event) => event.contract_id),
    column("event", (event) => event.told.name),
    column("detail", (event) => withPlainTimes(event.told.summary), "prose"),
  ];
  const moves = [
    column("payment", (payment) => [t(payment.reverses ? "pay_back" : payment.reason), below(payment.contract_id)]),
    column("payer", (payment) => party(payment.payer)),
    column("receiver", (payment) => party(payment.receiver)),
    column("due_date", (payment) => day(payment.due_date)),
    column("amount", (payment) => h("strong", {}, money(payment.amount)), "number"),
  ];
  return [
    h("h3", {}, title),
    count || payments.length
      ? h("p", {}, t("would_move", number(count), money(paid), money(paid_back)))
      : note(t("would_change_nothing")),
    table(moves, payments),
    table(happens, events),
    count > events.length && note(t("and_more", number(count - events.length))),
  ];
}

export function instructionsTable(rows, ...more) {
  const columns = [
    column("instruction", (row) => [row.id, row.contract_id && below(row.contract_id)], "lead"),
    column("due_date", (row) => day(row.due_date)),
    column("payer", (row) => party(row.payer)),
    column("receiver", (row) => party(row.receiver)),
    column("payments_netted", (row) => number(row.payments), "number"),
    column("amount", (row) => h("strong", {}, money(row.amount)), "number"),
  ];
  return table([...columns, ...more], rows, { empty: t("no_instructions"), key: (row) => row.id });
}

function ofTreasury({ counts, amount, instructions }) {
  const states = Object.entries(counts).map(([state, count]) => `${t(`state_${state}`)}: ${number(count)}`);
  const more = (counts.sent ?? 0) + (counts.netted ?? 0) - instructions.length;
  return [
    h("h3", {}, t("instructions")),
    h("p", {}, states.join(". "), instructions.length > 0 && `. ${t("amount")}: ${money(amount)}`),
    instructions.length > 0 && instructionsTable(instructions),
    more > 0 && note(t("and_more", number(more))),
  ];
}

function ofAnOldBook({ contracts, amount, through, is_held: isHeld }) {
  const said = t("old_book", number(contracts), money(amount), day(through));
  return h("p", { class: "warning" }, said, " ", t(isHeld ? "old_book_held" : "old_book_paid"));
}

// It takes the focus, so that a second Enter does not send it unread. With `quietly`, the user may still be typing.
export function preview(would, { quietly } = {}) {
  const refusals = would.rejected.slice(0, 8).map((reject) => problem(t("would_be_refused", reject.reason)));
  const isEmpty = (refusals.length > 0 || would.treasury) && !would.now.events.length;
  const content = [
    refusals,
    would.old_book && ofAnOldBook(would.old_book),
    would.treasury && ofTreasury(would.treasury),
    !isEmpty && [
      effects(t("at_once"), would.now),
      would.later && effects(t("once_ended", day(would.through)), would.later),
    ],
  ];
  const focusOnce = (element) => {
    if (element && element.shown !== would && !quietly) element.focus();
    if (element) element.shown = would;
  };
  return h(
    "div",
    { class: "preview", role: "region", "aria-label": t("preview"), tabindex: -1, ref: focusOnce },
    content,
  );
}

// A receipt in words. Throws if anything was refused.
export function outcome({ accepted, rejected, request, warnings }) {
  const waits = request && t("waits", request);
  if (rejected.length)
    throw new Error(
      [t("receipt", accepted, rejected.length), waits, ...rejected.slice(0, 8).map((each) => each.reason)]
        .filter(Boolean)
        .join("\n"),
    );
  return [waits || t("sent"), ...warnings].join(" ");
}
