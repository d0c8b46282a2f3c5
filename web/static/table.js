// Tables. On a narrow screen each row becomes a card, and each cell shows its column's heading.

import { button, h, note } from "./dom.js";
import { locale, t } from "./words.js";

// `name` is the word for its heading. `by` gives what it sorts by. `style` is "number", "prose" or "actions".
export const column = (name, cell, style, by) => ({ name, cell, style, by });

const collator = new Intl.Collator(locale, { numeric: true });

// `order` is a column's name, with a minus before it for the largest first. Empty cells go last either way.
export function sorted(columns, rows, order = "") {
  const [sign, name] = order.startsWith("-") ? [-1, order.slice(1)] : [1, order];
  const { by, style } = columns.find((each) => each.name === name) ?? {};
  const compare = (a, b) =>
    a == null || b == null ? (a == null) - (b == null) : sign * (style === "number" ? a - b : collator.compare(a, b));
  return by ? rows.toSorted((a, b) => compare(by(a), by(b))) : rows;
}

export function table(columns, rows, { empty, key, rowClass, order, onorder, compact } = {}) {
  if (!rows.length) return empty && note(empty);
  columns = columns.filter(Boolean);
  const heading = ({ name, style, by }) => {
    const way = { [name]: "ascending", [`-${name}`]: "descending" }[order];
    const text = onorder && by ? button(t(name), () => onorder(way === "ascending" ? `-${name}` : name)) : t(name);
    return h("th", { scope: "col", class: style, "aria-sort": way }, text);
  };
  const cells = (row) =>
    columns.map(({ name, cell, style }) => h("td", { class: style, "data-label": t(name) }, cell(row)));
  const lines = sorted(columns, rows, order).map((row) =>
    h("tr", { key: key?.(row), class: rowClass?.(row) || null }, cells(row)),
  );
  const drawn = h(
    "table",
    { class: compact ? "compact" : "cards" },
    h("thead", {}, h("tr", {}, columns.map(heading))),
    h("tbody", {}, lines),
  );
  return h("div", { class: "scrolls", tabindex: 0 }, drawn);
}
