import { card, field, filters, h, link, note, region, soft, table } from "../dom.js";
import { age, barrier, distance, number, price } from "../format.js";
import { t } from "../words.js";

function ladder({ reading, with: other, last, levels }, symbol, frame) {
  const most = Math.max(...levels.map((row) => Number(row.quantity)));
  const rows = [...levels, ...(last ? [{ isPrice: true, rank: Number(last.price) }] : [])].sort((a, b) => b.rank - a.rank);
  const unlessPrice = (show) => (row) => (row.isPrice ? null : show(row));
  const columns = [
    [t("level"), (row) => price(row.isPrice ? last.price : row.level), "number"],
    [t("barrier"), (row) => (row.isPrice ? [`◆ ${t("last")} `, soft(age(last, frame))] : barrier(row.barrier, row.direction))],
    [t("distance"), unlessPrice((row) => distance(row.distance)), "number"],
    [t("contracts"), unlessPrice((row) => number(row.contracts)), "number"],
    [t("quantity"), unlessPrice((row) => number(row.quantity)), "number"],
    [t("share_of_largest"), unlessPrice((row) => h("meter", { max: most, value: row.quantity, "aria-label": t("quantity") }))],
  ];
  const title = [symbol, ["close", "settlement"].includes(reading) && t(reading), reading !== "parity" && other].filter(Boolean).join(" · ");
  return card(title, h("div", {}, table(columns, levels.length ? rows : [], t("no_levels"), (row) => row.isPrice && "price")));
}

export default function underlying(_, first) {
  const [ladders, more] = [region(), region()];
  const choice = field("symbol", t("underlying"), { value: first.symbol, options: first.symbols.map((symbol) => [symbol, symbol]) });

  function update({ frame, symbol, ...data }) {
    const drawn = data.ladders.map((each) => ladder(each, symbol, frame));
    ladders.show(h("div", { class: "stack" }, drawn.length ? drawn : note(t("no_levels"))));
    more.show(symbol && h("p", {}, link(t("its_contracts", symbol), "watch", { underlying: symbol })), note(t("ladder_help")));
  }

  return { content: [filters("underlying", {}, h("h1", {}, t("ladder")), choice), h("div", { class: "columns" }, ladders, more)], update };
}
