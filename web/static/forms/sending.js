// A form that sends records. They are the ones that any other system could send, and none goes without a preview.

import { post } from "../api.js";
import { ending, openDialog, tell, useAttempt } from "../dialog.js";
import { button, h, note, useState } from "../dom.js";
import { t } from "../words.js";
import { controls, pathFor, read, required, text, wrongField } from "./fields.js";
import { outcome, preview } from "./preview.js";

const PREVIEW = "desk/preview?whole=true";

function Sending({ frame, help, notice, fields, initial = {}, records, close }) {
  const [values, setValues] = useState(initial);
  const [checked, setChecked] = useState();
  const { busy, failure, wrong, attempt } = useAttempt();
  const seen = checked?.values === values && checked; // Any change to the form outdates its preview.

  async function check() {
    const body = [await records(read(fields, values), { values, setValues })]
      .flat()
      .map((record) => (typeof record === "string" ? record : JSON.stringify(record)))
      .join("\n");
    const would = await post(PREVIEW, body);
    const faults = Object.entries(would.wrong_fields).map(([name, why]) =>
      wrongField(pathFor(fields, values, name), why),
    );
    setChecked(would.rejected.length ? null : { values, body, would });
    if (would.rejected.length)
      throw (
        faults.find(({ path }) => path) ??
        new Error(would.rejected.map(({ reason }) => t("would_be_refused", reason)).join("\n"))
      );
  }

  async function send() {
    const would = await post(PREVIEW, seen.body);
    if (would.checksum !== seen.would.checksum && !seen.wasTried) {
      setChecked({ ...seen, would });
      throw new Error(t("preview_changed"));
    }
    setChecked({ ...seen, wasTried: true }); // If its answer is lost, the same may be sent again: a repeat changes nothing.
    tell(outcome(await post("v1/records", seen.body)));
    close(true);
  }

  const onsubmit = (event) => {
    event.preventDefault();
    attempt(check);
  };
  const isReady = seen && !seen.would.rejected.length;
  return h(
    "form",
    { onsubmit, "aria-busy": Boolean(busy) },
    help && note(help),
    notice,
    controls(fields, values, setValues, wrong),
    seen && preview(seen.would),
    ending(
      close,
      failure,
      h("button", { class: isReady ? null : "primary", disabled: busy }, t("preview")),
      isReady &&
        button(t(frame.needs_approval ? "ask_for_approval" : "confirm"), () => attempt(send), {
          class: "primary",
          disabled: busy,
        }),
    ),
  );
}

// `records` turns what the fields give into one record or several. Resolves to whether they were sent.
export const sending = (frame, title, form) => openDialog(title, Sending, { frame, ...form }, { wide: true });

// For records that say who sent them and why. The id is made once, so sending again after a failure does nothing twice.
export function signed(frame, title, { fields = [], initial, records, ...rest }) {
  const id = `desk-${Date.now().toString(36)}-${crypto.getRandomValues(new Uint32Array(1))[0].toString(36)}`;
  return sending(frame, title, {
    ...rest,
    fields: [
      ...fields,
      !frame.user && text("by", required),
      text("why", { ...required, label: "why_sent", long: true }),
    ],
    initial: { by: localStorage.getItem("by"), ...initial },
    records: ({ by = frame.user, why, ...given }, form) => {
      localStorage.setItem("by", by);
      return records(given, { id, by, why }, form);
    },
  });
}
