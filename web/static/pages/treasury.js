// Payment runs and their instructions.

import { download } from "../api.js";
import { tellFailure } from "../dialog.js";
import { below, button, buttons, card, h, link, menu, note, tag } from "../dom.js";
import { filter } from "../filter.js";
import { day, money, number } from "../format.js";
import { INSTRUCTION } from "../forms/preview.js";
import { makeRun, markInstruction } from "../forms/treasury.js";
import { column, pagedTable, table } from "../table.js";
import { exportLanguage, t } from "../words.js";

export const request = (query) => ["desk/treasury", query];

const STYLES = { failed: "high", sent: "doubt" };

function exportsOf({ id }) {
  const offer = (label, more) =>
    ["csv", "xlsx"].map((format) => {
      const query = { format, ...exportLanguage, ...more };
      const save = () => download(`v1/runs/${id}/export`, query, `${id}-${t(`file_${label}`)}.${format}`);
      return button(t(`export_${label}`, format.toUpperCase()), tellFailure(save));
    });
  return menu(t("export"), offer("instructions"), offer("payments", { payments: true }));
}

function runsTable(data) {
  const counted = (state) => column(`state_${state}`, (run) => number(run[state]), "number", state);
  const columns = [
    column(
      "run",
      (run) => [link(run.id, "treasury", { run: run.id }), below(run.by, " ", run.approved_by)],
      "lead",
      "id",
    ),
    column("due_by", (run) => day(run.due_by)),
    column("amount", (run) => money(run.amount), "number"),
    ...["sent", "settled", "failed"].map(counted),
  ];
  return pagedTable(data, "runs", columns, { empty: t("no_runs") });
}

// Cash shows it too. It is for all parties, since a run is.
export function treasuryCard(data, frame, more) {
  const { totals } = data.treasury;
  const total = (name) =>
    column(
      `state_${name}`,
      () => {
        const { amount, count } = totals[name];
        const isAlarming = count > 0 && ["failed", "overdue"].includes(name);
        return [isAlarming ? tag(money(amount), "high") : money(amount), below(t(`count_${name}`, number(count)))];
      },
      "number",
    );
  return card(
    t("treasury"),
    table(Object.keys(totals).map(total), [totals]),
    runsTable(data),
    buttons(more, frame.may.send_market_data && button(t("make_run"), () => makeRun(frame))),
  );
}

export function View({ data, query, frame }) {
  const mark = (row, state) => button(t(`mark_${state}`), () => markInstruction(frame, row, state));
  const state = column("state", (row) => [
    tag(t(`state_${row.state}`), STYLES[row.state]),
    (row.reference ?? row.why) && below(row.reference ?? row.why),
  ]);
  const marks = (row) =>
    row.state !== "netted" && buttons(["settled", "failed"].map((to) => to !== row.state && mark(row, to)));
  const states = ["sent", "settled", "failed", "netted"].map((name) => [name, t(`state_${name}`)]);
  const columns = [...INSTRUCTION, state, frame.may.send_market_data && column("actions", marks, "actions")];
  return [
    h(
      "div",
      { class: "bar" },
      h("h1", {}, query.run ?? t("treasury")),
      filter("treasury", query, "state", { pairs: [["", t("any")], ...states] }),
      query.run && exportsOf({ id: query.run }),
    ),
    treasuryCard(data, frame),
    card(
      t("instructions"),
      pagedTable(data, "instructions", columns, { empty: t("no_instructions"), key: (row) => row.id }),
      note(t("help_instructions")),
    ),
  ];
}
