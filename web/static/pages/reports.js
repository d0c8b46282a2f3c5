// The reports. One is made when its address changes, and not every second as the other pages are.

import { download, get } from "../api.js";
import { tellFailure } from "../dialog.js";
import { button, card, h, loading, menu, note, problem, useEffect, useState } from "../dom.js";
import { filter } from "../filter.js";
import { addDays, number } from "../format.js";
import { exportLanguage, t } from "../words.js";

export const request = () => ["desk/frame"];

const OF_A_BOOK = ["party", "book", "underlying", "product"];
// For each report: what it needs, with any default, and the filters that it may also have.
const REPORTS = {
  calendar: ({ today }) => [{ start: today, end: addDays(today, 7) }, OF_A_BOOK],
  book: ({ today, ended }) => [{ date: ended ?? today }, OF_A_BOOK],
  statement: ({ today }) => [{ party: "", start: `${today.slice(0, 8)}01`, end: today }, []],
  certificate: () => [{ contract_id: "" }, []],
};

function part({ title, headings, cells, numbers }) {
  const line = (tag, texts) =>
    h(
      "tr",
      {},
      texts.map((text, place) => h(tag, { class: numbers.includes(place) ? "number" : null }, text)),
    );
  const lines = cells.map((texts) => line("td", texts));
  const drawn = h("table", { class: "compact" }, h("thead", {}, line("th", headings)), h("tbody", {}, lines));
  return card(`${title}: ${number(cells.length)}`, cells.length > 0 && h("div", { class: "scrolls", tabindex: 0 }, drawn));
}

function exportsOf(name, asked, { parts }) {
  const offer = (format, label, part) => {
    const query = { ...asked, ...exportLanguage, format, part };
    const save = () => download(`v1/reports/${name}`, query, `${t(`report_${name}`)}.${format}`);
    return button(label, tellFailure(save));
  };
  return menu(
    t("export"),
    button(t("print"), () => print()),
    ["xlsx", "html"].map((format) => offer(format, format.toUpperCase())),
    parts.map((each) => offer("csv", `CSV: ${each.title}`, each.name)),
  );
}

export function View({ query: given, frame }) {
  const name = Object.hasOwn(REPORTS, given.report) ? given.report : "calendar";
  const [needed, optional] = REPORTS[name](frame);
  const names = [...Object.keys(needed), ...optional];
  const asked = Object.fromEntries(names.map((each) => [each, given[each] ?? needed[each]]));
  const [key, isComplete] = [JSON.stringify([name, asked]), Object.keys(needed).every((each) => asked[each])];
  const [answer, setAnswer] = useState({});
  useEffect(() => {
    let isLatest = true;
    const show = (found) => isLatest && setAnswer({ key, ...found });
    if (isComplete)
      get(`v1/reports/${name}`, asked).then(
        (report) => show({ report }),
        (error) => show({ failure: error.message }),
      );
    return () => (isLatest = false);
  }, [key]);
  const { report, failure } = answer.key === key ? answer : {};
  const query = { ...asked, report: name };
  const field = (each) =>
    filter("reports", query, each, {
      label: t({ contract_id: "contract", product: "sold_as" }[each] ?? each),
      type: ["start", "end", "date"].includes(each) ? "date" : "search",
    });
  const kinds = Object.keys(REPORTS).map((each) => [each, t(`report_${each}`)]);
  const facts = (pairs) => pairs.map(([label, value]) => [h("dt", {}, label), h("dd", {}, value)]);
  return [
    h(
      "div",
      { class: "bar" },
      h("h1", {}, t("reports")),
      filter("reports", query, "report", { pairs: kinds }),
      names.map((each) => h("div", { key: each }, field(each))),
      report && exportsOf(name, asked, report),
    ),
    report
      ? [card(report.title, h("dl", {}, facts(report.facts))), report.parts.map(part)]
      : (problem(failure) ?? (isComplete ? loading() : note(t("fill_in_report")))),
  ];
}
