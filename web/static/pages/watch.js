import {
  below,
  card,
  choices,
  contractLink,
  fromTheStart,
  h,
  link,
  listed,
  note,
  soft,
  structureLink,
  tag,
  underlyingLink,
} from "../dom.js";
import { filter } from "../filter.js";
import {
  age,
  barrier,
  chance,
  day,
  distance,
  inCurrency,
  isNote,
  level,
  money,
  number,
  party,
  performance,
  price,
  product,
  urgency,
  volatility,
} from "../format.js";
import { column, pagedTable, table } from "../table.js";
import { volatilities } from "../volatility.js";
import { t } from "../words.js";
import { recentKnocks } from "./knocks.js";

const STATUSES = [
  "awaiting_knock_in",
  "active",
  "knocked_out",
  "pending_valuation",
  "exercised",
  "expired",
  "called",
  "redeemed",
  "unwound",
  "cancelled",
];

export const request = (filters) => ["desk/watch", { ...filters, ...volatilities() }];

function awaited(row, frame) {
  if (!row.barrier) return soft(t(row.status));
  const reached = [barrier(row.barrier, row.direction), ` ${(isNote(row) ? level : price)(row.level)}`];
  if (row.monitoring === "observation") return [reached, below(t("on_day", day(row.closes)))];
  const how = row.monitoring !== "continuous" && t(row.monitoring === "fixings" ? "fixings_only" : "on_close");
  const remarks = [how, row.opens > frame.today && t("from_day", day(row.opens))].filter(Boolean);
  return [reached, remarks.length > 0 && below(remarks.join(", "))];
}

function columnsOf(frame, query, isListing) {
  const named = (name) => (name ? link(name, "watch", { ...fromTheStart(query), party: name }) : party(name));
  const estimate = (name) =>
    column(name, (row) => h("span", { title: volatility(row.volatility) }, chance(row[name])), "number");
  const rebate = (row) =>
    row.barrier === "knock_out" && row.rebate_amount > 0 && below(t("rebate_of", money(row.rebate_amount)));
  const leg = (row) => row.structure && below(t("leg_of"), " ", structureLink(row.structure));
  return [
    column("contract", (row) => [contractLink(row.id), leg(row)], "lead", "id"),
    column("underlying", (row) => [underlyingLink(row.underlying), below(product(row))]),
    column("parties", (row) => [named(row.holder), below(named(row.writer))], null, "holder"),
    column("barrier", (row) => awaited(row, frame), null, "level"),
    column(
      "last",
      (row) => [(isNote(row) ? performance : price)(row.price), !row.end_date && below(age(row.last, frame))],
      "number",
      "price",
    ),
    column(
      "distance",
      (row) => [h("strong", {}, distance(row.distance)), row.urgency && below(urgency(row.urgency))],
      "number",
    ),
    ...(isListing
      ? ["expiry", "end_date"].map((name) => column(name, (row) => day(row[name])))
      : [
          estimate("by_tomorrow"),
          estimate("by_end"),
          column("days_left", (row) => (row.days_left >= 0 ? number(row.days_left) : "–"), "number when-wide"),
        ]),
    column("notional", (row) => [inCurrency(row.notional, row.currency), below(`× ${number(row.quantity)}`)], "number"),
    column("stake", (row) => [h("strong", {}, inCurrency(row.stake)), rebate(row)], "number"),
  ];
}

function indicative(rows) {
  const knocked = (row) => [contractLink(row.id), " ", barrier(row.barrier, row.direction), ` ${price(row.level)}`];
  const knocking = (levels) =>
    levels.length > 5
      ? h("details", {}, h("summary", {}, t("contracts_count", number(levels.length))), listed(levels.map(knocked)))
      : listed(levels.map(knocked));
  const columns = [
    column("symbol", (row) => underlyingLink(row.symbol), "lead"),
    column("date", (row) => day(row.date)),
    column("indicative", (row) => h("strong", {}, row.price == null ? t("no_price") : price(row.price)), "number"),
    column("procedure", (row) => [row.how, row.warning && [" ", tag(t("old_edition", row.edition), "doubt")]], "prose"),
    column("would_knock", (row) => knocking(row.would_knock), "prose", null),
    column(
      "published",
      (row) => [
        price(row.published),
        row.difference != null && soft(` (${row.difference > 0 ? "+" : ""}${price(row.difference)})`),
      ],
      "number",
    ),
  ];
  return rows.length > 0 && card(t("indications"), table(columns, rows));
}

export function View({ data, query, frame }) {
  const bar = h(
    "div",
    { class: "bar" },
    h(
      "h1",
      {},
      t("watch"),
      below(
        STATUSES.slice(0, 2)
          .map((name) => `${t(name)}: ${number(frame.statuses[name] ?? 0)}`)
          .join(" · "),
      ),
    ),
    ["underlying", "book", "party"].map((name) => filter("watch", query, name)),
    filter("watch", query, "product", { label: t("sold_as") }),
    query.reference && filter("watch", query, "reference"),
    filter("watch", query, "status", { pairs: [["", t("any")], ...choices(...STATUSES)] }),
    filter("watch", query, "all", {
      label: t("show"),
      pairs: [
        ["", t("nearest")],
        ["true", t("all_by_id")],
      ],
    }),
    data.listing
      ? ["ended_from", "ended_to"].map((name) => filter("watch", query, name, { type: "date" }))
      : filter("watch", query, "within", { type: "number" }),
  );
  const contracts = card(
    t("contracts"),
    pagedTable(data, "contracts", columnsOf(frame, query, data.listing), {
      empty: t(data.listing ? "none_match" : "none_near"),
      key: (row) => `${row.id} ${row.barrier} ${row.direction}`,
      rowClass: (row) => row.urgency,
    }),
    !data.listing && data.unpriced.length > 0 && note(t("unpriced", data.unpriced.join(", "))),
    data.contracts.length > 0 && note(t("watch_help")),
  );
  const { underlying, book, party, product, reference } = query;
  const knocks = recentKnocks(frame, data, { underlying, book, party, product, reference });
  return [bar, indicative(data.indications), h("div", { class: "columns watch" }, contracts, knocks)];
}
