import {
  below,
  card,
  choices,
  contractLink,
  go,
  h,
  link,
  listed,
  nextPage,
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
  money,
  number,
  party,
  price,
  product,
  urgency,
  volatility,
} from "../format.js";
import { column, table } from "../table.js";
import { volatilities } from "../volatility.js";
import { t } from "../words.js";
import { knockList } from "./knocks.js";

const STATUSES = [
  "awaiting_knock_in",
  "active",
  "knocked_out",
  "pending_valuation",
  "exercised",
  "expired",
  "unwound",
  "cancelled",
];

export const request = ({ sort, ...filters }) => ["desk/watch", { ...filters, ...volatilities() }];

function level(row, frame) {
  if (!row.barrier) return soft(t(row.status));
  const how = row.monitoring !== "continuous" && t(row.monitoring === "fixings" ? "fixings_only" : "on_close");
  const remarks = [how, row.opens > frame.today && t("from_day", day(row.opens))].filter(Boolean);
  return [barrier(row.barrier, row.direction), ` ${price(row.level)}`, remarks.length > 0 && below(remarks.join(", "))];
}

function columnsOf(frame, query) {
  const named = (name) => (name ? link(name, "watch", { ...query, party: name, after: null }) : party(name));
  const estimate = (name) =>
    column(
      name,
      (row) => h("span", { title: volatility(row.volatility) }, chance(row[name])),
      "number",
      (row) => row[name],
    );
  const rebate = (row) =>
    row.barrier === "knock_out" && row.rebate_amount > 0 && below(t("rebate_of", money(row.rebate_amount)));
  return [
    column(
      "contract",
      (row) => [contractLink(row.id), row.structure && below(t("leg_of"), " ", structureLink(row.structure))],
      "lead",
      (row) => row.id,
    ),
    column(
      "underlying",
      (row) => [underlyingLink(row.underlying), below(product(row))],
      null,
      (row) => row.underlying,
    ),
    column(
      "parties",
      (row) => [named(row.holder), below(named(row.writer))],
      null,
      (row) => row.holder,
    ),
    column(
      "barrier",
      (row) => level(row, frame),
      null,
      (row) => row.barrier && `${row.barrier} ${row.direction} ${row.level}`,
    ),
    column(
      "last",
      (row) => [price(row.last?.price), below(age(row.last, frame))],
      "number",
      (row) => row.last?.price,
    ),
    column(
      "distance",
      (row) => [h("strong", {}, distance(row.distance)), row.urgency && below(urgency(row.urgency))],
      "number",
      (row) => row.distance,
    ),
    estimate("by_tomorrow"),
    estimate("by_end"),
    column(
      "days_left",
      (row) => (row.days_left >= 0 ? number(row.days_left) : "–"),
      "number when-wide",
      (row) => row.days_left,
    ),
    column(
      "notional",
      (row) => [inCurrency(row.notional, row.currency), below(`× ${number(row.quantity)}`)],
      "number",
      (row) => row.notional,
    ),
    column(
      "stake",
      (row) => [h("strong", {}, inCurrency(row.stake)), rebate(row)],
      "number",
      (row) => row.stake,
    ),
  ];
}

function indicative(rows) {
  const knocked = (row) => [contractLink(row.id), " ", barrier(row.barrier, row.direction), ` ${price(row.level)}`];
  const columns = [
    column("symbol", (row) => underlyingLink(row.symbol), "lead"),
    column("date", (row) => day(row.date)),
    column("indicative", (row) => h("strong", {}, row.price == null ? t("no_price") : price(row.price)), "number"),
    column("procedure", (row) => [row.how, row.warning && [" ", tag(t("old_edition", row.edition), "doubt")]], "prose"),
    column("would_knock", (row) => listed(row.would_knock.map(knocked)), "prose"),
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
  const columns = columnsOf(frame, query);
  const orders = columns.flatMap(({ name }) => [
    [name, `${t(name)} ↑`],
    [`-${name}`, `${t(name)} ↓`],
  ]);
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
    h("div", { class: "when-narrow" }, filter("watch", query, "sort", { pairs: [["", "–"], ...orders] })),
  );
  const contracts = card(
    t("contracts"),
    table(columns, data.contracts, {
      empty: t(data.listing ? "none_match" : "none_near"),
      key: (row) => `${row.id} ${row.barrier} ${row.direction}`,
      rowClass: (row) => row.urgency,
      order: query.sort,
      onorder: (sort) => go("watch", { ...query, sort }),
    }),
    data.next &&
      (data.listing ? nextPage("watch", query, data.next) : note(t("only_nearest", number(data.contracts.length)))),
    !data.listing && data.unpriced.length > 0 && note(t("unpriced", data.unpriced.join(", "))),
    data.contracts.length > 0 && note(t("watch_help")),
  );
  return [
    bar,
    indicative(data.indications),
    h("div", { class: "columns watch" }, contracts, card(t("recent_knocks"), knockList(frame, data.knocks))),
  ];
}
