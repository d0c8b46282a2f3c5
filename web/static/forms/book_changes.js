// How an uploaded book differs from the monitor's contracts, and what can be done about each difference.

import { get } from "../api.js";
import { tellFailure } from "../dialog.js";
import { below, button, buttons, h, note } from "../dom.js";
import { number, party } from "../format.js";
import { column, table } from "../table.js";
import { fullLabelOf, spelt } from "../terms.js";
import { t } from "../words.js";
import { COMMANDS, subjectOf } from "./commands.js";
import { choice, controls, required, text } from "./fields.js";
import { part } from "./preview.js";

// The form opens over the upload. A leg ends with its structure, so the command is the structure's.
function offer(frame, id, name) {
  async function open() {
    const contract = await get("desk/contract", { id });
    const whole = name !== "restructure" && contract.terms.structure;
    return COMMANDS[name](frame, subjectOf(whole ? await get("desk/structure", { id: whole.id }) : contract));
  }
  return button(t(`do_${name}`), tellFailure(open), { class: "quiet" });
}

// A lower quantity is usually an unwind, new parties a transfer, and other new terms may hold from a date.
function remedies(frame, { id, term, refusal }) {
  const name = term === "quantity" ? "unwind" : ["holder", "writer"].includes(term) ? "transfer" : "restructure";
  return [
    refusal && below(refusal),
    offer(frame, id, /^(type|asset|underlying|series)$|\.symbol$/.test(term) ? "cancel" : name),
  ];
}

export function bookChanges(frame, { new: added, changed, gone, unchanged }, choices, setChoices) {
  if (!(changed.length || gone.length || unchanged)) return null;
  const contract = column("contract", (row) => party(row.id), "lead", "id");
  const ofChanges = [
    contract,
    column("term", (row) => fullLabelOf(row.term), "prose"),
    ...["was", "now"].map((name) => column(name, (row) => spelt(row.term, row[name]), "prose", null)),
    column("or_instead", (row) => remedies(frame, row), "prose", null),
  ];
  const terms = changed.flatMap(({ terms, ...change }) => terms.map((each) => ({ ...change, ...each })));
  const amendable = number(changed.filter(({ refusal }) => !refusal).length);
  const isAmending = { ...required, when: (values) => values.changed === "amend" };
  const fields = [
    choice(
      "changed",
      [
        ["", ""],
        ["amend", t("amend_them", amendable)],
        ["leave", t("leave_them")],
      ],
      { ...required, label: "changed_rows", long: true },
    ),
    !frame.user && text("by", isAmending),
    text("why", { ...isAmending, label: "why_sent" }),
  ];
  const endings = column(
    "remedy",
    ({ id }) => buttons(offer(frame, id, "unwind"), offer(frame, id, "cancel")),
    null,
    null,
  );
  const named = (ids) => ids.map((id) => ({ id }));
  return h(
    "div",
    { key: "changes", class: "preview", role: "region", "aria-label": t("against_the_monitor") },
    h(
      "p",
      {},
      h(
        "strong",
        {},
        t("book_compared", ...[added.length, changed.length, gone.length, unchanged].map((count) => number(count))),
      ),
    ),
    changed.length > 0 &&
      part("book_changed", table(ofChanges, terms), amendable !== "0" && controls(fields, choices, setChoices)),
    gone.length > 0 && part("book_gone", note(t("help_gone")), table([contract, endings], named(gone))),
    added.length > 0 && part("book_new", table([contract], named(added), { compact: true })),
  );
}
