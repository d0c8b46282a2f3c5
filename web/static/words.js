// Everything that the dashboard says, in English and in Brazilian Portuguese with B3's own terms.

import forms from "./words/forms.js";
import pages from "./words/pages.js";
import terms from "./words/terms.js";

const WORDS = { ...terms, ...pages, ...forms };

export const locale = localStorage.getItem("locale") ?? (navigator.language.startsWith("pt") ? "pt-BR" : "en");
export const hasWord = (key) => Object.hasOwn(WORDS, key);

export function t(key, ...values) {
  if (!hasWord(key)) console.error(`There is no word for ${key}`);
  const text = hasWord(key) ? WORDS[key][locale === "pt-BR" ? 1 : 0] : String(key);
  return text.replace(/\{(\d)\}/g, (_, index) => values[index]);
}
