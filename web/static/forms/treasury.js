// Making a payment run, and marking what became of an instruction.

import { get, postJson } from "../api.js";
import { ending, openDialog, tell, useAttempt } from "../dialog.js";
import { button, go, h, note, useState, warning } from "../dom.js";
import { money, number } from "../format.js";
import { t } from "../words.js";
import { controls, date, read, required, text } from "./fields.js";
import { instructionsTable } from "./preview.js";
import { signed } from "./sending.js";

function summary(run) {
  if (!run.id) return note(t("nothing_to_pay"));
  const counts = [run.payments, run.instructions.length, run.overdue, run.retried].map((count) => number(count));
  return h(
    "div",
    { class: "preview", role: "region", "aria-label": t("preview") },
    h("p", {}, h("strong", {}, t("run_summary", money(run.amount), ...counts))),
    run.is_first && run.overdue > 0 && warning(t("first_run")),
    instructionsTable(run.instructions),
  );
}

function NewRun({ frame, close }) {
  const [values, setValues] = useState({ due_by: frame.today, by: localStorage.getItem("by") });
  const [checked, setChecked] = useState();
  const { busy, failure, wrong, attempt } = useAttempt();
  const fields = [
    date("due_by", required),
    checked?.run.is_first && date("since", { label: "leave_out_before" }),
    !frame.user && text("by", required),
    text("why", { label: "why_sent", long: true }),
  ];
  const run = checked?.values === values && checked.run;
  const onsubmit = (event) => {
    event.preventDefault();
    attempt(async () => {
      const { due_by, since } = read(fields, values);
      setChecked({ values, run: await get("v1/runs/preview", { due_by, since }) });
    });
  };
  async function send() {
    const made = await postJson("v1/runs", { ...read(fields, values), seen: run.id });
    tell(made.request ? t("waits", made.request) : t("done"));
    close(true);
    if (made.run) go("treasury", { run: made.run.id });
  }
  const confirm = t(frame.needs_approval ? "ask_for_approval" : "confirm");
  return h(
    "form",
    { onsubmit },
    note(t("help_run")),
    controls(fields, values, setValues, wrong),
    run && summary(run),
    ending(
      close,
      failure,
      h("button", { class: run?.id ? null : "primary", disabled: busy }, t("preview")),
      run?.id && button(confirm, () => attempt(send), { class: "primary", disabled: busy }),
    ),
  );
}

export const makeRun = (frame) => openDialog(t("make_run"), NewRun, { frame }, { wide: true });

export function markInstruction(frame, { id, revision }, state) {
  return signed(frame, `${t(`mark_${state}`)}: ${id}`, {
    help: t(`help_mark_${state}`),
    fields: [state === "settled" && text("reference", { ...required, label: "bank_reference" }), date("date")],
    initial: { date: frame.today },
    records: (given, { by, why }) => ({
      type: "instruction_result",
      instruction: id,
      state,
      revision: (revision ?? -1) + 1,
      ...given,
      by,
      why,
    }),
  });
}
