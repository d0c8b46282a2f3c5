// A contract's prices against its levels.

import { h } from "../dom.js";
import { addDays, day, price } from "../format.js";
import { t } from "../words.js";
import { Plot, axis, colour, dots, drawLabels, drawOffScale, padded, priceAxis, sound } from "./plot.js";

export const seconds = (iso) => Date.parse(iso) / 1000;
export const dateAt = (moment) => new Date(moment * 1000).toISOString().slice(0, 10);
const WHOLE_DAYS = [1, 2, 7, 14, 30, 91, 182, 365, 1826].map((days) => days * 86400);
export const dateAxis = () =>
  axis({ space: 90, incrs: WHOLE_DAYS, values: (_, ticks) => ticks.map((tick) => day(dateAt(tick))) });
export const dateScale = {
  time: false,
  range: (_, first, last) => [seconds(addDays(dateAt(first), -1)), seconds(addDays(dateAt(last), 1))],
};

// The dates, and each line as [name, its values, its look].
function lines({ terms, barriers, terms_by_day, events, prices, asOf = "9999" }) {
  const facts = (type) =>
    events.filter((event) => event.type.startsWith(type) && !event.reversed && event.date <= asOf);
  const known = new Map(prices.filter((each) => each.date <= asOf).map((each) => [each.date, each]));
  const steps = terms_by_day.filter((each, place) => place === 0 || each.date <= asOf);
  const [fixings, knocks] = [facts("fixing"), facts("knocked_")];
  const marked = [...steps, ...knocks].map((event) => event.date).concat(fixings.map((event) => event.price_date));
  const dates = [
    ...new Set([
      ...known.keys(),
      ...marked,
      terms.trade_date,
      terms.expiry,
      ...barriers.flatMap(({ start, end }) => [start, end]),
    ]),
  ].sort();

  const over = (value) => dates.map((date) => (value(date) == null ? null : Number(value(date))));
  const level = (name, first, last) =>
    over((date) => (date < first || date > last ? null : steps.findLast((each) => each.date <= date)?.[name]));
  const step = (stroke, dash) => ({
    stroke: colour(stroke),
    dash,
    width: 1.5,
    paths: uPlot.paths.stepped({ align: 1 }),
  });
  const range = { stroke: colour("accent", 0.35), width: 1, spanGaps: true };
  const ranged = barriers.some((each) => each.monitoring === "continuous");
  const all = [
    ["high", over((date) => (ranged ? known.get(date)?.high : null)), range],
    ["low", over((date) => (ranged ? known.get(date)?.low : null)), range],
    [
      "price",
      over((date) => known.get(date)?.close),
      { stroke: colour("accent"), width: 2, spanGaps: true, points: { show: known.size < 30, size: 4 } },
    ],
    ["strike", level("strike", terms.percent_of ?? terms.trade_date, terms.expiry), step("soft", [2, 4])],
    ["limit", level("limit", terms.percent_of ?? terms.trade_date, terms.expiry), step("soft", [10, 4, 2, 4])],
    ...barriers.map(({ name, kind, start, end }) => [
      name,
      level(name, start, end),
      step(kind, kind === "in" ? [8, 5] : []),
    ]),
    ["fixing", over((date) => fixings.find((event) => event.price_date === date)?.price), dots("ink", 8, "card")],
    ["knock", over((date) => knocks.find((event) => event.date === date)?.price), dots("ink", 13, "out")],
  ];
  return [dates, all.filter(([, values]) => values.some((value) => value != null))];
}

function describe(input, width) {
  const [dates, drawn] = lines(input);
  const moments = dates.map(seconds);
  const given = (values) => values.filter((value) => value != null);
  const [levels, prices] = [
    drawn.filter(([, , look]) => look.dash),
    drawn.filter(([name]) => ["high", "low", "price"].includes(name)),
  ];
  const anchor = input.prices.length < 4 ? given(levels[0]?.[1] ?? [])[0] : null;
  const range = padded([
    ...levels.flatMap(([, values]) => given(values)),
    ...prices.flatMap(([, values]) => sound(given(values), anchor)),
  ]);
  const [window, ...others] = input.barriers;
  function shadeWindow({ ctx, bbox, valToPos }) {
    if (!window || others.some(({ start, end }) => start !== window.start || end !== window.end)) return; // Only one that all share.
    const [left, right] = [window.start, window.end].map((date) => valToPos(seconds(date), "x", true));
    ctx.fillStyle = colour("soft", 0.09);
    ctx.fillRect(left, bbox.top, right - left, bbox.height);
  }
  // Each level carries its name, so that it is not told by colour alone.
  const isNarrow = width < 520;
  function annotate(plot) {
    const named = ([name, values, look]) => ({
      value: given(values).at(-1),
      colour: look.stroke,
      text: isNarrow ? price(given(values).at(-1)) : `${t(name)} ${price(given(values).at(-1))}`,
    });
    drawLabels(plot, levels.map(named));
    drawOffScale(
      plot,
      moments.flatMap((moment, place) =>
        given(prices.map(([, values]) => values[place])).map((value) => [moment, value]),
      ),
    );
  }
  const options = {
    padding: [12, isNarrow ? 64 : 170, 0, 0],
    scales: {
      x: dateScale,
      y: { range: range.every(Number.isFinite) ? range : [0, 1] },
    },
    axes: [dateAxis(), priceAxis()],
    series: [
      { label: t("date"), value: (_, moment) => (moment == null ? "" : day(dateAt(moment))) },
      ...drawn.map(([name, , look]) => ({
        label: t(name),
        value: (_, value) => (value == null ? "" : price(value)),
        points: { show: false },
        ...look,
      })),
    ],
    bands:
      drawn[0]?.[0] === "high" && drawn[1]?.[0] === "low" ? [{ series: [1, 2], fill: colour("accent", 0.12) }] : [],
    legend: { markers: { fill: (_, index) => drawn[index - 1][2].points?.fill } },
    hooks: { drawClear: [shadeWindow], draw: [annotate] },
  };
  return [options, [moments, ...drawn.map(([, values]) => values)]];
}

export const contractChart = ({ terms, barriers, terms_by_day, events, prices }, asOf) =>
  h(Plot, { label: t("chart_help"), input: { terms, barriers, terms_by_day, events, prices, asOf }, describe });
