import { button, card, field, filters, h, region, soft, table, tag, underlyingLink } from "../dom.js";
import { day, money, number, price } from "../format.js";
import * as forms from "../forms.js";
import { t } from "../words.js";
import { chart } from "./chart.js";
import { summary, why } from "./narration.js";

function termsOf({ terms, agreed, in_force: now, last }) {
  const current = (name, format = price) =>
    now[name] != null && [format(now[name]), Number(now[name]) !== Number(agreed[name]) && soft(` (${t("agreed", format(agreed[name]))})`)];
  const { barrier, average } = terms;
  const rows = {
    underlying: [underlyingLink(terms.underlying), " ", soft(t(terms.asset)), terms.series && ` ${terms.series}`],
    option: `${t(terms.right)}, ${t(terms.style ?? "european")}`,
    last: last && price(last.price),
    strike: current("strike"),
    quantity: current("quantity", number),
    limit: current("limit"),
    knock_in: current("knock_in"),
    knock_out: current("knock_out"),
    barrier: barrier && `${t(barrier.direction)}, ${t(barrier.monitoring)}`,
    window: barrier && `${day(barrier.start)} – ${day(barrier.end)}`,
    rebate: current("rebate"),
    average: average && t(average.weights ? "weighted_of" : "simple_of", average.dates.length),
    premium: terms.premium && price(terms.premium),
    trade_date: day(terms.trade_date),
    last_price_day: day(terms.last_price_day),
    expiry: day(terms.expiry),
    pay_date: day(terms.pay_date),
    holder: terms.holder,
    writer: terms.writer,
    book: terms.book,
  };
  return h("dl", {}, Object.entries(rows).map(([name, value]) => value && [h("dt", {}, t(name)), h("dd", {}, value)]));
}

export default function contract(query) {
  const [title, actions, terms, timeline] = [region("h1"), region("span"), region(), region()];
  const plot = chart();
  const bar = filters("contract", { id: query.id }, title, field("as_of", t("as_of"), { type: "date", value: query.as_of }), actions);

  function update(data, { as_of: asOf }) {
    const unborn = asOf < data.terms.trade_date;
    const held = !asOf && Number(data.held) > 0 && [" ", tag(t("held_amount", money(data.held)), true)];
    title.show(data.id, " ", tag(t(unborn ? "not_yet_traded" : data.status)), asOf && [" ", tag(t("on_day", day(asOf)), true)], held);
    const blocked = data.events.findLast((event) => event.type.endsWith("blocked"))?.type === "exercise_blocked";
    const block = () => (blocked ? forms.unblockExercise : forms.blockExercise)(data.id);
    actions.show(button(t(blocked ? "unblock" : "block"), "block", block), " ", button(t("override"), "override", () => forms.overrideFinalPrice(data.id)));
    terms.show(termsOf(data));
    plot.show(data, asOf);
    const struck = (event, ...content) => (event.reversed ? h("s", {}, ...content) : content);
    const columns = [
      ["#", (event) => event.seq, "number"],
      [t("date"), (event) => day(event.date)],
      [t("event"), (event) => [struck(event, t(`event_${event.type}`)), event.reversed && [" ", tag(t("was_reversed"), true)]]],
      [t("detail"), (event) => [struck(event, summary(event)), why(event)], "prose"],
      [t("status_after"), (event) => soft(t(event.status))],
    ];
    timeline.show(table(columns, data.events, "", (event) => event.date > asOf && "later"));
  }

  const left = h("div", { class: "stack" }, card(t("prices"), plot.element), card(t("timeline"), timeline));
  return { content: [bar, h("div", { class: "columns wide" }, left, card(t("terms"), terms))], update, close: plot.close };
}
