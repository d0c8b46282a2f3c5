import { contractChart } from "../charts/contract_chart.js";
import { tellFailure } from "../dialog.js";
import { below, button, buttons, card, h, link, note, soft, stack, structureLink, tag, underlyingLink } from "../dom.js";
import { filter } from "../filter.js";
import {
  barrier,
  chance,
  day,
  distance,
  inCurrency,
  money,
  number,
  price,
  product,
  volatility,
  withPlainTimes,
} from "../format.js";
import { COMMANDS, revoke } from "../forms/commands.js";
import { column, table } from "../table.js";
import { volatilities } from "../volatility.js";
import { t } from "../words.js";
import { heldCash } from "./held_cash.js";
import { disputes } from "./knocks.js";

export const request = ({ id, as_of }) => ["desk/contract", { id, as_of, ...volatilities() }];

// The monitor says which commands the state and the user's role allow.
export function offered(frame, { offers, revocable }, subject) {
  const offer = (name) =>
    button(
      t(`do_${name}`),
      tellFailure(() => COMMANDS[name](frame, subject)),
      { class: name === "cancel" ? "danger" : null },
    );
  return (
    offers.length > 0 &&
    buttons(
      offers
        .map(offer)
        .toSpliced(-1, 0, revocable.length > 0 && button(t("do_revoke"), () => revoke(frame, subject.id, revocable))),
    )
  );
}

function termsOf({ terms, barriers, agreed, in_force: now, last }) {
  const current = (name, format = price) =>
    now[name] != null && [
      format(now[name]),
      Number(now[name]) !== Number(agreed[name]) && soft(` (${t("agreed", format(agreed[name]))})`),
    ];
  // A term in percent is shown as agreed, and as a price too once that is known.
  const priced = (name, percent, of = terms.percent_of && t("of_price", day(terms.percent_of))) =>
    percent != null && [current(name), of && soft(` ${number(percent)}% ${of}`)];
  const barrierText = (each) =>
    h(
      "div",
      {},
      barrier(`knock_${each.kind}`, each.direction),
      " ",
      priced(each.name, each.level, each.proportional ? t("of_strike") : undefined),
      h("br"),
      soft(
        `${t(each.monitoring === "fixings" ? "fixings_only" : each.monitoring)}, ${day(each.start)} – ${day(each.end)}`,
      ),
    );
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
    sold_as: terms.product && link(terms.product, "watch", { product: terms.product, all: "true" }),
    references: terms.references && Object.entries(terms.references).map((pair) => h("div", {}, pair.join(": "))),
    opening_date: terms.opening && `${day(terms.opening.date)}, ${t(terms.opening.terms)}`,
  };
  return h(
    "dl",
    {},
    Object.entries(rows).map(([name, value]) => value && [h("dt", {}, t(name)), h("dd", {}, value)]),
  );
}

function chances({ watched }) {
  const columns = [
    column("barrier", (row) => [
      barrier(row.barrier, row.direction),
      ` ${price(row.level)}`,
      below(`${t("stake")}: ${inCurrency(row.stake)}`),
    ]),
    column("distance", (row) => distance(row.distance), "number"),
    ...["by_tomorrow", "by_end"].map((name) => column(name, (row) => chance(row[name]), "number")),
  ];
  const used = watched[0]?.volatility;
  return (
    watched.length > 0 &&
    card(
      t("chance_of_touch"),
      table(columns, watched, { compact: true }),
      note(used ? `${volatility(used)}.` : t("no_volatility")),
    )
  );
}

const summary = ({ told }) => withPlainTimes(`${told.summary} ${told.sender}`.trim());
// A doubt's explanation ends with its remedy, so it is open at once.
const why = ({ told, type, reversed }) =>
  told.why.length > 0 &&
  h(
    "details",
    { open: type === "doubted" && !reversed },
    h("summary", {}, t("why")),
    h("pre", {}, withPlainTimes(told.why.join("\n"))),
  );

function timeline({ events }, frame, asOf) {
  const struck = (event, content) => (event.reversed ? h("s", {}, content) : content);
  const hasPrices = (event) =>
    !asOf &&
    event.records &&
    ["knocked_in", "knocked_out", "fixing", "exercised", "expired", "strike_set"].includes(event.type);
  const columns = [
    column(
      "event",
      (event) => [
        soft(`#${event.seq} `),
        struck(event, event.told.name),
        event.reversed && [" ", tag(t("was_reversed"))],
      ],
      "lead",
    ),
    column("date", (event) => day(event.date)),
    column("status_after", (event) => soft(t(event.status))),
    column(
      "detail",
      (event) => [struck(event, summary(event)), " ", hasPrices(event) && disputes(frame, event), why(event)],
      "prose",
    ),
  ];
  return card(
    t("timeline"),
    table(columns, events, { key: (event) => event.id, rowClass: (event) => event.date > asOf && "later" }),
  );
}

export function View({ data, query, frame }) {
  const asOf = query.as_of;
  const held = !asOf && Number(data.held) > 0 && [" ", tag(t("held_amount", money(data.held)), "doubt")];
  const title = h(
    "h1",
    {},
    data.id,
    " ",
    tag(t(asOf < data.terms.trade_date ? "not_yet_traded" : data.status)),
    asOf && [" ", tag(t("on_day", day(asOf)), "doubt")],
    held,
  );
  const actions = offered(frame, data, { id: data.id, terms: data.terms, quantity: data.in_force.quantity });
  const hasKnocked = data.events.some(({ type, reversed }) => type.startsWith("knocked_") && !reversed);
  const certificate = link(t("report_certificate"), "reports", { report: "certificate", contract_id: data.id });
  const side = stack(!asOf && chances(data), card(t("terms"), termsOf(data), hasKnocked && note(certificate)));
  return [
    h("div", { class: "bar" }, title, actions, filter("contract", query, "as_of", { type: "date" })),
    h(
      "div",
      { class: "columns" },
      stack(
        !asOf && heldCash([data]),
        card(t("prices"), contractChart(data, asOf), data.barriers.length > 0 && note(t("window_help"))),
        timeline(data, frame, asOf),
      ),
      side,
    ),
  ];
}
