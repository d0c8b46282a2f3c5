// The dashboard's own words, from the monitor's catalogue for the reader's language.

export const locale = localStorage.getItem("locale") ?? (navigator.language.startsWith("pt") ? "pt-BR" : "en");
const WORDS = await (await fetch(`words/${locale.slice(0, 2)}.json`)).json();

export const hasWord = (key) => Object.hasOwn(WORDS, key);

export function t(key, ...values) {
  if (!hasWord(key)) console.error(`There is no word for ${key}`);
  return (hasWord(key) ? WORDS[key] : String(key)).replace(/\{(\d)\}/g, (_, index) => values[index]);
}

export const exportLanguage = locale === "pt-BR" ? { language: "pt", decimal: "comma" } : {};
