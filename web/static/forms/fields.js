// Fields that are described by data. The same description draws a form, reads it as a record, and fills it from one.
//
// A field has a `name`, with dots for a nested part, and a `kind`. It may have a `label`, `required`, and `when`, which
// says from the other values whether it applies. A choice that is not required leaves its first option out of the record.

import { button, choices, h, options } from "../dom.js";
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

const pieces = (typed) => typed.split(/[\s;|]+/).filter(Boolean);
const READ = {
  amount: typedNumber,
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

const labelOf = (field) => t(field.label ?? field.name.split(".").at(-1));
const applying = (fields, values) => fields.filter((field) => field && (field.when?.(values) ?? true));
const flat = (fields, values) =>
  applying(fields, values).flatMap((field) => (field.kind === "folded" ? flat(field.fields, values) : field));

export function read(fields, values, outer = {}) {
  const [record, all] = [{}, { ...outer, ...values }];
  for (const field of flat(fields, all)) {
    const value = readOne(field, values[field.name], all);
    const [last, ...path] = field.name.split(".").reverse();
    if (value != null) path.reduceRight((part, name) => (part[name] ??= {}), record)[last] = value;
  }
  return record;
}

function readOne(field, typed, all) {
  if (field.kind === "list") return typed?.length ? typed.map((each) => read(field.fields, each, all)) : null;
  if (field.kind === "choice")
    return field.required ? typed || field.pairs[0][0] : typed && typed !== field.pairs[0][0] ? typed : null;
  if (field.kind === "flag" || !typed?.trim()) return typed === true || null;
  try {
    return (READ[field.kind] ?? String)(typed.trim());
  } catch (error) {
    throw new Error(`${labelOf(field)}: ${error.message}`);
  }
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

// `set` gets all the values, each time that one changes.
export function controls(fields, values, set, outer = {}) {
  const all = { ...outer, ...values };
  const drawn = applying(fields, all).map((field) => {
    const setOne = (value) => set({ ...values, [field.name]: value, ...field.also?.(value) });
    if (field.kind === "folded")
      return h(
        "details",
        { key: field.name },
        h("summary", {}, labelOf(field)),
        controls(field.fields, values, set, outer),
      );
    return field.kind === "list"
      ? items(field, values[field.name] ?? [], setOne, all)
      : control(field, values[field.name], setOne);
  });
  return h("div", { class: "fields" }, drawn);
}

function control(field, value, set) {
  const { kind, name, required, max } = field;
  const oninput = ({ target }) => set(kind === "flag" ? target.checked : target.value);
  if (kind === "flag")
    return h(
      "label",
      { key: name, class: "flag" },
      h("input", { name, type: "checkbox", checked: Boolean(value), oninput }),
      labelOf(field),
    );
  const typing = {
    type: kind === "date" ? "date" : "text",
    inputmode: kind === "amount" && !field.signed ? "decimal" : null,
    autocomplete: "off",
    max,
    placeholder: kind === "pairs" ? t("help_pairs") : null,
  };
  const entry =
    kind === "choice"
      ? h("select", { name, required, oninput, value: value ?? field.pairs[0][0] }, options(field.pairs))
      : h(field.rows ? "textarea" : "input", {
          name,
          required,
          oninput,
          value: value ?? "",
          ...(field.rows ? { rows: field.rows } : typing),
        });
  return h(
    "label",
    { key: name, class: field.long || ["dates", "amounts", "pairs"].includes(kind) ? "long" : null },
    labelOf(field),
    entry,
  );
}

function items(field, all, set, outer) {
  const one = (values, place) =>
    h(
      "fieldset",
      {},
      h("legend", {}, `${t(field.item)} ${place + 1}`),
      controls(field.fields, values, (changed) => set(all.with(place, changed)), outer),
      button(t(`remove_${field.item}`), () => set(all.toSpliced(place, 1)), { class: "quiet" }),
    );
  return h(
    "div",
    { key: field.name, class: "long items" },
    all.map(one),
    all.length < field.most && button(t(`add_${field.item}`), () => set([...all, {}])),
  );
}
