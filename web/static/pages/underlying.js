import { dayChart } from "../charts/day_chart.js";
import { tell, tellFailure } from "../dialog.js";
import { below, button, buttons, card, h, link, note, soft, stack, tag } from "../dom.js";
import { filter } from "../filter.js";
import {
  age,
  barrier,
  chance,
  clock,
  day,
  distance,
  forTyping,
  inCurrency,
  number,
  price,
  typedNumber,
  volatility,
} from "../format.js";
import { corporateAction, correctPrice, revokeAcceptance, supplyPrice, wrongPrint } from "../forms/market.js";
import { column, table } from "../table.js";
import { ownVolatility, setVolatility, volatilities } from "../volatility.js";
import { t } from "../words.js";
import { recentKnocks } from "./knocks.js";

export const request = ({ symbol }) => ["desk/underlying", { symbol, ...volatilities() }];

function ladder({ last, levels, volatility: used }, frame, symbol) {
  const rows = [...levels, ...(last ? [{ isPrice: true, rank: Number(last.price) }] : [])].sort(
    (a, b) => b.rank - a.rank,
  );
  const unlessPrice = (show) => (row) => !row.isPrice && show(row);
  const kind = (row) => [
    barrier(row.barrier, row.direction),
    row.monitoring !== "continuous" && soft(` ${t(row.monitoring === "fixings" ? "fixings_only" : "on_close")}`),
  ];
  const columns = [
    column("level", (row) => price(row.isPrice ? last.price : row.level), "number"),
    column("barrier", (row) => (row.isPrice ? [`◆ ${t("last")} `, soft(age(last, frame))] : kind(row))),
    column(
      "distance",
      unlessPrice((row) => distance(row.distance)),
      "number",
    ),
    column(
      "by_tomorrow",
      unlessPrice((row) => chance(row.by_tomorrow)),
      "number when-wide",
    ),
    column(
      "contracts",
      unlessPrice((row) => number(row.contracts)),
      "number when-wide",
    ),
    column(
      "quantity",
      unlessPrice((row) => number(row.quantity)),
      "number when-wide",
    ),
    column(
      "stake",
      unlessPrice((row) => inCurrency(row.stake)),
      "number",
    ),
  ];
  const drawn = table(columns, levels.length ? rows : [], {
    empty: t("no_levels"),
    rowClass: (row) => (row.isPrice ? "price" : row.urgency),
    compact: true,
    isFixed: true,
  });
  return card(
    t("ladder"),
    drawn,
    levels.length > 0 &&
      note(
        t("ladder_help"),
        " ",
        link(t("all_levels"), "watch", { underlying: symbol }),
        ". ",
        used ? `${volatility(used)}.` : t("no_volatility"),
      ),
  );
}

function tradesAround(frame, knock) {
  const print = knock.records.find(({ kind }) => kind === "quote");
  const isIt = (trade) =>
    Date.parse(trade.time) === Date.parse(knock.time) && Number(trade.price) === Number(print.value);
  const dispute = (trade) =>
    tellFailure(() => wrongPrint(frame, { ...print, time: trade.time, value: trade.price, trade_id: trade.trade_id }));
  const state = (trade) =>
    trade.busted
      ? tag(t("busted"))
      : trade.side !== "trade"
        ? soft(t(trade.side))
        : frame.may.send_market_data && button(t("bust"), dispute(trade), { class: "quiet" });
  const columns = [
    column("time", (trade) => clock(trade.time)),
    column("price", (trade) => (trade.busted ? h("s", {}, price(trade.price)) : price(trade.price)), "number"),
    column("remedy", state, "number"),
  ];
  return (
    knock.around.length > 0 &&
    h(
      "details",
      {},
      h("summary", {}, t("trades_around")),
      table(columns, knock.around, { rowClass: (trade) => isIt(trade) && "price", compact: true }),
    )
  );
}

function official({ ticker, marks, accepted, since }, frame) {
  const figures = ["high", "low", "close", "settlement"].filter((name) => marks.some((mark) => mark[name] != null));
  const may = frame.may.send_market_data;
  const correct = (mark) =>
    button(
      t("correct"),
      tellFailure(() => correctPrice(frame, { symbol: ticker, date: mark.date })),
      { class: "quiet" },
    );
  const columns = [
    column("date", (mark) => day(mark.date)),
    ...figures.map((name) =>
      column(name, (mark) => [price(mark[name]), mark.stand_ins[name] && below(mark.stand_ins[name])], "number"),
    ),
    may && column("remedy", correct, "number"),
  ];
  const acceptances = [
    column("accepted", (each) => t("accepted_by", day(each.first), day(each.last), each.by), "prose", "last"),
    may &&
      column(
        "remedy",
        (each) => button(t("do_revoke"), () => revokeAcceptance(frame, ticker, each.id), { class: "quiet" }),
        "number",
      ),
  ];
  const actions =
    may &&
    buttons(
      button(t("supply_price"), () => supplyPrice(frame, { symbol: ticker })),
      button(t("corporate_action"), () => corporateAction(frame, { symbol: ticker })),
    );
  return (
    ticker &&
    card(
      `${t("official_prices")}: ${ticker}`,
      table(columns, marks, { empty: t("no_marks_yet"), compact: true, rowsAPage: 10 }),
      marks.length > 0 && note(t("marks_since", day(since))),
      table(acceptances, accepted.toReversed(), { compact: true, rowsAPage: 10 }),
      actions,
    )
  );
}

function volatilityField(symbol) {
  const onchange = ({ target }) => {
    try {
      const percent = target.value.trim() && typedNumber(target.value);
      if (percent && !(percent >= 0.1 && percent <= 1000)) throw new Error(t("bad_volatility"));
      setVolatility(symbol, percent);
      tell(t(percent ? "volatility_kept" : "volatility_forgotten", symbol));
    } catch (error) {
      tell(error.message);
    }
  };
  return h(
    "label",
    { key: symbol },
    t("own_volatility"),
    h("input", {
      inputmode: "decimal",
      defaultValue: forTyping(ownVolatility(symbol)),
      placeholder: t("realised"),
      onchange,
    }),
  );
}

export function View({ data, frame }) {
  const { symbol, symbols, ladders, knocks } = data;
  const pairs = [...new Set([symbol, ...symbols])].sort().map((each) => [each, each]);
  const links = below(
    link(t("its_contracts"), "watch", { underlying: symbol }),
    " · ",
    link(t("what_if_it_moves"), "what_if", { underlying: symbol, move: "-5" }),
  );
  const last = ladders[0]?.last;
  const title = h(
    "h1",
    {},
    symbol || t("underlying"),
    last && soft(` ${price(last.price)}`),
    ladders.length > 0 && links,
  );
  const bar = h(
    "div",
    { class: "bar" },
    title,
    filter("underlying", { symbol }, "symbol", { label: t("underlying"), pairs }),
    ladders.length > 0 && volatilityField(symbol),
  );
  if (!ladders.length) return [bar, h("section", {}, note(t("no_contracts_here")))];
  const series = (each) => {
    const reading = [
      ["close", "settlement"].includes(each.reading) && t(each.reading),
      each.reading !== "parity" && each.with,
    ].filter(Boolean);
    const heading = [each.trades.length ? t("trades_of", day(each.last?.day)) : t("recent_closes"), ...reading].join(
      " · ",
    );
    return [
      card(
        heading,
        dayChart(each, knocks) || note(t("no_marks_yet")),
        each.levels.length > 0 && note(t("day_chart_note")),
      ),
      ladder(each, frame, symbol),
    ];
  };
  const tickers = [...new Map(ladders.map((each) => [each.ticker, each])).values()];
  const side = stack(
    recentKnocks(frame, data, { underlying: symbol }, (knock) => tradesAround(frame, knock)),
    tickers.map((each) => official(each, frame)),
  );
  return [bar, h("div", { class: "columns" }, stack(ladders.map(series)), side)];
}
