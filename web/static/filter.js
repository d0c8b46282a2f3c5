// A field whose value is part of the page's address, so that any view can be bookmarked.

import { get } from "./api.js";
import { go, h, options } from "./dom.js";
import { t } from "./words.js";

// The monitor's filters want a name exactly as it was booked, and a person types it in any letter case.
async function asBooked(kind, typed) {
  const { found } = await get("desk/search", { text: typed }).catch(() => ({ found: [] }));
  const names = found.filter((each) => each.kind === kind).map(({ name }) => name);
  return names.includes(typed)
    ? typed
    : (names.find((name) => name.toLowerCase() === typed.toLowerCase()) ?? (names.length === 1 ? names[0] : typed));
}

export function filter(page, query, name, { label = t(name), pairs, type = "search" } = {}) {
  async function onchange({ target }) {
    const typed = target.value.trim();
    go(page, {
      ...query,
      after: null,
      [name]: typed && type === "search" && !pairs ? await asBooked(name, typed) : typed,
    });
  }
  const value = query[name] ?? "";
  // The page is drawn again every second, so the address sets a field only when the address itself has changed.
  const ref = (control) => {
    if (control && control.dataset.shown !== value) control.value = control.dataset.shown = value;
  };
  return h(
    "label",
    {},
    label,
    pairs ? h("select", { ref, onchange }, options(pairs)) : h("input", { ref, onchange, type, autocomplete: "off" }),
  );
}
