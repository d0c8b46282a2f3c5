import { download } from "../api.js";
import { announce } from "../dialog.js";
import { button, card, contractLink, field, filters, h, link, nextPage, note, region, soft, table, tag } from "../dom.js";
import { addDays, day, money } from "../format.js";
import { locale, t } from "../words.js";

export default function cash(query) {
  const [payments, totals, settlements, due] = [region(), region(), region(), region()];
  const save = (what, format, more) => () => {
    const wanted = { ...query, ...more, format, decimal: locale === "pt-BR" ? "comma" : "point" };
    download(`v1/${what}/export`, wanted, `${what}-${query.start}.${format}`).catch((error) => announce(error.message));
  };
  const exports = (label, what, more) => ["csv", "xlsx"].map((format) => button(t(label, format.toUpperCase()), label + format, save(what, format, more)));
  const bar = filters(
    "cash",
    {},
    h("h1", {}, t("cash")),
    ["start", "end"].map((name) => field(name, t(name), { type: "date", value: query[name] })),
    field("party", t("party"), { type: "search", value: query.party }),
    exports("export_payments", "payments"),
    exports("export_netted", "payments", { netted: true }),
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
    const each = (date, flag) => [
      [t(date), (row) => day(row[date])],
      [t("contract"), (row) => contractLink(row.contract_id)],
      [t("reason"), (row) => [t(row.reason), flag(row) && [" ", tag(t(flag(row)), true)]]],
      [t("payer"), (row) => party(row.payer)],
      [t("receiver"), (row) => party(row.receiver)],
      [t("amount"), (row) => money(row.amount), "number"],
    ];
    const held = Number(data.frame.held) > 0 && h("p", {}, link(t("held_back", money(data.frame.held)), "attention"));
    const toPay = table(each("due_date", (row) => row.reverses && "pay_back"), data.payments, t("no_payments"));
    payments.show(held, toPay, data.more_payments && note(t("narrow")));
    settlements.show(table(each("pay_date", (row) => row.provisional && "provisional"), data.settlements, t("no_cash")), nextPage("cash", query, data.next));
    const coming = [
      [t("date"), (row) => day(row.date)],
      [t("what"), (row) => t(row.kind)],
      [t("contract"), (row) => contractLink(row.id)],
      [t("underlying"), (row) => row.underlying],
      [t("amount"), (row) => (row.amount == null ? soft(t("price_of", day(row.price_day))) : h("strong", {}, money(row.amount))), "number"],
    ];
    due.show(table(coming, data.due, t("nothing_due")), data.more_due && note(t("narrow")));
  }

  const paid = h("div", { class: "stack" }, card(t("payments_due"), payments), card(t("by_party"), totals), card(t("settlements"), settlements, h("p", { class: "bar" }, exports("export", "settlements"))));
  return { content: [bar, h("div", { class: "columns" }, paid, card(t("due"), due))], update };
}

cash.defaults = (frame) => ({ start: frame.today, end: addDays(frame.today, 7) });
