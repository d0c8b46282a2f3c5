// Comparing a registrar's or a counterparty's statement with the monitor. It changes nothing.

import { postFile } from "../api.js";
import { openDialog, useAttempt } from "../dialog.js";
import { button, buttons, h, loading, note, problem, useState } from "../dom.js";
import { day, money, number } from "../format.js";
import { column, table } from "../table.js";
import { hasWord, t } from "../words.js";
import { controls, flag, read } from "./fields.js";
import { FORMATS, fileField } from "./upload.js";

const FIELDS = [...FORMATS, flag("whole_book", { long: true })];

function breaks({ compared, breaks, more, warnings }) {
  // A break is in a "status", a "contract", or a reason's "amount" or "pay date".
  const parts = ({ what }) => what.split(/ (.*)/, 2);
  const what = (row) =>
    parts(row)
      .map((part) => t({ final: "final_cash", "pay date": "pay_date" }[part] ?? part))
      .join(": ");
  const side = (name) => (row) => {
    const [value, about] = [String(row[name]), parts(row)[1]];
    return about === "amount"
      ? money(value)
      : about
        ? value.split(" ").map(day).join(", ")
        : hasWord(value)
          ? t(value)
          : value;
  };
  const columns = [
    column("contract", (row) => row.contract),
    column("what", what),
    column("ours", side("ours"), "number"),
    column("theirs", side("theirs"), "number"),
    column("where", (row) => row.origin, "prose"),
  ];
  return h(
    "div",
    { class: "preview", role: "region", "aria-label": t("breaks") },
    h("p", {}, h("strong", {}, t("compared", number(compared), number(breaks.length) + (more ? "+" : "")))),
    warnings.map((warning) => h("p", { class: "warning" }, warning)),
    table(columns, breaks),
  );
}

function Reconcile({ close }) {
  const [file, setFile] = useState();
  const [values, setValues] = useState({});
  const [result, setResult] = useState();
  const { busy, failure, attempt } = useAttempt();
  const onsubmit = (event) => {
    event.preventDefault();
    setResult();
    attempt(async () => setResult(await postFile("desk/reconcile", read(FIELDS, values), file)));
  };
  const ending = buttons(
    button(t("close_dialog"), () => close()),
    h("button", { class: "primary", disabled: busy }, t("compare")),
  );
  return h(
    "form",
    { onsubmit },
    note(t("help_reconcile")),
    fileField("file", setFile, { required: true }),
    controls(FIELDS, values, setValues),
    busy && loading(),
    result && breaks(result),
    problem(failure),
    ending,
  );
}

export const reconcile = () => openDialog(t("reconcile"), Reconcile, {}, { wide: true });
