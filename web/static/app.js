// The frame around every page, and the loop that keeps the open page current.

import { Announcements } from "./announcements.js";
import { mayAskAgain, poll } from "./api.js";
import { button, h, loading, problem, render, useEffect, useRef, useState } from "./dom.js";
import { Header } from "./header.js";
import * as attention from "./pages/attention.js";
import * as cash from "./pages/cash.js";
import * as contract from "./pages/contract.js";
import * as reports from "./pages/reports.js";
import * as structure from "./pages/structure.js";
import * as treasury from "./pages/treasury.js";
import * as underlying from "./pages/underlying.js";
import * as watch from "./pages/watch.js";
import * as what_if from "./pages/what_if.js";
import { locale, t } from "./words.js";

// Each has `request`, which gives the route and the parameters for its address, and `View`.
const PAGES = { watch, underlying, what_if, cash, treasury, reports, attention, contract, structure };
const ticker = new Worker("static/ticker.js");

function route() {
  const [name, query] = location.hash.slice(2).split("?");
  return { name: Object.hasOwn(PAGES, name) ? name : "watch", query: Object.fromEntries(new URLSearchParams(query)) };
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
        const data = document.hidden ? null : await poll(...PAGES[name].request(query, frame));
        frame = data?.frame ?? frame;
        // A login in another tab changes the user. Nothing that was drawn for the former one may stay.
        if (former && former.user !== frame.user) return location.reload();
        news = { failure: null, ...(data && { data }) };
      } catch (error) {
        news = { failure: error.message, ...(error.isRefusal && { data: null }) };
      }
      if (mine !== latest) return;
      waiting = false;
      setState((state) => ({ ...state, ...news, frame }));
    }
    addEventListener("hashchange", () => {
      const next = route();
      const subject = ({ name, query }) => [name, query.id, query.symbol].join();
      setState((state) => ({
        ...state,
        ...next,
        failure: null,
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

function banners({ frame, data, failure }) {
  const said = [
    [frame?.simulated && t("simulated")],
    [data && failure && t("not_current", failure), "problem"],
    [!failure && frame && !frame.ready && t("not_ready"), "problem"],
  ];
  return h(
    "div",
    { id: "banners", role: "status" },
    said.map(([text, style]) => text && h("p", { class: style }, text)),
  );
}

function retry() {
  mayAskAgain();
  dispatchEvent(new Event("retry"));
}

function App() {
  const state = useMonitor();
  const { name, query, frame, data, failure } = state;
  const main = useRef();
  useEffect(() => {
    main.current.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [name, query.id]);
  const failed = () =>
    h("section", { class: "failed" }, h("h1", {}, t("cannot_show")), problem(failure), button(t("try_again"), retry));
  return [
    h(Header, { current: name, frame }),
    banners(state),
    h(
      "main",
      { ref: main, tabindex: -1, class: data && failure ? "stale" : null },
      data ? h(PAGES[name].View, { data, query, frame }) : failure ? failed() : loading(),
    ),
    h(Announcements, { frame, title: query.id ?? t(name) }),
  ];
}

document.documentElement.lang = locale;
addEventListener("click", ({ target }) =>
  document.querySelectorAll(".menu[open]").forEach((menu) => menu.contains(target) || menu.removeAttribute("open")),
);
render(h(App), document.querySelector("#app"));
