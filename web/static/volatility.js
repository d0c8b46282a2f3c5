// The user's own volatilities, by underlying. They are kept in this browser.

const stored = () => JSON.parse(localStorage.getItem("volatilities") ?? "{}");

export const ownVolatility = (symbol) => stored()[symbol];
export const setVolatility = (symbol, percent) =>
  localStorage.setItem("volatilities", JSON.stringify({ ...stored(), [symbol]: percent || undefined }));
export const volatilities = () => ({
  volatility: Object.entries(stored())
    .map((pair) => pair.join("="))
    .join(),
});
