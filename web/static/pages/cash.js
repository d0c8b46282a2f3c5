import { download } from "../api.js";
import { tellFailure } from "../dialog.js";
import { below, button, card, contractLink, h, link, listed, menu, nextPage, note, soft, stack, tag } from "../dom.js";
import { filter } from "../filter.js";
import { addDays, day, money, party } from "../format.js";
import { column, table } from "../table.js";
import { exportLanguage, t } from "../words.js";
import { treasuryCard } from "./treasury.js";

const withDays = (query, frame) => ({ start: frame.today, end: addDays(frame.today, 7), ...query });
export const request = (query, frame) => ["desk/cash", withDays(query, frame)];

function exportsOf({ start, end, party }) {
  const offer = (label, what, more) =>
    ["csv", "xlsx"].map((format) => {
      const save = () =>
        download(
          `v1/${what}/export`,
          { start, end, party, format, ...exportLanguage, ...more },
          `${t(`file_${label}`)}-${start}.${format}`,
        );
      return button(t(`export_${label}`, format.toUpperCase()), tellFailure(save));
    });
  return menu(
    t("export"),
    offer("payments", "payments"),
    offer("netted", "payments", { netted: true }),
    offer("settlements", "settlements"),
  );
}

export function View({ data, query: given, frame }) {
  const query = withDays(given, frame);
  const named = (name) => (name ? link(name, "cash", { ...query, party: name, after: null }) : party(name));
  const parties = [column("payer", (row) => named(row.payer)), column("receiver", (row) => named(row.receiver))];
  const sum = (kind, show = (text) => text) =>
    column(`cash_${kind}`, (row) => row[kind] != null && show(money(row[kind])), "number");
  const [strong, doubted] = [(text) => h("strong", {}, text), (text) => link(tag(text, "doubt"), "attention")];
  const isOverdue = (row) => row.day < frame.today && (row.waiting || row.owed_back);
  const firsts = new Set(data.pairs.filter((row, place) => row.day !== data.pairs[place - 1]?.day));
  const pairs = [
    column(
      "date",
      (row) => [
        firsts.has(row) ? strong(day(row.day)) : h("span", { class: "soft same-day" }, day(row.day)),
        isOverdue(row) && [" ", tag(t("overdue"), "high")],
      ],
      "lead",
    ),
    ...parties,
    sum("confirmed", strong),
    sum("refund", strong),
    sum("waiting", doubted),
    sum("owed_back", doubted),
    sum("estimated", (text) => soft(`≈ ${text}`)),
  ];
  const each = (date, flag) => [
    column("contract", (row) => contractLink(row.contract_id), "lead"),
    column(date, (row) => day(row[date])),
    column("reason", (row) => [t(row.reason), flag(row) && [" ", tag(t(flag(row)), "doubt")]]),
    ...parties,
    column("amount", (row) => money(row.amount), "number"),
  ];
  const byParty = [
    column("party", (row) => named(row.party), "lead"),
    column("pay_date", (row) => day(row.pay_date)),
    column("pays", (row) => money(row.pays), "number"),
    column("receives", (row) => money(row.receives), "number"),
    column("net", (row) => strong(money(row.net)), "number"),
  ];
  const coming = [
    column("date", (row) => [day(row.date), below(t(row.kind))]),
    column("contract", (row) => [contractLink(row.id), below(row.underlying)]),
    column("to_the_holder", (row) => (row.amount == null ? "–" : soft(`≈ ${money(row.amount)}`)), "number"),
  ];
  const more = (isMore) => isMore && note(t("narrow"));
  const bar = h(
    "div",
    { class: "bar" },
    h("h1", {}, t("cash")),
    ["start", "end"].map((name) => filter("cash", query, name, { type: "date" })),
    filter("cash", query, "party"),
    exportsOf(query),
  );
  const summary = card(
    t("by_day_and_pair"),
    table(pairs, data.pairs, { empty: t("no_cash"), rowClass: (row) => firsts.has(row) && "first-of-day" }),
    more(data.more_pairs),
    data.estimates_stop_at && h("p", { class: "warning" }, t("estimates_stop", day(data.estimates_stop_at))),
    data.not_estimated.length > 0 &&
      h("p", { class: "warning" }, t("not_estimated"), " ", listed(data.not_estimated.map(contractLink))),
    note(t("cash_help")),
  );
  const lists = stack(
    card(
      t("payments_due"),
      table(
        each("due_date", (row) => row.reverses && "pay_back"),
        data.payments,
        { empty: t("no_payments") },
      ),
      more(data.more_payments),
    ),
    card(t("by_party"), table(byParty, data.totals, { empty: t("no_cash") }), more(data.more_totals)),
    card(
      t("settlements"),
      table(
        each("pay_date", (row) => row.provisional && "provisional"),
        data.settlements,
        { empty: t("no_cash") },
      ),
      nextPage("cash", query, data.next),
    ),
  );
  return [
    bar,
    summary,
    data.treasury && treasuryCard(data.treasury, frame, link(t("all_instructions"), "treasury")),
    h(
      "div",
      { class: "columns" },
      lists,
      card(t("due"), table(coming, data.due, { empty: t("nothing_due"), compact: true }), more(data.more_due)),
    ),
  ];
}
