// The bar at the top: pages, search, things to send, and settings.

import { notifyOnDesktop, playSound } from "./announcements.js";
import { askForToken, get, logOut } from "./api.js";
import { tellFailure } from "./dialog.js";
import { address, button, h, menu, soft, tag, useEffect, useState } from "./dom.js";
import { clock, day, number } from "./format.js";
import { bookContract, bookStructure } from "./forms/booking.js";
import { closeDay, corporateAction, supplyPrice } from "./forms/market.js";
import { bookNote } from "./forms/note.js";
import { reconcile } from "./forms/reconcile.js";
import { upload } from "./forms/upload.js";
import { locale, t } from "./words.js";

const TABS = ["watch", "knocks", "underlying", "what_if", "cash", "reports", "attention"];
const ADDRESSES = {
  contract: ({ name }) => address("contract", { id: name }),
  structure: ({ name }) => address("structure", { id: name }),
  underlying: ({ name }) => address("underlying", { symbol: name }),
  party: ({ name }) => address("watch", { party: name, all: "true" }),
  book: ({ name }) => address("watch", { book: name, all: "true" }),
  product: ({ name }) => address("watch", { product: name, all: "true" }),
  reference: ({ name }) => address("watch", { reference: name, all: "true" }),
  payment: (found) => address("contract", { id: found.contract_id }),
};

function Search() {
  const [text, setText] = useState("");
  const [answer, setAnswer] = useState({});
  useEffect(() => {
    let isCurrent = true;
    const show = (found) => isCurrent && setAnswer({ text, ...found });
    const timer =
      text.trim() &&
      setTimeout(() => get("desk/search", { text }).then(show, (error) => show({ failure: error.message })), 120);
    return () => {
      isCurrent = false;
      clearTimeout(timer);
    };
  }, [text]);
  const open = (found) => {
    location.hash = ADDRESSES[found.kind](found);
    setText("");
  };
  async function onsubmit(event) {
    event.preventDefault();
    const { found } = await get("desk/search", { text }).catch(() => ({ found: [] }));
    if (found.length) open(found.find(({ name }) => name.toLowerCase() === text.trim().toLowerCase()) ?? found[0]);
  }
  function onkeydown({ key, currentTarget: form }) {
    const stops = [...form.querySelectorAll("input, a")];
    stops[stops.indexOf(document.activeElement) + ({ ArrowDown: 1, ArrowUp: -1 }[key] ?? NaN)]?.focus();
    if (key === "Escape") setText("");
  }
  const line = (found) =>
    h(
      "a",
      { href: ADDRESSES[found.kind](found), onclick: () => setText("") },
      found.name,
      soft(t(`found_${found.kind}`)),
    );
  const all = address("watch", { all: "true", "contracts.find": text.trim() });
  const results = answer.found?.length
    ? [answer.found.map(line), answer.more && h("a", { href: all, onclick: () => setText("") }, t("more_found"))]
    : h("p", { class: "soft" }, answer.failure ?? t("nothing_found"));
  const box = h("input", {
    type: "search",
    value: text,
    maxlength: 200,
    oninput: ({ target }) => setText(target.value),
    "aria-label": t("search"),
    placeholder: t("search_help"),
  });
  return h(
    "form",
    { role: "search", onsubmit, onkeydown },
    box,
    text.trim() && answer.text && h("div", { class: "results" }, results),
  );
}

function setTheme(theme) {
  if (theme) localStorage.setItem("theme", (document.documentElement.dataset.theme = theme));
  dispatchEvent(new Event("theme"));
}

function toggleTheme() {
  const dark =
    (document.documentElement.dataset.theme ?? (matchMedia("(prefers-color-scheme: dark)").matches && "dark")) ===
    "dark";
  setTheme(dark ? "light" : "dark");
}

function toggleLanguage() {
  localStorage.setItem("locale", locale === "en" ? "pt-BR" : "en");
  location.reload();
}

// `tryOut` shows the user what they have asked for, and resolves to whether the browser allows it.
function Setting({ name, tryOut }) {
  const [isOn, setOn] = useState(localStorage.getItem(name) === "on");
  async function onchange({ target }) {
    setOn(target.checked);
    const isAllowed = target.checked && (await tryOut());
    localStorage.setItem(name, isAllowed ? "on" : "off");
    setOn(isAllowed);
  }
  return h("label", { class: "flag" }, h("input", { type: "checkbox", checked: isOn, onchange }), t(name));
}

export function Header({ current, frame }) {
  const badge = frame?.to_do > 0 && [" ", tag(frame.to_do < 1000 ? number(frame.to_do) : "999+", "count")];
  const tab = (name) =>
    h(
      "a",
      { href: address(name), "aria-current": name === current ? "page" : null },
      t(`tab_${name}`),
      name === "attention" && badge,
    );
  const offer = (name, open, isAllowed) => isAllowed && button(t(name), () => open(frame));
  const { send, send_market_data: sendsPrices } = frame?.may ?? {};
  const actions = menu(
    t("actions"),
    offer("book_contract", bookContract, send),
    offer("book_structure", bookStructure, send),
    offer("book_note", bookNote, send),
    offer("upload", upload, send),
    offer("supply_price", () => supplyPrice(frame, {}), sendsPrices),
    offer("corporate_action", () => corporateAction(frame, {}), sendsPrices),
    offer("close_day", closeDay, sendsPrices),
    offer("reconcile", reconcile, true),
  );
  const settings = menu(
    frame?.user ?? t("settings"),
    h(Setting, { name: "sound", tryOut: playSound }),
    h(Setting, { name: "desktop", tryOut: notifyOnDesktop }),
    button(t("other_language"), toggleLanguage, { lang: locale === "en" ? "pt-BR" : "en" }),
    button(t("theme"), toggleTheme),
    sessionStorage.getItem("token") && button(t("other_token"), () => askForToken()),
    frame?.user && button(t("log_out"), tellFailure(logOut)),
  );
  const now =
    frame &&
    h(
      "span",
      { id: "clock" },
      `${day(frame.today)} ${clock(frame.now).slice(0, 5)} São Paulo`,
      h("small", {}, t("ended", day(frame.ended))),
    );
  return h(
    "header",
    {},
    h("strong", {}, "Gatilho"),
    h("nav", {}, TABS.map(tab), frame && !frame.is_limited && tab("audit")),
    h(Search),
    now,
    frame && actions,
    settings,
  );
}

setTheme(localStorage.getItem("theme"));
