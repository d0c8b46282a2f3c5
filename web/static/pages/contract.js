import { button, card, field, filters, h, region, soft, structureLink, table, tag, underlyingLink } from "../dom.js";
import { barrier, day, money, number, price, product } from "../format.js";
import * as forms from "../forms.js";
import { t } from "../words.js";
import { chart } from "./chart.js";
import { summary, why } from "./narration.js";

function termsOf({ terms, barriers, agreed, in_force: now, last }) {
  const current = (name, format = price) =>
    now[name] != null && [format(now[name]), Number(now[name]) !== Number(agreed[name]) && soft(` (${t("agreed", format(agreed[name]))})`)];
  // A term in percent is shown as agreed, and as a price too once that is known.
  const priced = (name, percent, of = terms.percent_of && t("of_price", day(terms.percent_of))) =>
    percent != null && [current(name), of && soft(` ${number(percent)}% ${of}`)];
  const barrierText = (each) =>
    h("div", {}, barrier(`knock_${each.kind}`, each.direction), " ", priced(each.name, each.level, each.proportional ? t("of_strike") : undefined),
      h("br"), soft(`${t(each.monitoring === "fixings" ? "fixings_only" : each.monitoring)}, ${day(each.start)} – ${day(each.end)}`));
  const { average, strip, structure } = terms;
  const rows = {
    structure: structure && [structureLink(structure.id), " ", soft(t(structure.side))],
    underlying: [underlyingLink(terms.underlying), " ", soft(t(terms.asset)), terms.series && ` ${terms.series}`],
    option: `${product(terms)}${terms.payoff ? "" : `, ${t(terms.style ?? "european")}`}`,
    last: last && price(last.price),
    strike: priced("strike", terms.strike),
    quantity: current("quantity", number),
    limit: priced("limit", terms.limit),
    payout: current("payout"),
    barriers: barriers.length > 0 && barriers.map(barrierText),
    fixings: strip && number(strip.dates.length),
    leverage: strip?.leverage && `${number(strip.leverage)}×`,
    target: strip?.target && `R$ ${money(strip.target)}, ${t(`at_target_${strip.at_target ?? "exact"}`)}`,
    corporate_actions: terms.corporate_actions && t("not_adjusted"),
    rebate: current("rebate"),
    average: average && t(average.weights ? "weighted_of" : "simple_of", average.dates.length),
    premium: terms.premium && price(terms.premium),
    trade_date: day(terms.trade_date),
    last_price_day: day(terms.last_price_day),
    expiry: day(terms.expiry),
    pay_date: day(terms.pay_date),
    holder: now.holder,
    writer: now.writer,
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
    const { payoff } = data.terms;
    actions.show(
      payoff !== "strip" && [button(t(blocked ? "unblock" : "block"), "block", block), " "],
      payoff !== "strip" && payoff !== "touch" && button(t("override"), "override", () => forms.overrideFinalPrice(data.id)),
    );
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
