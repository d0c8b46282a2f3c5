// The audit trail: who did what, and who approved it.

import { below, card, contractLink, h, listed, soft, structureLink, tag } from "../dom.js";
import { filter } from "../filter.js";
import { moment, number, party } from "../format.js";
import { column, pagedTable } from "../table.js";
import { fieldsOf } from "../terms.js";
import { hasWord, t } from "../words.js";

export const request = (filters) => ["desk/audit", filters];

const FEW = 5;
const nameOf = (act) => t([`record_${act}`, `act_${act}`].find(hasWord) ?? "act_other", act);

// A record is stored as JSON, and a long one is cut short. That is then shown as it is.
function inWords(detail) {
  const start = detail.indexOf('{"');
  try {
    const { type, by, why, ...fields } = JSON.parse(detail.slice(start));
    return [detail.slice(0, start), fieldsOf(fields)];
  } catch {
    return detail;
  }
}

function detail({ act, detail, booked, refusal, why }) {
  const ids = booked?.split(", ") ?? [];
  const links = listed(ids.map(act === "structure" ? structureLink : contractLink));
  const all = h("details", {}, h("summary", {}, t("booked_count", number(ids.length))), links);
  return [
    ids.length > FEW ? all : ids.length ? links : inWords(detail),
    why && below(t("because", why)),
    refusal && below(tag(t("rejected"), "high"), " ", refusal),
  ];
}

const COLUMNS = [
  column("when", (row) => moment(row.at), "lead", "at"),
  column(
    "who",
    (row) => (row.user ? party(row.user) : row.by ? [party(row.by), below(t("only_claimed"))] : soft(row.route)),
    null,
    "user",
  ),
  column("approver", (row) => row.approved_by && party(row.approved_by), null, "approved_by"),
  column("what", (row) => nameOf(row.act), null, "act"),
  column("subject", (row) => row.subject && party(row.subject)),
  column("detail", detail, "prose"),
];

export function View({ data, query }) {
  return [
    h(
      "div",
      { class: "bar" },
      h("h1", {}, t("audit"), below(t("newest_first"))),
      filter("audit", query, "subject", { label: t("contract_or_symbol"), type: "text" }),
      filter("audit", query, "user", { label: t("either_person"), type: "text" }),
      ["start", "end"].map((name) => filter("audit", query, name, { type: "date" })),
    ),
    card(t("audit_trail"), pagedTable(data, "audit", COLUMNS, { empty: t("no_acts"), key: (row) => row.key })),
  ];
}
