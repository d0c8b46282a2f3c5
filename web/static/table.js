// The one table. It sorts, searches and exports the whole of a list, says how much of it is shown, and leads to the rest.
// On a narrow screen each row becomes a card, and each cell shows its column's heading.

import { download, downloadRows } from "./api.js";
import { tellFailure } from "./dialog.js";
import { button, go, h, menu, note, options, route, soft, useState } from "./dom.js";
import { number } from "./format.js";
import { exportLanguage, locale, t } from "./words.js";

const [ROWS, FEW] = [50, 10];

// `name` is the word for its heading. `style` is "number", "lead", "prose" or "actions".
// `by` is the field that it sorts by or, where the page has the whole list, a function of the row.
export const column = (name, cell, style, by = name) => ({ name, cell, style, by });

// For a list that the page has whole. With a `name` its state is in the address. `order` is its usual sort.
export const table = (columns, rows, more) =>
  h(WholeTable, { columns, rows, ...more, key: more?.name, rowKey: more?.key });

// For a list of which the monitor has sent one page.
export function pagedTable(data, name, columns, more) {
  const { sorts, ...where } = data.tables[name];
  const [path, query] = data.asked;
  const save = (kind, file) => download(path, { ...query, export: name, ...kind }, file);
  const sortName = ({ by }) => sorts.includes(by) && by;
  return drawn({
    columns,
    rows: data[name],
    name,
    where,
    sortName,
    save,
    ...inAddress(name),
    ...more,
    rowKey: more?.key,
  });
}

export function inAddress(name) {
  const { name: page, query } = route();
  const state = {
    sort: query[`${name}.sort`],
    find: query[`${name}.find`],
    start: Number(query[`${name}.start`]) || 0,
  };
  const named = (changes) => Object.entries(changes).map(([part, value]) => [`${name}.${part}`, value]);
  return { state, set: (changes) => go(page, { ...query, ...Object.fromEntries(named({ start: 0, ...changes })) }) };
}

const headingOf = ({ name, heading }) => heading ?? t(name);
const collator = new Intl.Collator(locale, { numeric: true });
const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
const plainCells = (row) => Object.entries(row).filter(([, value]) => value == null || typeof value !== "object");

// `order` is a column's name, with a minus before it for the largest first. Empty cells go last either way.
function sorted(columns, rows, order = "") {
  const [sign, name] = order.startsWith("-") ? [-1, order.slice(1)] : [1, order];
  const { by, style } = columns.find((each) => each.name === name) ?? {};
  const value = typeof by === "function" ? by : (row) => row[by];
  const differ = (a, b) => (style?.includes("number") ? a - b : collator.compare(a, b));
  const compare = (a, b) => (a == null || b == null ? (a == null) - (b == null) : sign * differ(a, b));
  return by ? rows.toSorted((a, b) => compare(value(a), value(b))) : rows;
}

// `flat` gives the fields of a row that are searched and exported. With `isFixed` all its rows are drawn, with no controls.
function WholeTable({ columns, rows, name, order, flat = (row) => row, rowsAPage = ROWS, isFixed, ...more }) {
  const [size, isLong] = [isFixed ? rows.length : rowsAPage, rows.length > FEW && !isFixed];
  const [own, setOwn] = useState({});
  const { state, set } = name
    ? inAddress(name)
    : { state: own, set: (changes) => setOwn({ ...own, start: 0, ...changes }) };
  const wanted = folded(state.find ?? "");
  const has = (row) => plainCells(flat(row)).some(([, value]) => folded(String(value ?? "")).includes(wanted));
  const all = sorted(columns.filter(Boolean), wanted ? rows.filter(has) : rows, state.sort ?? order);
  const start = !isLong ? 0 : Math.min(state.start ?? 0, Math.floor(Math.max(0, all.length - 1) / size) * size);
  const asText = ([field, value]) => [field, typeof value === "number" ? String(value) : (value ?? null)];
  const cells = () => all.map((row) => Object.fromEntries(plainCells(flat(row)).map(asText)));
  return drawn({
    columns,
    name,
    rows: all.slice(start, start + size),
    where: isLong && { total: all.length, start, size },
    sortName: ({ name, by }) => isLong && (typeof by === "function" || by in rows[0]) && name,
    save: (kind, file) => downloadRows(cells(), kind, file),
    state: { ...state, sort: state.sort ?? order },
    set,
    ...more,
  });
}

// Says which rows these are, and leads to the others.
export function pager({ total, start, size }, set, ...more) {
  const end = Math.min(total, start + size);
  const to = (word, first, isThere) => button(t(word), () => set({ start: first }), { disabled: !isThere });
  const last = Math.floor((total - 1) / size) * size;
  return h(
    "div",
    { class: "pager" },
    soft(t("some_of", start ? `${number(start + 1)}–${number(end)}` : number(end), number(total))),
    total > size && [
      to("previous_page", Math.max(0, start - size), start > 0),
      to("next_page", end, end < total),
      total > 2 * size && to(end < total ? "last_page" : "first_page", end < total ? last : 0, true),
    ],
    ...more,
  );
}

function tools({ columns, name = "list", where, sortName, save, state, set }) {
  const find = ({ target }) => set({ find: target.value.trim() });
  const box = h("input", {
    key: state.find,
    type: "search",
    defaultValue: state.find,
    maxlength: 200,
    placeholder: t("find_in_list"),
    "aria-label": t("find_in_list"),
    onchange: find,
    onkeydown: (event) => event.key === "Enter" && [event.preventDefault(), find(event)], // It must not send a form.
  });
  const orders = columns.filter(sortName).flatMap((each) => [
    [sortName(each), `${headingOf(each)} ↑`],
    [`-${sortName(each)}`, `${headingOf(each)} ↓`],
  ]);
  const sort = h(
    "select",
    {
      class: "when-narrow",
      "aria-label": t("sort"),
      value: state.sort ?? "",
      onchange: ({ target }) => set({ sort: target.value }),
    },
    options([["", t("sort")], ...orders]),
  );
  const saving = (format) => tellFailure(() => save({ format, ...exportLanguage }, `${name}.${format}`));
  const files = menu(
    t("save_list"),
    ["csv", "xlsx"].map((format) => button(format.toUpperCase(), saving(format))),
  );
  return pager(where, set, (where.total > FEW || state.find) && [box, sort], where.total > 0 && files);
}

function drawn({ columns: all, rows, empty, rowKey, rowClass, compact, ...list }) {
  const [columns, { state, set, where, sortName }] = [all.filter(Boolean), list];
  if (!rows.length && !state.find) return empty && note(empty);
  const heading = (each) => {
    const by = sortName(each);
    const way = by && { [by]: "ascending", [`-${by}`]: "descending" }[state.sort];
    const text = by
      ? button(headingOf(each), () => set({ sort: way === "ascending" ? `-${by}` : by }))
      : headingOf(each);
    return h("th", { scope: "col", class: each.style, "aria-sort": way || null }, text);
  };
  const cells = (row) =>
    columns.map((each) => h("td", { class: each.style, "data-label": headingOf(each) }, each.cell(row)));
  const lines = rows.map((row) => h("tr", { key: rowKey?.(row), class: rowClass?.(row) || null }, cells(row)));
  const whole = h(
    "table",
    { class: compact ? "compact" : "cards" },
    h("thead", {}, h("tr", {}, columns.map(heading))),
    h("tbody", {}, lines),
  );
  return [where && tools({ ...list, columns }), h("div", { class: "scrolls", tabindex: 0 }, whole)];
}
