// Booking a contract or a structure, and amending one.

import { get } from "../api.js";
import { t } from "../words.js";
import {
  amount,
  amounts,
  choice,
  date,
  dates,
  flag,
  folded,
  list,
  pick,
  read,
  required,
  text,
  valuesFrom,
  whole,
  wrongField,
} from "./fields.js";
import { FROM_A_DATE, NOTE_TERMS } from "./note.js";
import { sending, signed } from "./sending.js";
import { AT_LEVEL, LABELS, OPENING, PARTIES, isAsOfDate } from "./common_terms.js";
import { alreadySent } from "./waiting.js";

const FLEXIBLE = ["equity", "index", "foreign_index", "rate_index", "fx", "commodity"];
const on = (...assets) => ({ when: (values) => assets.includes(values.asset ?? values["terms.asset"] ?? "equity") });
const flexible = on(...FLEXIBLE);
// The products that desks have a name for, each with the payoff that its record has.
const PAYOFFS = {
  vanilla: "vanilla",
  asian: "vanilla",
  digital: "digital",
  touch: "touch",
  strip: "strip",
  target_forward: "strip",
};
const pays = (...payoffs) => ({ when: (values) => payoffs.includes(PAYOFFS[values.payoff ?? "vanilla"]) });
const is = (...products) => ({ when: (values) => products.includes(values.payoff ?? "vanilla") });
const both = (...conditions) => ({ when: (values) => conditions.every(({ when }) => when(values)) });
const hasBarrier = { when: ({ barriers }) => barriers?.length > 0 };

const BARRIERS = list(
  "barriers",
  [
    pick(
      "kind",
      [
        ["out", t("knock_out")],
        ["in", t("knock_in")],
      ],
      { label: "barrier_kind" },
    ),
    pick("direction", ["up", "down"]),
    pick("monitoring", ["continuous", "discrete", ["fixings", t("fixings_only")]]),
    amount("level", { ...required, signed: true }),
    date("start", { label: "window_start" }),
    date("end", { label: "window_end" }),
    choice("at_level", AT_LEVEL),
    flag("proportional"),
  ],
  { item: "barrier", most: 4, ...flexible },
);
const COSTS = ["", "standard", "member", "institutional"].map((name) => [name, t(`costs_${name || "none"}`)]);
const OF_AN_ASSET = [
  whole("quote_lag", flexible),
  whole("settlement_lag"),
  choice(
    "corporate_actions",
    [
      ["adjust", t("adjusted_for")],
      ["ignore", t("not_adjusted")],
    ],
    on("equity"),
  ),
  choice("adjust_fixings", ["share_events", ["all", t("all_actions")], ["none", t("no_actions")]], on("equity")),
  choice("source", ["ptax", "ptax_feeder", "feeder_cross", "feeder", "spot"], on("fx")),
  choice(
    "bulletin",
    ["closing", "opening", "intermediate_1", "intermediate_2", "intermediate_3"],
    on("fx", "commodity"),
  ),
  choice(
    "missing_price",
    [
      ["pending", t("wait_for_it")],
      ["last", t("take_the_last")],
    ],
    on("fx", "commodity"),
  ),
  text("currency", on("commodity")),
  choice("price_kind", ["settlement", "close"], on("commodity")),
  choice("conversion", ["at_expiry", "quanto", "in_reais"], on("commodity")),
  amount("quanto_rate", on("commodity")),
  text("calendar", on("foreign_index", "commodity")),
];
const PAST = [
  ...["knocked_in", "knocked_out"].map((name) => date(`opening.${name}`, { label: `had_${name}`, ...hasBarrier })),
  amount("opening.accumulated", { label: "had_accumulated", ...pays("strip") }),
  list("opening.fixings", [date("date", required), amount("price", { ...required, signed: true })], {
    item: "past_fixing",
    most: 1000,
    when: (values) => Boolean(values["average.dates"] || values["average.start"]),
  }),
].map((field) => ({ ...field, ...both(field, isAsOfDate) }));
const AVERAGE = [
  dates("average.dates", { label: "average_dates" }),
  amounts("average.weights"),
  date("average.start", { label: "average_start" }),
  date("average.end", { label: "average_end" }),
];
// Without its dates, an Asian would be booked as a vanilla.
function withAverage(record, values) {
  if (values.payoff === "asian" && !record.average && flexible.when(values))
    throw wrongField("average.dates", t("asian_needs_dates"));
  return record;
}
const TERMS = [
  choice(
    "payoff",
    Object.keys(PAYOFFS).map((name) => [name, t(`payoff_${name}`)]),
    { label: "product", means: PAYOFFS, ...flexible },
  ),
  pick("right", ["call", "put"], both(flexible, pays("vanilla", "digital", "strip"))),
  choice("right", [["", t("from_the_series")], "call", "put"], on("listed")),
  amount("strike", { ...required, signed: true, ...pays("vanilla", "digital", "strip") }),
  amount("quantity", required),
  amount("payout", { ...required, ...pays("digital", "touch") }),
  choice(
    "at_strike",
    ["misses", "pays"].map((name) => [name, t(`at_strike_${name}`)]),
    both(flexible, pays("digital")),
  ),
  amount("limit", both(flexible, pays("vanilla"))),
  amount("premium", { label: "unit_premium" }),
  date("trade_date", required),
  date("expiry"),
  ...PARTIES,
  text("book"),
  dates("strip.dates", { ...required, label: "fixing_dates", ...pays("strip") }),
  ...AVERAGE.map((field) => ({ ...field, ...both(flexible, is("asian")) })),
  amount("strip.leverage", pays("strip")),
  amount("strip.target", is("strip")),
  amount("strip.target", { ...required, ...is("target_forward") }),
  choice(
    "strip.at_target",
    ["exact", "full", "nothing"].map((name) => [name, t(`at_target_${name}`)]),
    { long: true, ...pays("strip") },
  ),
  BARRIERS,
  amount("rebate", { label: "unit_rebate", ...hasBarrier }),
  choice(
    "rebate_at",
    [
      ["expiry", t("at_expiry")],
      ["hit", t("at_the_hit")],
    ],
    hasBarrier,
  ),
  amount("alert_within", hasBarrier),
  folded("more_terms", [
    choice("style", ["european", "american"], both(flexible, pays("vanilla"))),
    ...LABELS,
    date("premium_date"),
    date("percent_of", flexible),
    ...OF_AN_ASSET,
    ...AVERAGE.map((field) => ({ ...field, ...both(flexible, is("vanilla", "digital")) })),
    amount("multiplier", on("listed")),
    ...["holder", "writer"].map((side) =>
      choice(`costs.${side}`, COSTS, { label: `costs_of_${side}`, ...on("listed") }),
    ),
    amount("costs.reference_rate", on("listed")),
    flag("costs.paired_exercise", on("listed")),
  ]),
];

export function bookContract(frame) {
  const fields = [
    text("id", required),
    choice("asset", [...FLEXIBLE, "listed"], required),
    text("underlying"),
    text("series", on("listed")),
    ...TERMS,
    folded("already_exists", [...OPENING, ...PAST]),
  ];
  return sending(frame, t("book_contract"), {
    fields,
    initial: { trade_date: frame.today },
    records: (given, { values }) => withAverage({ type: "contract", ...given }, values),
  });
}

const leg = (side, right, kind, direction) => ({ side, right, barriers: kind ? [{ kind, direction }] : [] });
const SHAPES = {
  collar: [leg("bought", "put"), leg("sold", "call")],
  fence: [leg("bought", "put"), leg("sold", "put"), leg("sold", "call")],
  collar_with_knock_in: [leg("bought", "put"), leg("sold", "call", "in", "up")],
  rubi: [leg("bought", "put", "out", "down"), leg("sold", "call", "out", "down")],
  other_shape: [{}, {}],
};

// Each leg of the new shape takes what was typed for a leg of its side and right. The others are kept for a later shape.
function reshaped(shape, { legs = [], spare = [] }) {
  if (shape === "other_shape") return {};
  const typed = [...legs, ...spare];
  function kept(leg) {
    const place = typed.findIndex((each) => each.side === leg.side && each.right === leg.right);
    const [own = {}] = place < 0 ? [] : typed.splice(place, 1);
    const levels = own.barriers?.length ? own.barriers : (own.spare ?? []);
    const barriers = leg.barriers.map((each) => ({ ...levels.find(({ kind }) => kind === each.kind), ...each }));
    return { ...own, ...leg, barriers, spare: levels };
  }
  return { legs: SHAPES[shape].map(kept), spare: typed };
}

const LEG = [
  pick("side", ["bought", "sold"]),
  pick("right", ["call", "put"]),
  amount("strike", { ...required, signed: true }),
  amount("limit"),
  amount("premium", { label: "unit_premium" }),
  amount("quantity", { label: "own_quantity" }),
  BARRIERS,
  amount("rebate", { label: "unit_rebate", ...hasBarrier }),
  ...PAST.slice(0, 2),
];

export function bookStructure(frame) {
  const shared = (fields) => fields.map((field) => ({ ...field, name: `terms.${field.name}` }));
  const fields = [
    text("id", required),
    choice("shape", Object.keys(SHAPES), { ...required, also: reshaped }),
    ...PARTIES,
    ...shared([
      choice("asset", FLEXIBLE, required),
      text("underlying", required),
      amount("quantity", required),
      date("trade_date", required),
      date("expiry", required),
      text("book"),
    ]),
    list("legs", LEG, { item: "leg", most: 12 }),
    folded("more_terms", [...LABELS, ...shared([date("percent_of"), ...OF_AN_ASSET])]),
    folded("already_exists", OPENING),
  ];
  const records = ({ shape, ...given }) => ({
    type: "structure",
    name: shape === "other_shape" ? null : t(shape),
    ...given,
  });
  return sending(frame, t("book_structure"), {
    help: t("help_structure"),
    fields,
    initial: { "terms.trade_date": frame.today, legs: SHAPES.collar },
    records,
  });
}

// The form has a list of barriers, so B3's short form is shown as one. It is sent so only if the user changes it.
function withBarriers({ barrier, ...terms }) {
  if (!barrier) return terms;
  const { knock_in, knock_out, ...shared } = barrier;
  return {
    ...terms,
    barriers: Object.entries({ in: knock_in, out: knock_out }).flatMap(([kind, level]) =>
      level == null ? [] : { kind, level, ...shared },
    ),
  };
}

const OF_ALL_LEGS = ["holder", "writer", "book", "trade_date"];
const NOT_FROM_A_DATE = [...OF_ALL_LEGS, "payoff", "premium", "more_terms"];

// With `isFromADate` it is a restructuring, which leaves the past as it is and may have a fee.
export async function amend(frame, { id, legs, isFirstLegSold }, isFromADate) {
  const [{ agreed, structure, holder, writer }] = (await get("v1/terms", { id: legs?.[0] ?? id })).contracts;
  const isOffered = ({ name }) =>
    !(isFromADate && NOT_FROM_A_DATE.includes(name)) &&
    (legs ? [...OF_ALL_LEGS, "expiry"].includes(name) : !(structure && OF_ALL_LEGS.includes(name)));
  const ofNote = NOTE_TERMS.filter(({ name }) => !isFromADate || FROM_A_DATE.test(name));
  const fields = (agreed.type === "note" ? ofNote : TERMS.filter(isOffered)).map((field) =>
    PARTIES.includes(field) ? { ...field, required: false } : field,
  );
  const payers = ["", holder, writer].filter((name) => name != null).map((name) => [name, name]);
  const dated = isFromADate ? [date("effective", required), amount("fee"), choice("payer", payers)] : [];
  const parties = isFirstLegSold ? { holder: agreed.writer, writer: agreed.holder } : {};
  const { asset, payoff } = agreed;
  const named = agreed.strip?.target ? "target_forward" : (payoff ?? (agreed.average && "asian"));
  const initial = { asset, ...valuesFrom(fields, withBarriers({ ...agreed, ...parties })), payoff: named };
  const before = read(fields, initial);
  function records({ effective, fee, payer, ...after }, signature, { values }) {
    if (fields.some(({ name }) => name === "payoff")) withAverage(after, values);
    const names = Object.keys({ ...before, ...after }).filter(
      (name) => JSON.stringify(before[name]) !== JSON.stringify(after[name]),
    );
    if (!names.length) throw new Error(t("nothing_changed"));
    const changes = Object.fromEntries(names.map((name) => [name, after[name] ?? null]));
    return {
      type: "amend",
      contract_id: id,
      ...signature,
      effective,
      fee,
      payer,
      changes: "barriers" in changes && agreed.barrier ? { barrier: null, ...changes } : changes,
    };
  }
  const name = isFromADate ? "restructure" : "amend";
  const form = {
    help: t(`help_${name}`),
    notice: await alreadySent(id),
    fields: [...dated, ...fields],
    initial,
    records,
  };
  return signed(frame, `${t(`do_${name}`)}: ${id}`, form);
}
