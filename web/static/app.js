// The frame around every page, and the loop that keeps the open page current.

import { Announcements } from "./announcements.js";
import { mayAskAgain, poll } from "./api.js";
import {
  button,
  h,
  loading,
  problem,
  render,
  route as addressed,
  useEffect,
  useErrorBoundary,
  useRef,
  useState,
} from "./dom.js";
import { moment } from "./format.js";
import { Header } from "./header.js";
import * as attention from "./pages/attention.js";
import * as audit from "./pages/audit.js";
import * as cash from "./pages/cash.js";
import * as contract from "./pages/contract.js";
import * as knocks from "./pages/knocks.js";
import * as reports from "./pages/reports.js";
import * as structure from "./pages/structure.js";
import * as treasury from "./pages/treasury.js";
import * as underlying from "./pages/underlying.js";
import * as watch from "./pages/watch.js";
import * as what_if from "./pages/what_if.js";
import { locale, t } from "./words.js";

// Each has `request`, which gives the route and the parameters for its address, and `View`.
const PAGES = { watch, knocks, audit, underlying, what_if, cash, treasury, reports, attention, contract, structure };
const ticker = new Worker("static/ticker.js");

function route() {
  const { name, query } = addressed();
  return { name: Object.hasOwn(PAGES, name) ? name : "watch", query };
}

// In an address, `payments.sort` is the sort of the table `payments`. Whatever has no dot is the page's own.
async function pageData(name, query, frame) {
  const [own, tables] = [{}, {}];
  for (const [key, value] of Object.entries(query)) {
    const [table, part] = key.split(".");
    if (part) (tables[table] ??= {})[part] = part === "start" ? Number(value) || 0 : value;
    else own[key] = value;
  }
  const [path, parameters] = PAGES[name].request(own, frame);
  const asked = [path, { ...parameters, tables: JSON.stringify(tables) }];
  return { ...(await poll(...asked)), asked };
}

// Asks again every second. A hidden tab asks only for the frame, which has the knocks to announce.
function useMonitor() {
  const [state, setState] = useState(route);
  useEffect(() => {
    let [latest, waiting, frame] = [0, false, null];
    async function refresh() {
      const [mine, { name, query }] = [++latest, route()];
      waiting = true;
      let news;
      try {
        const former = frame;
        if (!frame || document.hidden) frame = (await poll("desk/frame")).frame;
        const data = document.hidden ? null : await pageData(name, query, frame);
        frame = data?.frame ?? frame;
        // A login in another tab changes the user. Nothing that was drawn for the former one may stay.
        if (former && former.user !== frame.user) return location.reload();
        news = { failure: null, isDown: false, ...(data && { data }) };
      } catch (error) {
        news = { failure: error.message, isDown: !error.isRefusal, ...(error.isRefusal && { data: null }) };
      }
      if (mine !== latest) return;
      waiting = false;
      setState((state) => ({ ...state, ...news, frame }));
    }
    addEventListener("hashchange", () => {
      const next = route();
      const subject = ({ name, query }) => [name, query.id, query.symbol, query.item].join();
      setState((state) => ({
        ...state,
        ...next,
        failure: state.isDown ? state.failure : null,
        data: subject(state) === subject(next) ? state.data : null,
      }));
      refresh();
    });
    for (const event of ["tell", "retry", "visibilitychange"]) addEventListener(event, refresh);
    ticker.onmessage = () => waiting || refresh();
    refresh();
  }, []);
  return state;
}

// Why the page cannot be trusted: a few words for the tab's title, and a sentence for the banner.
function alarmOf({ frame, failure, isDown }) {
  if (isDown) return [t("alarm_monitor"), t("not_current", failure)];
  if (frame && !frame.ready) return [t("alarm_monitor"), t("not_ready")];
  if (!frame?.stale) return null;
  const { feeds, since } = frame.stale;
  const causes = [feeds.length > 0 && t("dead_feeds", feeds.join(", ")), since && t("no_trade_since", moment(since))];
  return [t("alarm_prices"), [t("stale_prices"), ...causes].filter(Boolean).join(" ")];
}

function banners(state) {
  const alarm = alarmOf(state);
  return h(
    "div",
    { id: "banners", role: "status", class: alarm && "alarm" },
    alarm && h("p", { class: "problem" }, alarm[1]),
    state.frame?.simulated && h("p", {}, t("simulated")),
  );
}

function retry() {
  mayAskAgain();
  dispatchEvent(new Event("retry"));
}

// A page that cannot be drawn must not stay on the screen as it last was.
function Page({ name, ...props }) {
  const [error] = useErrorBoundary((error) => reportError(error));
  return error ? failed(error.message, () => location.reload()) : h(PAGES[name].View, props);
}

const failed = (cause, again) =>
  h("section", { class: "failed" }, h("h1", {}, t("cannot_show")), problem(cause), button(t("try_again"), again));

function App() {
  const state = useMonitor();
  const { name, query, frame, data, failure } = state;
  const main = useRef();
  useEffect(() => {
    main.current.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [name, query.id]);
  return [
    h(Header, { current: name, frame }),
    banners(state),
    h(
      "main",
      { ref: main, tabindex: -1, class: data && failure ? "stale" : null },
      data ? h(Page, { key: name, name, data, query, frame }) : failure ? failed(failure, retry) : loading(),
    ),
    h(Announcements, { frame, title: query.id ?? t(name), alarm: alarmOf(state) }),
  ];
}

document.documentElement.lang = locale;
addEventListener("click", ({ target }) =>
  document.querySelectorAll(".menu[open]").forEach((menu) => menu.contains(target) || menu.removeAttribute("open")),
);
render(h(App), document.querySelector("#app"));
