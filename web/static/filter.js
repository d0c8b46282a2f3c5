// A field whose value is part of the page's address, so that any view can be bookmarked.

import { get } from "./api.js";
import { fromTheStart, go, h, options } from "./dom.js";
import { day, forTyping, typedDay, typedNumber } from "./format.js";
import { t } from "./words.js";

// The monitor's filters want a name exactly as it was booked, and a person types it in any letter case.
async function asBooked(kind, typed) {
  const { found } = await get("desk/search", { text: typed }).catch(() => ({ found: [] }));
  const names = found.filter((each) => each.kind === kind).map(({ name }) => name);
  return names.includes(typed)
    ? typed
    : (names.find((name) => name.toLowerCase() === typed.toLowerCase()) ?? (names.length === 1 ? names[0] : typed));
}

const WHOLE_DATE = /^(\d{8}|\d{4}-\d\d-\d\d|\d\d\/\d\d\/\d{4})$/;
// For each type of field: how its text is read, and how the address's value is written in it.
const TYPES = {
  date: [typedDay, (value) => value && day(value)],
  number: [(typed) => typedNumber(typed.replace("%", "")), forTyping],
  text: [String, String],
};

export function filter(page, query, name, { label = t(name), pairs, type = "search" } = {}) {
  const [read, write] = TYPES[type] ?? [(typed) => (pairs ? typed : asBooked(name, typed)), String];
  async function onchange({ target }) {
    const typed = target.value.trim();
    try {
      go(page, { ...fromTheStart(query), [name]: typed && (await read(typed)) });
    } catch (error) {
      target.setCustomValidity(error.message);
      target.reportValidity();
    }
  }
  function oninput(event) {
    event.target.setCustomValidity("");
    if (type === "date" && WHOLE_DATE.test(event.target.value)) onchange(event);
  }
  const value = write(query[name] ?? "");
  // The page is drawn again every second, so the address sets a field only when the address itself has changed.
  const ref = (control) => {
    if (control && control.dataset.shown !== value) control.value = control.dataset.shown = value;
  };
  const typing = type === "date" ? { placeholder: t("date_pattern") } : { type: type === "search" ? type : "text" };
  return h(
    "label",
    { key: name, class: type },
    label,
    pairs
      ? h("select", { ref, onchange }, options(pairs))
      : h("input", { ref, onchange, oninput, autocomplete: "off", ...typing }),
  );
}
