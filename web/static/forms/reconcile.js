// Comparing a registrar's or a counterparty's statement with the monitor. It changes nothing.

import { postFile } from "../api.js";
import { ending, openDialog, useAttempt } from "../dialog.js";
import { h, loading, note, useState, warning } from "../dom.js";
import { day, money, number } from "../format.js";
import { column, table } from "../table.js";
import { t } from "../words.js";
import { controls, date, flag, read, text } from "./fields.js";
import { FORMATS, fileField } from "./upload.js";

const COMPARED = [text("party"), text("book"), date("start"), date("end"), text("side", { label: "signs_from" })];
const FIELDS = [
  ...[...COMPARED, flag("whole_book", { long: true })].map((field) => ({ ...field, name: `compared.${field.name}` })),
  ...FORMATS,
];

function spelt(what, value) {
  if (["payer", "receiver", "party"].includes(what)) return value;
  const part = (text) => (/^\d{4}-/.test(text) ? day(text) : /^\d/.test(text) ? money(text) : t(text));
  return value.split(/,? /).map(part).join(", ");
}

function breaks({ compared, breaks, is_clear: isClear, held, not_compared: others, not_named: unnamed, warnings }) {
  const columns = [
    column("contract", (row) => row.contract),
    column("what", (row) => [row.reason && `${t(row.reason)}: `, t(row.what)]),
    ...["ours", "theirs"].map((side) => column(side, (row) => spelt(row.what, row[side]), "number")),
    column("where", (row) => row.origin, "prose"),
  ];
  const ofHeld = [
    column("contract", (row) => row.contract),
    column("still_held", (row) => money(row.held), "number", "held"),
  ];
  const verdict =
    isClear || breaks.length ? t("compared", number(compared), number(breaks.length)) : t("not_reconciled");
  return h(
    "div",
    { class: "preview", role: "region", "aria-label": t("breaks") },
    h("p", {}, h("strong", {}, verdict)),
    warnings.map((text) => warning(text)),
    others.length > 0 && note(t("not_compared", others.join(", "))),
    unnamed > 0 && note(t("not_named", number(unnamed))),
    table(columns, breaks),
    table(
      ofHeld,
      Object.entries(held).map(([contract, held]) => ({ contract, held })),
    ),
  );
}

function Reconcile({ close }) {
  const [file, setFile] = useState();
  const [values, setValues] = useState({});
  const [result, setResult] = useState();
  const { busy, failure, wrong, attempt } = useAttempt();
  const onsubmit = (event) => {
    event.preventDefault();
    setResult();
    attempt(async () => setResult(await postFile("desk/reconcile", read(FIELDS, values), file)));
  };
  return h(
    "form",
    { onsubmit },
    note(t("help_reconcile")),
    fileField("file", setFile, { required: true }),
    controls(FIELDS, values, setValues, wrong),
    busy && loading(),
    result && breaks(result),
    ending(close, failure, h("button", { class: "primary", disabled: busy }, t("compare"))),
  );
}

export const reconcile = () => openDialog(t("reconcile"), Reconcile, {}, { wide: true });
