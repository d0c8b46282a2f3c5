import { download } from "../api.js";
import { announce } from "../dialog.js";
import { button, card, contractLink, field, filters, h, link, nextPage, note, region, soft, table } from "../dom.js";
import { addDays, day, money } from "../format.js";
import { locale, t } from "../words.js";

export default function cash(query) {
  const [totals, settlements, due] = [region(), region(), region()];
  const save = (format) => () => {
    const wanted = { ...query, format, decimal: locale === "pt-BR" ? "comma" : "point" };
    download("v1/settlements/export", wanted, `settlements-${query.start}.${format}`).catch((error) => announce(error.message));
  };
  const bar = filters(
    "cash",
    {},
    h("h1", {}, t("cash")),
    ["start", "end"].map((name) => field(name, t(name), { type: "date", value: query[name] })),
    field("party", t("party"), { type: "search", value: query.party }),
    ["csv", "xlsx"].map((format) => button(t("export", format.toUpperCase()), format, save(format))),
  );

  function update(data, current) {
    query = current;
    const party = (name) => (name ? link(name, "cash", { ...query, party: name, after: null }) : soft(t("unnamed")));
    const byParty = [
      [t("pay_date"), (row) => day(row.pay_date)],
      [t("party"), (row) => party(row.party)],
      [t("pays"), (row) => money(row.pays), "number"],
      [t("receives"), (row) => money(row.receives), "number"],
      [t("net"), (row) => h("strong", {}, money(row.net)), "number"],
    ];
    totals.show(table(byParty, data.totals, t("no_cash")), data.more_totals && note(t("narrow")));
    const each = [
      [t("pay_date"), (row) => day(row.pay_date)],
      [t("contract"), (row) => contractLink(row.contract_id)],
      [t("reason"), (row) => t(row.reason)],
      [t("payer"), (row) => party(row.payer)],
      [t("receiver"), (row) => party(row.receiver)],
      [t("amount"), (row) => money(row.amount), "number"],
    ];
    settlements.show(table(each, data.settlements, t("no_cash")), nextPage("cash", query, data.next));
    const coming = [
      [t("date"), (row) => day(row.date)],
      [t("what"), (row) => t(row.kind)],
      [t("contract"), (row) => contractLink(row.id)],
      [t("underlying"), (row) => row.underlying],
      [t("amount"), (row) => (row.amount == null ? soft(t("price_of", day(row.price_day))) : h("strong", {}, money(row.amount))), "number"],
    ];
    due.show(table(coming, data.due, t("nothing_due")), data.more_due && note(t("narrow")));
  }

  const paid = h("div", { class: "stack" }, card(t("by_party"), totals), card(t("settlements"), settlements));
  return { content: [bar, h("div", { class: "columns" }, paid, card(t("due"), due))], update };
}

cash.defaults = (frame) => ({ start: frame.today, end: addDays(frame.today, 7) });
