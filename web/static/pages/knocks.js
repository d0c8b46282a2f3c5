// The page of all knocks, and the latest few on other pages. One that was reversed stays, struck out, with the cause.

import { tellFailure } from "../dialog.js";
import { below, button, card, contractLink, h, link, note, soft, tag, underlyingLink } from "../dom.js";
import { filter } from "../filter.js";
import {
  barrier,
  clock,
  comparison,
  day,
  level,
  number,
  party,
  performance,
  price,
  withPlainTimes,
} from "../format.js";
import { wrongPrint } from "../forms/market.js";
import { column, pagedTable } from "../table.js";
import { t } from "../words.js";

// A parity, or a price in reais, is read from two records. Either may be the wrong one.
export function disputes(frame, knock) {
  const records =
    frame.may.send_market_data && !knock.reversed
      ? knock.records.filter(({ kind }) => kind === "quote" || kind === "mark")
      : [];
  const text = (record) =>
    t(record.kind === "quote" ? "wrong_print" : "correct_price") + (records.length > 1 ? `: ${record.symbol}` : "");
  return records.map((record) =>
    button(
      text(record),
      tellFailure(() => wrongPrint(frame, record)),
      { class: "quiet" },
    ),
  );
}

const stateOf = (knock) =>
  knock.reversed ? tag(t("was_reversed")) : knock.provisional && tag(t("provisional"), "doubt");
const causeOf = (knock) => knock.reversed && below(t("reversed_by", withPlainTimes(knock.reversed.why)));
const kindOf = (knock) => barrier(knock.type.replace("ed_", "_"), knock.direction);

// `filters` lead to all of them. `more` gives whatever else a page shows under each knock.
export function recentKnocks(frame, { knocks, tables }, filters, more) {
  const item = (knock) => {
    const what = [kindOf(knock), " ", contractLink(knock.contract_id)];
    const when = knock.date === frame.today && knock.time ? clock(knock.time) : day(knock.date);
    return h(
      "li",
      { key: knock.id },
      h(
        "div",
        { class: "spread" },
        h("span", {}, knock.reversed ? h("s", {}, what) : what, " ", stateOf(knock)),
        soft(when),
      ),
      h(
        "div",
        { class: "spread" },
        h("span", {}, underlyingLink(knock.underlying), ` ${comparison(knock)}`),
        disputes(frame, knock),
      ),
      causeOf(knock),
      more?.(knock),
    );
  };
  const count = t("some_of", number(knocks.length), number(tables.knocks.total));
  const list = [
    note(count, " · ", link(t("all_knocks"), "knocks", filters)),
    h("ul", { class: "list" }, knocks.map(item)),
  ];
  return card(t("recent_knocks"), knocks.length ? list : note(t("no_knocks")));
}

export const request = (filters) => ["desk/knocks", filters];

export function View({ data, query, frame }) {
  const columns = [
    column("contract", (knock) => contractLink(knock.contract_id), "lead", "contract_id"),
    column(
      "knock",
      (knock) => [knock.reversed ? h("s", {}, kindOf(knock)) : kindOf(knock), " ", stateOf(knock), causeOf(knock)],
      "prose",
      "type",
    ),
    column("underlying", (knock) => underlyingLink(knock.underlying)),
    column("parties", (knock) => [party(knock.holder), below(party(knock.writer))], null, "holder"),
    column("date", (knock) => [day(knock.date), knock.time && below(clock(knock.time))]),
    column("level", (knock) => (knock.payoff === "note" ? level : price)(knock.level), "number"),
    column(
      "price",
      (knock) => (knock.payoff === "note" ? performance(knock.performance) : price(knock.price)),
      "number",
    ),
    frame.may.send_market_data && column("remedy", (knock) => disputes(frame, knock), "number"),
  ];
  const filters = ["underlying", "book", "party", ...(query.reference ? ["reference"] : [])];
  return [
    h(
      "div",
      { class: "bar" },
      h("h1", {}, t("knocks"), below(t("newest_first"))),
      filters.map((name) => filter("knocks", query, name)),
      filter("knocks", query, "product", { label: t("sold_as") }),
    ),
    card(t("all_knocks"), pagedTable(data, "knocks", columns, { empty: t("no_knocks"), key: (knock) => knock.id })),
  ];
}
