// Four eyes: the dialogs in which a second person sees what a request would do, and decides on it.

import { get, postJson } from "../api.js";
import { ask, input, tell } from "../dialog.js";
import { h, note } from "../dom.js";
import { number } from "../format.js";
import { hasWord, t } from "../words.js";
import { preview } from "./preview.js";

const titled = (title, request) => `${t(title)}: ${request.summary} (${request.user})`;
const decide = (request, verb, typed, more) =>
  postJson(`v1/requests/${request.id}/${verb}`, { why: typed.why.trim() || null, ...more });
const spelt = (value) =>
  Array.isArray(value)
    ? value.map(spelt).join("; ")
    : value && typeof value === "object"
      ? `(${fieldsOf(value)})`
      : String(value ?? "–");
const fieldsOf = (record) =>
  Object.entries(record)
    .map(([name, value]) => `${hasWord(name) ? t(name) : name}: ${spelt(value)}`)
    .join(", ");

export async function approve(request) {
  const { records, would } = await get(`v1/requests/${request.id}`);
  if (!would) return tell(t("already_decided"));
  const content = [
    h(
      "ul",
      { class: "records", tabindex: 0 },
      records.map(({ type, ...fields }) => h("li", {}, h("strong", {}, t(`record_${type}`)), " ", fieldsOf(fields))),
    ),
    request.count > records.length && note(t("first_records", number(records.length), number(request.count))),
    preview(would),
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
