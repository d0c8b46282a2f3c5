import { contractChart } from "../charts/contract_chart.js";
import { tellFailure } from "../dialog.js";
import {
  below,
  button,
  buttons,
  card,
  contractLink,
  h,
  link,
  note,
  soft,
  stack,
  structureLink,
  tag,
  underlyingLink,
} from "../dom.js";
import { filter } from "../filter.js";
import {
  barrier,
  chance,
  day,
  distance,
  inCurrency,
  level,
  money,
  number,
  price,
  product,
  volatility,
  withPlainTimes,
} from "../format.js";
import { COMMANDS, revoke, subjectOf } from "../forms/commands.js";
import { waitingCard } from "../forms/waiting.js";
import { column, table } from "../table.js";
import { changesOf, fieldsOf, termRows } from "../terms.js";
import { volatilities } from "../volatility.js";
import { t } from "../words.js";
import { heldCash } from "./held_cash.js";
import { disputes } from "./knocks.js";
import { nextObservation, noteCards } from "./note.js";

export const request = ({ id, as_of }) => ["desk/contract", { id, as_of, ...volatilities() }];

// The monitor says which commands the state and the user's role allow.
export function offered(frame, data) {
  const [{ offers, revocable }, subject] = [data, subjectOf(data)];
  const offer = (name) =>
    button(
      t(`do_${name}`),
      tellFailure(() => COMMANDS[name](frame, subject)),
      { class: name === "cancel" ? "danger" : null },
    );
  return (
    offers.length > 0 &&
    buttons(
      offers.map(offer).toSpliced(
        -1,
        0,
        revocable.length > 0 &&
          button(
            t("do_revoke"),
            tellFailure(() => revoke(frame, subject.id, revocable)),
          ),
      ),
    )
  );
}

// `termsOf` words these itself, beside their present values. It gives every other term as it was agreed.
const WORDED =
  `id asset underlying series right payoff style strike quantity limit payout barrier barriers rebate percent_of trade_date
  last_price_day expiry pay_date holder writer book product structure observations`.split(/\s+/);

export function termsOf({ terms, barriers, agreed, in_force: now, last, product_kind }) {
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
      each.misses_at_level && soft(` (${t("at_level_misses")})`),
      h("br"),
      soft(
        `${t(each.monitoring === "fixings" ? "fixings_only" : each.monitoring)}, ${day(each.start)} – ${day(each.end)}`,
      ),
    );
  const [{ structure }, isNote] = [terms, terms.payoff === "note"];
  const rows = {
    structure: structure && [structureLink(structure.id), " ", soft(t(structure.side))],
    underlying: [
      underlyingLink(terms.underlying),
      " ",
      !isNote && soft(t(terms.asset)),
      terms.series && ` ${terms.series}`,
    ],
    [isNote ? "product" : "option"]:
      `${product({ ...terms, product_kind })}${terms.payoff ? "" : `, ${t(terms.style ?? "european")}`}`,
    last: !isNote && last && price(last.price),
    strike: isNote ? terms.strike && level(terms.strike) : priced("strike", terms.strike),
    quantity: current("quantity", number),
    limit: priced("limit", terms.limit),
    payout: current("payout"),
    barriers: barriers.length > 0 && barriers.map(barrierText),
    rebate: current("rebate"),
    trade_date: day(terms.trade_date),
    last_price_day: !isNote && day(terms.last_price_day),
    expiry: day(terms.expiry),
    pay_date: day(terms.pay_date),
    holder: now.holder,
    writer: now.writer,
    book: terms.book,
    sold_as: terms.product && link(terms.product, "watch", { product: terms.product, all: "true" }),
  };
  const isShown = ([name, value]) =>
    !WORDED.includes(name) &&
    !(isNote && ["calendar", "quote_lag"].includes(name)) &&
    value != null &&
    (name !== "premium_date" || terms.premium);
  // The usual way of meeting a target is not in the record, and is a term all the same.
  const strip = terms.strip?.target && { strip: { ...terms.strip, at_target: terms.strip.at_target ?? "exact" } };
  return h(
    "dl",
    {},
    Object.entries(rows).map(([name, value]) => value && [h("dt", {}, t(name)), h("dd", {}, value)]),
    termRows(Object.fromEntries(Object.entries({ ...terms, ...strip }).filter(isShown))),
  );
}

function chances({ watched, note: isNote }) {
  const columns = [
    column("barrier", (row) => [
      barrier(row.barrier, row.direction),
      ` ${(isNote ? level : price)(row.level)}`,
      below(`${t("stake")}: ${inCurrency(row.stake)}`),
    ]),
    column("distance", (row) => distance(row.distance), "number"),
    ...(isNote ? [] : ["by_tomorrow", "by_end"]).map((name) => column(name, (row) => chance(row[name]), "number")),
  ];
  const used = watched[0]?.volatility;
  return (
    watched.length > 0 &&
    card(
      t(isNote ? "awaited_levels" : "chance_of_touch"),
      table(columns, watched, { compact: true }),
      !isNote && note(used ? `${volatility(used)}.` : t("no_volatility")),
    )
  );
}

// `before` are the contract's terms before this event.
function summary({ told, details: { changes: amended, ...details } = {}, changes = amended }, before) {
  const isOfCommand = changes || Object.keys(details).length > 0;
  const said = isOfCommand ? [changes && changesOf(changes, before), fieldsOf(details)] : withPlainTimes(told.summary);
  return [said, told.sender && ` ${told.sender}`];
}

// A doubt's explanation ends with its remedy, so it is open at once.
const why = ({ told, type, reversed }) =>
  told.why.length > 0 &&
  h(
    "details",
    { open: type === "doubted" && !reversed },
    h("summary", {}, t("why")),
    h("pre", {}, withPlainTimes(told.why.join("\n"))),
  );

export function timeline({ events, legs }, frame, asOf) {
  const [termsBefore, latest] = [new Map(), new Map()];
  for (const { id, contract_id: name, terms, changes } of events) {
    termsBefore.set(id, latest.get(name));
    latest.set(name, terms ?? { ...latest.get(name), ...changes });
  }
  const struck = (event, content) => (event.reversed ? h("s", {}, content) : content);
  const hasPrices = (event) =>
    !asOf &&
    event.records &&
    ["knocked_in", "knocked_out", "fixing", "exercised", "expired", "strike_set", "observed"].includes(event.type);
  const columns = [
    legs && column("leg", (event) => contractLink(event.contract_id), null, "contract_id"),
    column(
      "event",
      (event) => [
        soft(`#${event.seq} `),
        struck(event, event.told.name),
        event.reversed && [" ", tag(t("was_reversed"))],
      ],
      "lead",
      "seq",
    ),
    column("date", (event) => day(event.date)),
    column("status_after", (event) => soft(t(event.status))),
    column(
      "detail",
      (event) => [
        struck(event, summary(event, termsBefore.get(event.id))),
        " ",
        hasPrices(event) && disputes(frame, event),
        why(event),
      ],
      "prose",
    ),
  ];
  const flat = ({ contract_id, date, status, told }) => ({
    contract_id,
    date,
    status,
    event: told.name,
    detail: `${told.summary} ${told.sender}`,
  });
  return card(
    t("timeline"),
    table(columns, events, {
      name: "timeline",
      order: legs && "date",
      flat,
      key: (event) => event.id,
      rowClass: (event) => event.date > asOf && "later",
    }),
  );
}

export const audited = (frame, subject) => !frame.is_limited && note(link(t("who_did_what"), "audit", { subject }));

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
  const actions = offered(frame, data);
  const hasKnocked = data.events.some(({ type, reversed }) => type.startsWith("knocked_") && !reversed);
  const certificate = link(t("report_certificate"), "reports", { report: "certificate", contract_id: data.id });
  const side = stack(
    data.note && nextObservation(data.note),
    !asOf && chances(data),
    card(t("terms"), termsOf(data), hasKnocked && note(certificate), audited(frame, data.id)),
  );
  return [
    h("div", { class: "bar" }, title, actions, filter("contract", query, "as_of", { type: "date" })),
    h(
      "div",
      { class: "columns" },
      stack(
        !asOf && [waitingCard(data), heldCash([data])],
        data.note
          ? noteCards(data, frame, asOf)
          : card(t("prices"), contractChart(data, asOf), data.barriers.length > 0 && note(t("window_help"))),
        timeline(data, frame, asOf),
      ),
      side,
    ),
  ];
}
