// Modal dialogs, and short messages at the foot of the page.

import { buttons, button, h, problem, render, useState } from "./dom.js";
import { t } from "./words.js";

// `Content` gets `close` among its props. Resolves to what `close` was given.
export function openDialog(title, Content, props = {}, { wide } = {}) {
  const dialog = Object.assign(document.createElement("dialog"), { ariaLabel: title, className: wide ? "wide" : "" });
  let result;
  const close = (given) => {
    result = given;
    dialog.close();
  };
  // Escape would lose what has been typed, so it then only leads to the button that discards it.
  let isTypedIn = false;
  dialog.addEventListener("input", ({ target }) => (isTypedIn ||= !target.closest(".pager")));
  const onEscape = (event) => {
    if (!isTypedIn || (event.type === "keydown" && event.key !== "Escape")) return;
    event.preventDefault();
    dialog.querySelector(".leave")?.focus();
  };
  for (const type of ["keydown", "cancel"]) dialog.addEventListener(type, onEscape);
  document.body.append(dialog);
  render([h("h2", {}, title), h(Content, { ...props, close })], dialog);
  dialog.showModal();
  return new Promise((resolve) =>
    dialog.addEventListener("close", () => {
      render(null, dialog);
      dialog.remove();
      resolve(result);
    }),
  );
}

// A dialog's buttons. They stay in view, and so does a failure that belongs to no field.
export const ending = (close, failure, ...more) =>
  h(
    "div",
    { class: "ending" },
    problem(failure),
    buttons(
      button(t("cancel_dialog"), () => close(), { class: "leave" }),
      ...more,
    ),
  );

// Gives `attempt`, which runs some work, and the state of the last attempt. `wrong` is a field's path, with its message.
export function useAttempt() {
  const [state, setState] = useState({});
  async function attempt(work) {
    setState({ busy: true });
    try {
      await work();
      setState({});
    } catch (error) {
      setState(error.path ? { wrong: { path: error.path, message: error.message } } : { failure: error.message });
    }
  }
  return { ...state, attempt };
}

function Question({ content, act, close }) {
  const { busy, failure, attempt } = useAttempt();
  const onsubmit = (event) => {
    event.preventDefault();
    const typed = Object.fromEntries(new FormData(event.target));
    attempt(async () => {
      await act(typed);
      close(true);
    });
  };
  return h(
    "form",
    { onsubmit },
    content,
    ending(close, failure, h("button", { class: "primary", disabled: busy }, t("confirm"))),
  );
}

// For what needs no preview. It stays open, with the reason, if `act` fails. Resolves to whether it was done.
export const ask = (title, content, act, options) => openDialog(title, Question, { content, act }, options);
export const input = (name, label, more) => h("label", {}, label, h("input", { name, autocomplete: "off", ...more }));
export const tell = (text) => dispatchEvent(new CustomEvent("tell", { detail: text }));
export const tellFailure = (work) => async () => {
  try {
    await work();
  } catch (error) {
    tell(error.message);
  }
};
