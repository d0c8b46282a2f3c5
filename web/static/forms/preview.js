// What some records would cause, as the real engine has worked it out.

import { below, h, note, problem, warning } from "../dom.js";
import { day, inCurrency, money, number, party, price, withPlainTimes } from "../format.js";
import { column, table } from "../table.js";
import { changesOf, termRows } from "../terms.js";
import { t } from "../words.js";

const FEW = 4;
const strong = (field) => (row) => h("strong", {}, money(row[field]));
const MOVES = [
  column(
    "payment",
    (payment) => [t(payment.reverses ? "pay_back" : payment.reason), below(payment.contract_id)],
    null,
    "contract_id",
  ),
  column("payer", (payment) => party(payment.payer)),
  column("receiver", (payment) => party(payment.receiver)),
  column("due_date", (payment) => day(payment.due_date)),
  column("amount", strong("amount"), "number"),
];
const BY_PARTY = [
  column("party", (row) => party(row.party), "lead"),
  ...["pays", "receives"].map((name) => column(name, (row) => money(row[name]), "number")),
  column("net", strong("net"), "number"),
];

function effects(title, { counts, paid, paid_back, events, payments, parties }, notionals) {
  const count = Object.values(counts).reduce((sum, each) => sum + each, 0);
  const notional = (event) => (event.type === "registered" ? notionals[event.contract_id] : null);
  const allTerms = ({ terms }) =>
    h("details", { open: counts.registered <= FEW }, h("summary", {}, t("all_terms")), h("dl", {}, termRows(terms)));
  const detail = (event) => {
    const changes = event.details?.changes ?? event.changes;
    return changes
      ? changesOf(changes)
      : [withPlainTimes(event.told.summary), event.type === "registered" && allTerms(event)];
  };
  const happens = [
    column("contract", (event) => party(event.contract_id), null, "contract_id"),
    column(
      "event",
      (event) => event.told.name,
      null,
      (event) => event.told.name,
    ),
    column("detail", detail, "prose", null),
    counts.registered > FEW && column("notional", (event) => inCurrency(notional(event)), "number", notional),
  ];
  const flat = (event) => ({
    contract_id: event.contract_id,
    date: event.date,
    event: event.told.name,
    detail: event.told.summary,
  });
  return [
    h("h3", {}, title),
    count || payments.length
      ? h("p", {}, t("would_move", number(count), money(paid), money(paid_back)))
      : note(t("would_change_nothing")),
    payments.length > 1 && part("totals_by_party", table(BY_PARTY, parties)),
    payments.length > 0 && part("payments_largest_first", table(MOVES, payments, { order: "-amount" })),
    events.length > 0 &&
      part("events", table(happens, events, { flat, order: counts.registered > FEW ? "-notional" : "" })),
  ];
}

export const part = (word, ...content) =>
  h("div", { role: "group", "aria-label": t(word) }, h("h4", {}, t(word)), ...content);

export const INSTRUCTION = [
  column("instruction", (row) => [row.id, row.contract_id && below(row.contract_id)], "lead", "id"),
  column("due_date", (row) => day(row.due_date)),
  column("payer", (row) => party(row.payer)),
  column("receiver", (row) => party(row.receiver)),
  column("payments_netted", (row) => number(row.payments), "number", "payments"),
  column("amount", (row) => h("strong", {}, money(row.amount)), "number"),
];
export const instructionsTable = (rows) => table(INSTRUCTION, rows, { empty: t("no_instructions"), order: "-amount" });

function ofTreasury({ counts, amount, instructions }) {
  const states = Object.entries(counts).map(([state, count]) => `${t(`state_${state}`)}: ${number(count)}`);
  return [
    h("h3", {}, t("instructions")),
    h("p", {}, states.join(". "), instructions.length > 0 && `. ${t("amount")}: ${money(amount)}`),
    instructions.length > 0 && instructionsTable(instructions),
  ];
}

function ofAnOldBook({ contracts, amount, through, is_held: isHeld }) {
  const said = t("old_book", number(contracts), money(amount), day(through));
  return warning(said, " ", t(isHeld ? "old_book_held" : "old_book_paid"));
}

const REPLACED = [
  column("symbol", (row) => [row.symbol, below(day(row.date))]),
  column("price", (row) => t(row.figure), null, "figure"),
  ...["was", "now"].map((name) => column(name, (row) => price(row[name]), "number")),
];
export const PROBLEMS = [
  column("where", (each) => [each.origin, each.record && below(each.record)], "prose", "origin"),
  column("problem", (each) => each.reason, "prose", "reason"),
];
export const problemsTable = (rejects) => table(PROBLEMS, rejects);

function cautions(texts) {
  const rows = texts.map((detail) => ({ detail }));
  return texts.length > FEW
    ? [
        warning(t("cautions_count", number(texts.length))),
        table([column("detail", (row) => row.detail, "prose")], rows),
      ]
    : texts.map((text) => warning(text));
}

// It takes the focus, so that a second Enter does not send it unread. With `quietly`, the user may still be typing.
export function preview(would, { quietly } = {}) {
  const isEmpty = (would.rejected.length > 0 || would.treasury) && !would.now.events.length;
  const content = [
    would.rejected.length > 0 && [
      problem(t("would_be_refused", number(would.rejected.length))),
      problemsTable(would.rejected),
    ],
    cautions(would.cautions),
    would.replaced.length > 0 && part("prices_replaced", table(REPLACED, would.replaced, { compact: true })),
    would.old_book && ofAnOldBook(would.old_book),
    would.treasury && ofTreasury(would.treasury),
    !isEmpty && [
      effects(t("at_once"), would.now, would.notionals),
      would.later && effects(t("once_ended", day(would.through)), would.later, {}),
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
      [t("receipt", accepted, rejected.length), waits, ...rejected.map((each) => each.reason)]
        .filter(Boolean)
        .join("\n"),
    );
  return [waits || t("sent"), ...warnings].join(" ");
}
