// Fields that are described by data. The same description draws a form, reads it as a record, and fills it from one.
//
// A field has a `name`, with dots for a nested part, and a `kind`. It may have a `label`, `required`, and `when`, which
// says from the other values whether it applies. A choice that is not required leaves its first option out of the record,
// and `means` gives the record's value for an option that is the form's own.
// A field's path is its name after those of the lists that it is in, such as `legs.1.strike`.

import { Fragment, button, choices, h, options } from "../dom.js";
import { day, forTyping, typedDay, typedNumber } from "../format.js";
import { t } from "../words.js";

const described = (kind) => (name, more) => ({ kind, name, ...more });
export const [text, amount, whole, date, dates, amounts, pairs, flag] = [
  "text",
  "amount",
  "whole",
  "date",
  "dates",
  "amounts",
  "pairs",
  "flag",
].map(described);
export const choice = (name, names, more) => ({
  kind: "choice",
  name,
  pairs: names.map((each) => (Array.isArray(each) ? each : choices(each)[0])),
  ...more,
});
export const list = (name, fields, more) => ({ kind: "list", name, fields, ...more });
export const folded = (name, fields) => ({ kind: "folded", name, fields });
export const required = { required: true };
// A term that decides who pays has no default: the user must choose.
export const pick = (name, names, more) => choice(name, [["", ""], ...names], { ...required, ...more });

const pieces = (typed) => typed.split(/[\s;|]+/).filter(Boolean);
const READ = {
  amount: typedNumber,
  date: typedDay,
  whole: (typed) => Number(typedNumber(typed)),
  dates: (typed) => pieces(typed.replaceAll(",", " ")).map(typedDay),
  amounts: (typed) => pieces(typed).map(typedNumber),
  pairs(typed) {
    const found = typed.split(";").map((pair) => pair.split(/=(.*)/, 2).map((part) => part.trim()));
    if (found.some(([name, value]) => !(name && value))) throw new Error(t("help_pairs"));
    return Object.fromEntries(found);
  },
};
const SPELL = {
  amount: forTyping,
  whole: String,
  dates: (days) => days.map(day).join(" "),
  amounts: (all) => all.map(forTyping).join(" "),
  pairs: (named) =>
    Object.entries(named)
      .map((pair) => pair.join("="))
      .join("; "),
};

export const wrongField = (path, message) => Object.assign(new Error(message), { path });
const labelOf = (field) => t(field.label ?? field.name.split(".").at(-1));
const applying = (fields, values) => fields.filter((field) => field && (field.when?.(values) ?? true));
const flat = (fields, values) =>
  applying(fields, values).flatMap((field) => (field.kind === "folded" ? flat(field.fields, values) : field));

export function read(fields, values, outer = {}, prefix = "") {
  const [record, all] = [{}, { ...outer, ...values }];
  for (const field of flat(fields, all)) {
    const value = readOne(field, values[field.name], all, prefix + field.name);
    const [last, ...path] = field.name.split(".").reverse();
    if (value != null) path.reduceRight((part, name) => (part[name] ??= {}), record)[last] = value;
  }
  return record;
}

function readOne(field, typed, all, path) {
  if (field.kind === "list")
    return typed?.length ? typed.map((each, place) => read(field.fields, each, all, `${path}.${place}.`)) : null;
  if (field.kind === "choice") {
    const chosen = field.means?.[typed] ?? typed;
    return field.required ? chosen || field.pairs[0][0] : chosen && chosen !== field.pairs[0][0] ? chosen : null;
  }
  if (field.kind === "flag" || !typed?.trim()) return typed === true || null;
  try {
    return (READ[field.kind] ?? String)(typed.trim());
  } catch (error) {
    throw wrongField(path, error.message);
  }
}

const pathsOf = (fields, values, outer = {}, prefix = "") =>
  flat(fields, { ...outer, ...values }).flatMap(({ kind, name, fields }) =>
    kind === "list"
      ? (values[name] ?? []).flatMap((each, place) =>
          pathsOf(fields, each, { ...outer, ...values }, `${prefix}${name}.${place}.`),
        )
      : prefix + name,
  );

// The monitor names a field as the record has it. Gives the path of the control for it, if there is just one.
export function pathFor(fields, values, name) {
  const paths = pathsOf(fields, values);
  const alike = paths.filter((path) => path.endsWith(`.${name}`) || name.endsWith(`.${path}`));
  return paths.includes(name)
    ? name
    : alike.length === 1
      ? alike[0]
      : paths.find((path) => path.startsWith(`${name}.`));
}

export function valuesFrom(fields, record) {
  const values = {};
  for (const field of fields.filter(Boolean)) {
    const value = field.name.split(".").reduce((part, name) => part?.[name], record);
    if (field.kind === "folded") Object.assign(values, valuesFrom(field.fields, record));
    else if (value != null)
      values[field.name] =
        field.kind === "list"
          ? value.map((each) => valuesFrom(field.fields, each))
          : (SPELL[field.kind]?.(value) ?? value);
  }
  return values;
}

// `set` gets all the values, each time that one changes. `wrong` has the path of a field that is wrong, and a message.
export function controls(fields, values, set, wrong, outer = {}, prefix = "") {
  const all = { ...outer, ...values };
  const drawn = applying(fields, all).map((field) => {
    const [setOne, path] = [
      (value) => set({ ...values, [field.name]: value, ...field.also?.(value, values) }),
      prefix + field.name,
    ];
    if (field.kind === "folded")
      return h(
        "details",
        { key: field.name },
        h("summary", {}, labelOf(field)),
        controls(field.fields, values, set, wrong, outer, prefix),
      );
    return field.kind === "list"
      ? items(field, values[field.name] ?? [], setOne, wrong, all, path)
      : control(field, values[field.name], setOne, wrong?.path === path && wrong);
  });
  return h("div", { class: "fields" }, drawn);
}

// The message comes into view once, with the focus in its field.
function fault(wrong) {
  const ref = (element) => {
    if (!element || element.shown === wrong) return;
    element.shown = wrong;
    element.closest("details")?.setAttribute("open", "");
    element.previousElementSibling.querySelector("input, select, textarea").focus({ preventScroll: true });
    element.scrollIntoView({ block: "center" });
  };
  return h("p", { key: "fault", role: "alert", id: "fault", class: "problem long", ref }, wrong.message);
}

// Once a number or a date has been typed, its field shows how it was understood.
function understood(kind, typed) {
  try {
    return kind === "date" ? typedDay(typed.trim()) : kind === "amount" ? forTyping(typedNumber(typed)) : typed;
  } catch {
    return typed;
  }
}

function control(field, value, set, wrong) {
  const { kind, name, required } = field;
  const oninput = ({ target }) => set(kind === "flag" ? target.checked : target.value);
  if (kind === "flag")
    return h(
      "label",
      { key: name, class: "flag" },
      h("input", { name, type: "checkbox", checked: Boolean(value), oninput }),
      labelOf(field),
    );
  const typing = {
    type: "text",
    inputmode: kind === "date" ? "numeric" : kind === "amount" && !field.signed ? "decimal" : null,
    autocomplete: "off",
    placeholder: { pairs: t("help_pairs"), date: t("date_pattern") }[kind],
    onchange: ({ target }) => understood(kind, target.value) !== value && set(understood(kind, target.value)),
  };
  const shared = {
    name,
    required,
    oninput,
    "aria-invalid": wrong ? true : null,
    "aria-describedby": wrong ? "fault" : null,
  };
  const shown = kind === "date" && /^\d{4}-\d\d-\d\d$/.test(value) ? day(value) : (value ?? "");
  const entry =
    kind === "choice"
      ? h("select", { ...shared, value: value ?? field.pairs[0][0] }, options(field.pairs))
      : h(field.rows ? "textarea" : "input", {
          ...shared,
          value: shown,
          ...(field.rows ? { rows: field.rows } : typing),
        });
  const isLong = field.long || ["dates", "amounts", "pairs"].includes(kind);
  return h(
    Fragment,
    { key: name },
    h("label", { class: isLong ? "long" : null }, labelOf(field), entry),
    wrong && fault(wrong),
  );
}

function items(field, all, set, wrong, outer, path) {
  const one = (values, place) =>
    h(
      "fieldset",
      {},
      h("legend", {}, `${t(field.item)} ${place + 1}`),
      controls(field.fields, values, (changed) => set(all.with(place, changed)), wrong, outer, `${path}.${place}.`),
      button(t(`remove_${field.item}`), () => set(all.toSpliced(place, 1)), { class: "quiet" }),
    );
  return h(
    "div",
    { key: field.name, class: "long items" },
    all.map(one),
    all.length < field.most && button(t(`add_${field.item}`), () => set([...all, {}])),
  );
}
