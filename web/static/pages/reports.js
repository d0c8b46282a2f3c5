// The reports. One is made when its address changes, and not every second as the other pages are.

import { download, get } from "../api.js";
import { tellFailure } from "../dialog.js";
import { button, card, h, loading, menu, note, problem, useEffect, useState } from "../dom.js";
import { filter } from "../filter.js";
import { addDays, number, party } from "../format.js";
import { column, table } from "../table.js";
import { exportLanguage, locale, t } from "../words.js";

export const request = () => ["desk/frame"];

const OF_A_BOOK = ["party", "book", "underlying", "product"];
// For each report: what it needs, with any default, and the filters that it may also have.
const REPORTS = {
  calendar: ({ today }) => [{ start: today, end: addDays(today, 7) }, OF_A_BOOK],
  book: ({ today, ended }) => [{ date: ended ?? today }, OF_A_BOOK],
  statement: ({ today }) => [{ party: "", start: `${today.slice(0, 8)}01`, end: today }, []],
  certificate: () => [{ contract_id: "" }, []],
};

// The monitor has worded its cells. On paper it has all its rows.
function part({ name, title, headings, cells, numbers }, isPrinting) {
  const [group, mark] = locale === "pt-BR" ? [".", ","] : [",", "."];
  const figure = (text) => (text ? Number(text.replaceAll(group, "").replace(mark, ".")) : null);
  const word = (text) => text.replace(/^(\d\d)\/(\d\d)\/(\d{4})/, "$3-$2-$1");
  const columns = headings.map((heading, place) => {
    const [style, by] = numbers.includes(place) ? ["number", figure] : [null, word];
    return {
      ...column(
        `c${place}`,
        (row) => (style ? row[place] : row[place] && party(row[place])),
        style,
        (row) => by(row[place]),
      ),
      heading,
    };
  });
  const flat = (row) => Object.fromEntries(headings.map((heading, place) => [heading, row[place]]));
  return card(
    `${title}: ${number(cells.length)}`,
    table(columns, cells, { name, flat, compact: isPrinting, isFixed: isPrinting }),
  );
}

// A page is printed as it is drawn, so it is drawn whole first. The browser's own command for printing is heard too.
function usePrinting() {
  const [printing, setPrinting] = useState();
  useEffect(() => {
    const follow = ({ type }) => setPrinting((printing) => type === "beforeprint" && (printing || "by the browser"));
    for (const type of ["beforeprint", "afterprint"]) addEventListener(type, follow);
    return () => ["beforeprint", "afterprint"].forEach((type) => removeEventListener(type, follow));
  }, []);
  useEffect(() => void (printing === "asked for" && print()), [printing]);
  return [Boolean(printing), () => setPrinting("asked for")];
}

function exportsOf(name, asked, { parts }, startPrinting) {
  const offer = (format, label, part) => {
    const query = { ...asked, ...exportLanguage, format, part };
    const save = () => download(`v1/reports/${name}`, query, `${t(`report_${name}`)}.${format}`);
    return button(label, tellFailure(save));
  };
  return menu(
    t("export"),
    button(t("print"), startPrinting),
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
  const [isPrinting, startPrinting] = usePrinting();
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
      names.map(field),
      report && exportsOf(name, asked, report, startPrinting),
    ),
    report
      ? [card(report.title, h("dl", {}, facts(report.facts))), report.parts.map((each) => part(each, isPrinting))]
      : (problem(failure) ?? (isComplete ? loading() : note(t("fill_in_report")))),
  ];
}
