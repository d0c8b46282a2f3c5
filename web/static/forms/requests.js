// Four eyes: the dialogs in which a second person sees what a request would do, and decides on it.

import { get, postJson } from "../api.js";
import { ask, input, tell } from "../dialog.js";
import { below, h } from "../dom.js";
import { inCurrency, number } from "../format.js";
import { column, table } from "../table.js";
import { fieldsOf } from "../terms.js";
import { t } from "../words.js";
import { part, preview } from "./preview.js";

const titled = (title, request) => `${t(title)}: ${request.summary} (${request.user})`;
const decide = (request, verb, typed, more) =>
  postJson(`v1/requests/${request.id}/${verb}`, { why: typed.why.trim() || null, ...more });

// The largest first, since one wrong quantity among many rows is what a second person is there to catch.
function recordsTable(records, notionals) {
  const sizes = new Map();
  for (const [id, notional] of Object.entries(notionals))
    for (const deal of [id, id.replace(/\/\d+$/, "")]) sizes.set(deal, Math.max(sizes.get(deal) ?? 0, notional));
  const rows = records.map((record, place) => {
    const notional = ["contract", "structure", "note"].includes(record.type) ? sizes.get(record.id) : null;
    return { record, row: place + 1, notional };
  });
  const columns = [
    column(
      "record",
      ({ row, record }) => [h("strong", {}, t(`record_${record.type}`)), below(`#${row}`)],
      "lead",
      "row",
    ),
    column("detail", ({ record: { type, ...fields } }) => fieldsOf(fields), "prose", null),
    sizes.size > 0 && column("notional", (row) => inCurrency(row.notional), "number"),
  ];
  const asText = ([name, value]) => [name, typeof value === "object" ? JSON.stringify(value) : value];
  const flat = ({ record, ...rest }) => ({ ...rest, ...Object.fromEntries(Object.entries(record).map(asText)) });
  return part("records", table(columns, rows, { flat, order: "-notional" }));
}

export async function approve(request) {
  const { records, would } = await get(`v1/requests/${request.id}`, { whole: true });
  if (!would) return tell(t("already_decided"));
  const content = [
    recordsTable(records, would.notionals),
    preview(would, { quietly: true }),
    input("why", t("why_sent")),
  ];
  async function act(typed) {
    const { rejected } = await decide(request, "approve", typed, { seen: would.checksum });
    tell(rejected.length ? t("approved_with_rejects", number(rejected.length), rejected[0].reason) : t("sent"));
  }
  return ask(titled("approve", request), content, act, { wide: true });
}

export function decline(request, title) {
  return ask(titled(title, request), input("why", t("why_sent")), async (typed) => {
    await decide(request, "decline", typed);
    tell(t("done"));
  });
}
