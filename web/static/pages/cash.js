import { download } from "../api.js";
import { tellFailure } from "../dialog.js";
import {
  button,
  card,
  contractLink,
  fromTheStart,
  h,
  link,
  listed,
  menu,
  note,
  soft,
  stack,
  tag,
  warning,
} from "../dom.js";
import { filter } from "../filter.js";
import { addDays, day, money, number, party } from "../format.js";
import { waitingCard } from "../forms/waiting.js";
import { column, pagedTable } from "../table.js";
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
  const named = (name) => (name ? link(name, "cash", { ...fromTheStart(query), party: name }) : party(name));
  const parties = [column("payer", (row) => named(row.payer)), column("receiver", (row) => named(row.receiver))];
  const sum = (kind, show = (text) => text) =>
    column(`cash_${kind}`, (row) => row[kind] != null && show(money(row[kind])), "number", kind);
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
      "day",
    ),
    ...parties,
    sum("confirmed", strong),
    sum("refund", strong),
    sum("waiting", doubted),
    sum("owed_back", doubted),
    sum("estimated", (text) => soft(`≈ ${text}`)),
  ];
  const each = (date, flag) => [
    column("contract", (row) => contractLink(row.contract_id), "lead", "contract_id"),
    column(date, (row) => day(row[date])),
    column("reason", (row) => [t(row.reason), flag(row) && [" ", tag(t(flag(row)), "doubt")]]),
    ...parties,
    column("amount", (row) => money(row.amount), "number"),
  ];
  const byParty = [
    column("party", (row) => named(row.party), "lead"),
    column("due_date", (row) => day(row.due_date)),
    column("pays", (row) => money(row.pays), "number"),
    column("receives", (row) => money(row.receives), "number"),
    column("net", (row) => strong(money(row.net)), "number"),
  ];
  const coming = [
    column("contract", (row) => contractLink(row.id), "lead", "id"),
    column("date", (row) => day(row.date)),
    column("what", (row) => t(row.kind), null, "kind"),
    column("underlying", (row) => row.underlying),
    ...["holder", "writer"].map((side) => column(side, (row) => named(row[side]))),
    column("to_the_holder", (row) => (row.amount == null ? "–" : soft(`≈ ${money(row.amount)}`)), "number"),
  ];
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
    pagedTable(data, "pairs", pairs, { empty: t("no_cash"), rowClass: (row) => firsts.has(row) && "first-of-day" }),
    data.estimates_stop_at && warning(t("estimates_stop", day(data.estimates_stop_at))),
    notEstimated(data.not_estimated),
    note(t("cash_help")),
  );
  const list = (title, name, columns, empty) => card(t(title), pagedTable(data, name, columns, { empty: t(empty) }));
  const lists = stack(
    list(
      "payments_due",
      "payments",
      each("due_date", (row) => row.reverses && "pay_back"),
      "no_payments",
    ),
    list("by_party", "totals", byParty, "no_payments"),
    list(
      "settlements",
      "settlements",
      each("pay_date", (row) => row.provisional && "provisional"),
      "no_settlements",
    ),
  );
  return [
    bar,
    summary,
    waitingCard(data),
    data.treasury && treasuryCard(data, frame, link(t("all_instructions"), "treasury")),
    list("due", "due", coming, "nothing_due"),
    lists,
  ];
}

function notEstimated(ids) {
  const links = listed(ids.map(contractLink));
  const all = h("details", {}, h("summary", {}, t("contracts_count", number(ids.length))), links);
  return ids.length > 0 && h("div", { class: "warning" }, t("not_estimated"), " ", ids.length > 10 ? all : links);
}
