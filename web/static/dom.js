// Building the page. Text only ever enters as text nodes, so nothing that a user wrote can become markup.

import { t } from "./words.js";

export function h(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value != null && value !== false) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...children.flat(Infinity).filter((child) => child != null && child !== false));
  return element;
}

// A part of a page that is redrawn only when it has changed, keeping the focus and whatever was unfolded.
export function region(tag = "div") {
  const element = h(tag);
  let drawn;
  element.show = (...children) => {
    const next = h(tag, {}, ...children);
    if (next.innerHTML === drawn) return;
    drawn = next.innerHTML;
    const focused = element.contains(document.activeElement) && document.activeElement.dataset.key;
    const open = new Set([...element.querySelectorAll("details[open] > summary")].map((each) => each.dataset.key));
    element.replaceChildren(...next.childNodes);
    for (const keyed of element.querySelectorAll("[data-key]")) {
      if (open.has(keyed.dataset.key)) keyed.parentElement.open = true;
      if (keyed.dataset.key === focused) keyed.focus({ preventScroll: true });
    }
  };
  return element;
}

export const card = (title, ...content) => h("section", { "aria-label": title }, h("h2", {}, title), ...content);
export const soft = (...content) => h("span", { class: "soft" }, ...content);
export const note = (...content) => h("p", { class: "soft" }, ...content);
export const tag = (text, doubtful) => h("span", { class: doubtful ? "tag doubt" : "tag" }, text);
export const button = (text, key, onclick) => h("button", { type: "button", "data-key": key, onclick }, text);

// Each column is [heading, what a row shows, class].
export function table(columns, rows, empty, rowClass = () => null) {
  if (!rows.length) return note(empty);
  const heading = ([name, , style]) => h("th", { scope: "col", class: style }, name);
  const line = (row) => h("tr", { class: rowClass(row) }, columns.map(([, cell, style]) => h("td", { class: style }, cell(row))));
  return h("table", {}, h("thead", {}, h("tr", {}, columns.map(heading))), h("tbody", {}, rows.map(line)));
}

export function address(page, query = {}) {
  const given = Object.entries(query).filter(([, value]) => value);
  return `#/${page}${given.length ? `?${new URLSearchParams(given)}` : ""}`;
}

export const link = (text, page, query) => h("a", { href: address(page, query), "data-key": address(page, query) }, text);
export const contractLink = (id) => link(id, "contract", { id });
export const structureLink = (id) => link(id, "structure", { id });
export const underlyingLink = (symbol) => link(symbol, "underlying", { symbol });
export const nextPage = (page, query, after) => after && h("p", {}, link(t("next_page"), page, { ...query, after }));

// `options` are [value, text] pairs, which make the field a list to choose from.
export function field(name, label, { options, tag = "input", ...attributes } = {}) {
  const choice = ([value, text]) => h("option", { value, selected: value === attributes.value }, text);
  const control = options
    ? h("select", { name }, options.map(choice))
    : h(tag, { name, autocomplete: "off", ...attributes }, tag === "textarea" && attributes.value);
  return h("label", {}, label, control);
}

// A row of fields that are the page's address, so that any view can be bookmarked.
export function filters(page, fixed, ...content) {
  const apply = (event) => {
    event.preventDefault();
    const query = { ...fixed, ...Object.fromEntries(new FormData(form)) };
    if (address(page, query) === location.hash) return;
    history.pushState(null, "", address(page, query));
    dispatchEvent(new Event("refilter"));
  };
  const form = h("form", { class: "bar", onsubmit: apply, onchange: apply }, ...content, h("button", { hidden: true }));
  return form;
}
