// A form in a modal dialog. It stays open, with the reason, if what it does fails.

import { h } from "./dom.js";
import { t } from "./words.js";

// Resolves to whether it was done.
export function ask(title, content, act) {
  const problem = h("p", { role: "alert" });
  const confirm = h("button", { class: "primary" }, t("confirm"));
  const cancel = h("button", { type: "button", onclick: () => dialog.close() }, t("cancel"));
  const onsubmit = async (event) => {
    event.preventDefault();
    confirm.disabled = true;
    try {
      await act(Object.fromEntries(new FormData(event.target)));
      dialog.close("done");
    } catch (error) {
      problem.textContent = error.message;
    }
    confirm.disabled = false;
  };
  const form = h("form", { onsubmit }, h("h2", {}, title), content, problem, h("div", { class: "bar" }, cancel, confirm));
  const dialog = h("dialog", { "aria-label": title }, form);
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) =>
    dialog.addEventListener("close", () => {
      dialog.remove();
      resolve(dialog.returnValue === "done");
    }),
  );
}

export const announce = (text) => dispatchEvent(new CustomEvent("announce", { detail: text }));
