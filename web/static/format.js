// Numbers and dates in the reader's language. Figures stay strings, which Intl formats without loss.

import { h, soft, tag } from "./dom.js";
import { hasWord, locale, t } from "./words.js";

const formats = new Map();

function digits(value, least, most) {
  if (value == null) return "–";
  const key = `${least} ${most}`;
  if (!formats.has(key))
    formats.set(key, new Intl.NumberFormat(locale, { minimumFractionDigits: least, maximumFractionDigits: most }));
  return formats.get(key).format(value);
}

export const number = (value) => digits(value, 0, 18);
export const price = (value) => digits(value, Math.abs(value) >= 10000 ? 0 : 2, 18);
export const money = (value) => digits(value, 2, 2);
export const signed = (value) => (Number(value) > 0 ? "+" : "") + money(value);
export const inCurrency = (value, currency = "BRL") =>
  value == null ? "–" : `${digits(value, 0, 0)}${currency === "BRL" ? "" : ` ${currency}`}`;
export const roughly = (value) => new Intl.NumberFormat(locale, { notation: "compact" }).format(value);
// An estimate is never shown as a certainty.
export const chance = (value) =>
  value == null ? "–" : value < 1 ? "<1%" : value > 99 ? ">99%" : `${digits(value, 0, 0)}%`;
export const percent = (value) => (value == null ? "–" : `${digits(value, 2, 2)}%`);
// A note's percentages. A performance is cut and not rounded, so that it never seems to be at a level that it missed.
export const level = (value) => (value == null ? "–" : `${number(value)}%`);
export const performance = (value) => percent(value == null ? null : String(value).replace(/(\.\d\d)\d+/, "$1"));
export const isNote = ({ product_kind: kind }) => ["autocall", "protected_note", "note"].includes(kind);
export const day = (iso) => (iso ? (locale === "pt-BR" ? iso.split("-").reverse().join("/") : iso) : "–");
export const clock = (instant) => new Date(instant).toLocaleTimeString("en-GB", { timeZone: "America/Sao_Paulo" });

export function addDays(iso, days) {
  return new Date(Date.parse(iso) + days * 86400e3).toISOString().slice(0, 10);
}

export function age(last, frame) {
  if (!last) return t("no_price");
  if (!last.time)
    return t("close_of", day(last.day).replace(/^\d{4}-|\/\d{4}$/, last.day < addDays(frame.today, -300) ? "$&" : ""));
  return duration(Math.max(0, (Date.parse(frame.now) - Date.parse(last.time)) / 1000));
}

export function duration(seconds) {
  const [size, unit] =
    seconds < 60 ? [1, "s"] : seconds < 3600 ? [60, "min"] : seconds < 86400 ? [3600, "h"] : [86400, "d"];
  return `${Math.floor(seconds / size)} ${unit}`;
}

// Direction and kind each have a sign or a word of their own, so that colour is never needed.
export const barrier = (kind, direction) =>
  h("span", { class: kind }, direction === "up" ? "▲ " : "▼ ", t(`${kind}_short`));
// Such as "21.30 ≤ 22.00". A note's knock has its performance and its level as percentages.
export function comparison(knock) {
  const sign = { up: ["≥", ">"], down: ["≤", "<"] }[knock.direction][Number(knock.at_level === "misses")];
  return knock.payoff === "note"
    ? `${performance(knock.performance ?? knock.price)} ${sign} ${level(knock.level)}`
    : `${price(knock.price)} ${sign} ${price(knock.level)}`;
}
export const product = ({ product_kind: kind, right }) =>
  [kind !== "vanilla" && t(`product_${kind}`), right && t(right)].filter(Boolean).join(" ");
export const distance = (value) =>
  value != null && value < 0 ? [tag(t("beyond"), "doubt"), " ", soft(percent(value))] : percent(value);

// What was typed, as the wire wants it. The page's language says which mark groups digits, and groups must be of three.
export function typedNumber(text) {
  const [group, mark] = locale === "pt-BR" ? [".", ","] : [",", "."];
  const bare = text.replace(/R\$|\s/g, "").replace("−", "-");
  const isNumber = new RegExp(`^[-+]?(\\d+|[1-9]\\d{0,2}([${group}]\\d{3})+)([${mark}]\\d+)?$`).test(bare);
  if (!isNumber || /\d\s+\d/.test(text)) throw new Error(t("bad_number", text));
  return bare.replaceAll(group, "").replace(mark, ".").replace("+", "");
}

export const forTyping = (value) => String(value ?? "").replace(".", locale === "pt-BR" ? "," : ".");

// In Portuguese the day comes first. In English the year does, since 8/12 is two different days to its readers.
export function typedDay(text) {
  const dayFirst =
    locale === "pt-BR" && (/^(\d\d?)[/.-](\d\d?)[/.-](\d{4})$/.exec(text) ?? /^(\d\d)(\d\d)(\d{4})$/.exec(text));
  const yearFirst = /^(\d{4})-(\d\d?)-(\d\d?)$/.exec(text) ?? /^(\d{4})(\d\d)(\d\d)$/.exec(text);
  const parts = dayFirst ? dayFirst.slice(1).reverse() : (yearFirst?.slice(1) ?? []);
  const iso = parts.map((part) => part.padStart(2, "0")).join("-");
  if (!/^(19|20)/.test(iso) || Number.isNaN(Date.parse(iso)) || addDays(iso, 0) !== iso)
    throw new Error(t("bad_day", text));
  return iso;
}

export const sourceName = (vendor) => vendor ?? t("official");
export const doubtName = ({ reason }) => t(reason === "unobserved" ? "doubt_unobserved" : reason);
export const blockerName = (blocker) =>
  hasWord(`waits_${blocker.reason}`) ? t(`waits_${blocker.reason}`) : doubtName(blocker);
export const party = (name) => (name ? h("span", { class: "name" }, name) : soft(t("unnamed")));
export const urgency = (degree) => degree && tag(t(`urgency_${degree}`), degree);
export const volatility = (given) => given && t(`volatility_${given.source}`, number(given.percent));

export const moment = (at) => new Date(at).toLocaleString("sv", { timeZone: "America/Sao_Paulo" }).replace(/^\S+/, day);

export const withPlainTimes = (message) => message.replace(/\d{4}-\d\d-\d\dT[\d:.]+[-+]\d\d:\d\d/g, moment);
