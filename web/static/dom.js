// The small parts that pages are made of. Text only ever enters as text, so nothing that a user wrote can become markup.

import { h } from "./preact/preact.js";
import { t } from "./words.js";

export { Fragment, h, render } from "./preact/preact.js";
export { useEffect, useErrorBoundary, useLayoutEffect, useRef, useState } from "./preact/hooks.js";

export const card = (title, ...content) => h("section", { "aria-label": title }, h("h2", {}, title), ...content);
export const stack = (...content) => h("div", { class: "stack" }, ...content);
export const soft = (...content) => h("span", { class: "soft" }, ...content);
export const note = (...content) => h("p", { class: "soft" }, ...content);
export const below = (...content) => h("small", {}, ...content);
export const warning = (...content) => h("p", { class: "warning" }, ...content);
export const problem = (text) => text && h("p", { role: "alert", class: "problem" }, text);
export const tag = (text, style = "") => h("span", { class: `tag ${style}` }, text);
export const button = (text, onclick, more) => h("button", { type: "button", onclick, ...more }, text);
export const buttons = (...content) => h("div", { class: "buttons" }, ...content);
export const loading = () => h("p", { role: "status", class: "loading" }, t("loading"));
export const options = (pairs) => pairs.map(([value, text]) => h("option", { value }, text));
export const choices = (...names) => names.map((name) => [name, t(name)]);

export function address(page, query = {}) {
  const given = Object.entries(query).filter(([, value]) => value);
  return `#/${page}${given.length ? `?${new URLSearchParams(given)}` : ""}`;
}

export function route() {
  const [name, query] = location.hash.slice(2).split("?");
  return { name: name || "watch", query: Object.fromEntries(new URLSearchParams(query)) };
}

// Other filters give other lists, so each starts again from its first page.
export const fromTheStart = (query) =>
  Object.fromEntries(Object.entries(query).filter(([key]) => !key.endsWith(".start")));
export const go = (page, query) => (location.hash = address(page, query));
export const link = (text, page, query) => h("a", { href: address(page, query) }, text);
export const contractLink = (id) => link(id, "contract", { id });
export const structureLink = (id) => link(id, "structure", { id });
// A basket's name has each of its members.
export const underlyingLink = (name) =>
  listed(
    name.split(" + ").map((symbol) => link(symbol, "underlying", { symbol })),
    " + ",
  );
export const listed = (items, joint = ", ") => items.map((item, place) => [place > 0 && joint, item]);

// A list that opens under its button, and closes when anything else is used.
export function menu(label, ...content) {
  const close = (menu) => menu.removeAttribute("open");
  const listeners = {
    onfocusout: ({ currentTarget, relatedTarget }) =>
      relatedTarget && !currentTarget.contains(relatedTarget) && close(currentTarget),
    onkeydown: ({ currentTarget, key }) => key === "Escape" && close(currentTarget),
    onclick: ({ currentTarget, target }) => target.closest("button") && close(currentTarget),
  };
  return h("details", { class: "menu", name: "menu", ...listeners }, h("summary", {}, label), h("div", {}, ...content));
}
