// Commands that have been sent, and wait for their day or for a second person.

import { get } from "../api.js";
import { below, card, contractLink, h, note, warning } from "../dom.js";
import { day, money, number, party } from "../format.js";
import { column, pagedTable } from "../table.js";
import { t } from "../words.js";

const nameOf = ({ kind }) => t(kind === "amend" ? "do_restructure" : `do_${kind}`);
const detailOf = ({ quantity, new_holder: holder, new_writer: writer }) =>
  [
    quantity && `${t("quantity")}: ${number(quantity)}`,
    holder && `${t("new_holder")}: ${holder}`,
    writer && `${t("new_writer")}: ${writer}`,
  ]
    .filter(Boolean)
    .join(", ");
const requested = ({ id, user, summary }) => t("request_waits", summary, user, id);

const COLUMNS = [
  column("contract", (row) => contractLink(row.contract_id), "lead", "contract_id"),
  column("date", (row) => day(row.date)),
  column("revokes", (row) => [nameOf(row), below(detailOf(row))], "prose", "kind"),
  column("payer", (row) => row.amount && [party(row.payer), below("→ ", party(row.receiver))]),
  column("pay_date", (row) => row.pay_date && day(row.pay_date)),
  column("amount", (row) => row.amount && money(row.amount), "number"),
];

export function waitingCard(data) {
  const { requests = [] } = data;
  const table = pagedTable(data, "waiting", COLUMNS);
  return (
    (table || requests.length > 0) &&
    card(
      t("waiting_commands"),
      table,
      requests.map((each) => note(requested(each))),
    )
  );
}

// For the top of a form, so that the same thing is not sent twice. `id` is a contract's or a structure's.
export async function alreadySent(id) {
  const { waiting, requests, tables } = await get("desk/waiting", { id });
  const lines = new Set(waiting.map((row) => [nameOf(row), day(row.date), detailOf(row)].filter(Boolean).join(", ")));
  const more = tables.waiting.total - waiting.length;
  const all = [...lines, ...requests.map(requested), more > 0 && t("and_more", number(more))].filter(Boolean);
  return all.length > 0 && warning(h("strong", {}, t("already_sent")), "\n", all.join("\n"));
}
