// The frame: navigation, language, theme, and the loop that keeps the open page current.

import { get, logOut } from "./api.js";
import { address, button, h, region, tag } from "./dom.js";
import { clock, day, number } from "./format.js";
import attention from "./pages/attention.js";
import cash from "./pages/cash.js";
import contract from "./pages/contract.js";
import structure from "./pages/structure.js";
import underlying from "./pages/underlying.js";
import watch from "./pages/watch.js";
import { locale, t } from "./words.js";

const PAGES = { watch, underlying, cash, attention, contract, structure };
const EVERY_MS = 1000;

const main = document.querySelector("main");
const [nav, now, user, notices] = [region("nav"), region("span"), region("span"), region()];
let page, timer, frame, announcement;
let turn = 0;

function route() {
  const [name, query] = location.hash.slice(2).split("?");
  return [Object.hasOwn(PAGES, name) ? name : "watch", Object.fromEntries(new URLSearchParams(query))];
}

function showFrame(problem) {
  const [current] = route();
  const pending = frame && (frame.statuses.pending_valuation ?? 0) + frame.doubted + frame.requests + frame.destinations_down;
  const tab = (name) => {
    const attributes = { href: address(name), "data-key": name, "aria-current": name === current && "page" };
    return h("a", attributes, t(name), name === "attention" && pending ? [" ", tag(number(pending), true)] : null);
  };
  nav.show(["watch", "underlying", "cash", "attention"].map(tab));
  if (frame) now.show(`${day(frame.today)} ${clock(frame.now).slice(0, 5)} São Paulo · ${t("ended", day(frame.ended))}`);
  if (frame?.user) user.show(button(t("log_out", frame.user), "log out", logOut));
  const said = [
    frame?.simulated && t("simulated"),
    problem && t("not_current", problem.message),
    !problem && frame && !frame.ready && t("not_ready"),
    frame?.behind > 0 && t("indexing", number(frame.behind)),
    announcement?.until > Date.now() && announcement.text,
  ];
  notices.show(said.filter(Boolean).map((text) => h("p", {}, text)));
}

async function refresh() {
  clearTimeout(timer);
  const mine = ++turn;
  const [name, given] = route();
  let problem;
  try {
    frame ??= (await get("desk/frame", {})).frame;
    const query = { ...PAGES[name].defaults?.(frame), ...given };
    const data = await get(`desk/${name}`, query);
    if (mine !== turn) return;
    frame = data.frame;
    if (frame.user) localStorage.setItem("by", frame.user);
    if (!page) main.replaceChildren(...(page = PAGES[name](query, data)).content);
    page.update(data, query);
  } catch (error) {
    problem = error;
  }
  if (mine !== turn) return;
  showFrame(problem);
  timer = setTimeout(() => document.hidden || refresh(), EVERY_MS);
}

function open() {
  page?.close?.();
  page = null;
  main.replaceChildren();
  main.focus({ preventScroll: true });
  const [name, query] = route();
  document.title = `${query.id ?? t(name)} · Gatilho`;
  refresh();
}

function setTheme(theme) {
  if (theme) localStorage.setItem("theme", (document.documentElement.dataset.theme = theme));
}

function toggleTheme() {
  const dark = (document.documentElement.dataset.theme ?? (matchMedia("(prefers-color-scheme: dark)").matches && "dark")) === "dark";
  setTheme(dark ? "light" : "dark");
  open(); // A chart takes its colours when it is made.
}

function toggleLanguage() {
  localStorage.setItem("locale", locale === "en" ? "pt-BR" : "en");
  location.reload();
}

document.documentElement.lang = locale;
setTheme(localStorage.getItem("theme"));
now.id = "clock";
document.querySelector("#notices").append(notices);
document
  .querySelector("header")
  .append(h("strong", {}, "Gatilho"), nav, now, user, button(t("other_language"), "language", toggleLanguage), button(t("theme"), "theme", toggleTheme));

addEventListener("hashchange", open);
addEventListener("refilter", refresh);
document.addEventListener("visibilitychange", () => document.hidden || refresh());
addEventListener("announce", ({ detail }) => {
  announcement = { text: detail, until: Date.now() + 4000 + 60 * detail.length };
  refresh();
});
open();
