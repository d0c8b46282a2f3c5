import { card, contractLink, field, filters, h, nextPage, note, region, soft, structureLink, table, tag, underlyingLink } from "../dom.js";
import { age, barrier, clock, day, distance, money, number, price, product } from "../format.js";
import { t } from "../words.js";

const STATUSES = ["awaiting_knock_in", "active", "knocked_out", "pending_valuation", "exercised", "expired", "unwound", "cancelled"];

function effect(row, frame) {
  if (!row.barrier) return soft(t(row.status));
  const does = row.barrier === "knock_in" ? t("activates") : row.rebate_amount > 0 ? t("ends_with_rebate", money(row.rebate_amount)) : t("ends");
  return [does, row.opens > frame.today && [" ", tag(t("from_day", day(row.opens)))]];
}

function indicative(rows) {
  const knocked = (row) => [contractLink(row.id), " ", barrier(row.barrier, row.direction), ` ${price(row.level)}  `];
  const columns = [
    [t("symbol"), (row) => underlyingLink(row.symbol)],
    [t("date"), (row) => day(row.date)],
    [t("indicative"), (row) => h("strong", {}, row.price == null ? t("no_price") : price(row.price)), "number"],
    [t("procedure"), (row) => [row.how, row.warning && [" ", tag(t("old_edition", row.edition), true)]], "prose"],
    [t("would_knock"), (row) => row.would_knock.map(knocked), "prose"],
    [t("published"), (row) => [price(row.published), row.difference != null && soft(` (${row.difference > 0 ? "+" : ""}${price(row.difference)})`)], "number"],
  ];
  return card(t("indications"), table(columns, rows));
}

export default function watch(query) {
  const [contracts, knocks, indications, counts] = [region(), region(), region(), region("span")];
  const text = (name) => field(name, t(name), { value: query[name], type: "search" });
  const bar = filters(
    "watch",
    {},
    h("h1", {}, t("watch"), " ", counts),
    ["search", "underlying", "book", "party"].map(text),
    field("status", t("status"), { value: query.status, options: [["", t("any")], ...STATUSES.map((name) => [name, t(name)])] }),
    field("all", t("show"), { value: query.all, options: [["", t("nearest")], ["true", t("all_by_id")]] }),
  );

  function update({ frame, ...data }, query) {
    counts.show(STATUSES.slice(0, 2).map((name) => [tag(`${t(name)}: ${number(frame.statuses[name] ?? 0)}`), " "]));
    const columns = [
      [t("contract"), (row) => [contractLink(row.id), row.structure && [h("br"), soft(t("leg_of"), " ", structureLink(row.structure))]]],
      [t("option"), (row) => [underlyingLink(row.underlying), " ", soft(product(row))]],
      [t("barrier"), (row) => row.barrier && [barrier(row.barrier, row.direction), row.monitoring !== "continuous" && soft(` ${t(row.monitoring === "fixings" ? "on_fixings" : "on_close")}`)]],
      [t("level"), (row) => price(row.level), "number"],
      [t("distance"), (row) => h("strong", {}, distance(row.distance)), "number"],
      [t("last"), (row) => price(row.last?.price), "number"],
      [t("age"), (row) => soft(age(row.last, frame)), "number"],
      [t("days_left"), (row) => (row.days_left >= 0 ? number(row.days_left) : "–"), "number"],
      [t("quantity"), (row) => number(row.quantity), "number"],
      [t(data.listing ? "hit_or_status" : "a_hit"), (row) => effect(row, frame)],
    ];
    contracts.show(
      table(columns, data.contracts, t(data.listing ? "none_match" : "none_near")),
      nextPage("watch", query, data.next),
      !data.listing && data.unpriced.length > 0 && note(t("unpriced", data.unpriced.join(", "))),
    );
    indications.hidden = !data.indications.length;
    indications.show(indicative(data.indications));
    const kind = (knock) => barrier(knock.type === "knocked_in" ? "knock_in" : "knock_out", knock.direction);
    const recent = [
      [t("when"), (knock) => (knock.date === frame.today && knock.time ? clock(knock.time) : day(knock.date))],
      [t("contract"), (knock) => [contractLink(knock.contract_id), h("br"), soft(knock.underlying)]],
      [t("barrier"), (knock) => [kind(knock), knock.provisional && [h("br"), tag(t("provisional"), true)]]],
      [t("price"), (knock) => [price(knock.price), h("br"), soft(`${knock.direction === "up" ? "≥" : "≤"} ${price(knock.level)}`)], "number"],
    ];
    knocks.show(table(recent, data.knocks, t("no_knocks")));
  }

  return { content: [bar, indications, h("div", { class: "columns wide" }, card(t("contracts"), contracts), card(t("recent_knocks"), knocks))], update };
}
