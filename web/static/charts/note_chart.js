// A note's members as percentages of their initial prices, against its levels and its observation dates.

import { h } from "../dom.js";
import { day, number, percent } from "../format.js";
import { t } from "../words.js";
import { dateAt, dateAxis, dateScale, seconds } from "./contract_chart.js";
import { Plot, axis, colour, dots, drawLabels, drawOffScale, padded, sound } from "./plot.js";

const HUES = ["accent", "member-2", "member-3", "member-4"];
const DASHES = [[], [6, 3], [1, 3]];
const given = (values) => values.filter((value) => value != null);

// The dates, and the lines of the members and of the levels, each as [its label, its values, its look].
function lines({ terms, note: { members, observations, worst }, knocks }) {
  const days = members.flatMap(({ history }) => history.map(({ date }) => date));
  const marked = [...observations, ...knocks].map(({ date }) => date);
  const dates = [...new Set([terms.strike_date, ...days, ...marked])].sort();
  const over = (rows, field) => {
    const byDate = new Map(rows.map((row) => [row.date, row[field]]));
    return dates.map((date) => (byDate.get(date) == null ? null : Number(byDate.get(date))));
  };
  const ofMembers = members.map(({ symbol, history }, place) => [
    symbol,
    over(history, "performance"),
    {
      stroke: colour(HUES[place % HUES.length]),
      dash: DASHES[Math.floor(place / HUES.length)],
      width: symbol === worst ? 2.5 : 1.25,
      spanGaps: true,
      points: { show: history.length < 3, size: 4 },
    },
  ]);
  // A level that counts on some days alone is a dot on each of them.
  function ofBarrier(name, hue) {
    const { level, monitoring } = terms[name] ?? {};
    return monitoring === "final"
      ? [t(name), over([{ date: terms.expiry, level }], "level"), dots(hue, 9, hue)]
      : [t(name), dates.map(() => level && Number(level)), { stroke: colour(hue), width: 1.5, dash: [8, 5] }];
  }
  const levels = [
    [t("call_level"), over(observations, "call_level"), dots("ink", 7, "ink")],
    [t("coupon_level"), over(observations, "coupon_level"), dots("soft", 7, "card")],
    ofBarrier("knock_in", "in"),
    ofBarrier("knock_out", "out"),
  ];
  const happened = [[t("knock"), over(knocks, "performance"), dots("ink", 13, "out")]];
  return [dates, ...[ofMembers, levels, happened].map((some) => some.filter(([, values]) => given(values).length))];
}

function describe(input, width) {
  const [dates, members, levels, happened] = lines(input);
  const [moments, drawn, isNarrow] = [dates.map(seconds), [...members, ...levels, ...happened], width < 520];
  const range = padded([
    100,
    ...levels.flatMap(([, values]) => given(values)),
    ...members.flatMap(([, values]) => sound(given(values), 100)),
  ]);
  function markObservations({ ctx, bbox, valToPos }) {
    ctx.fillStyle = colour("soft", 0.35);
    for (const { date } of input.note.observations)
      ctx.fillRect(valToPos(seconds(date), "x", true), bbox.top, uPlot.pxRatio, bbox.height);
  }
  // Each line carries its name, so that it is not told by colour alone.
  function annotate(plot) {
    const last = (values) => given(values).at(-1);
    const named = ([label, values, look]) => ({ value: last(values), colour: look.stroke, text: label });
    const withLevel = (each) => ({ ...each, text: `${isNarrow ? "" : each.text} ${number(each.value)}%`.trim() });
    drawLabels(plot, [...members.map(named), ...levels.map(named).map(withLevel)]);
    drawOffScale(
      plot,
      moments.flatMap((moment, place) => given(members.map(([, values]) => values[place])).map((at) => [moment, at])),
    );
  }
  const options = {
    padding: [12, isNarrow ? 64 : 170, 0, 0],
    scales: { x: dateScale, y: { range } },
    axes: [dateAxis(), axis({ size: 58, values: (_, ticks) => ticks.map((tick) => `${number(tick)}%`) })],
    series: [
      { label: t("date"), value: (_, moment) => (moment == null ? "" : day(dateAt(moment))) },
      ...drawn.map(([label, , look]) => ({
        label,
        value: (_, value) => (value == null ? "" : percent(value)),
        points: { show: false },
        ...look,
      })),
    ],
    legend: { markers: { fill: (_, index) => drawn[index - 1][2].points?.fill } },
    hooks: { drawClear: [markObservations], draw: [annotate] },
  };
  return [options, [moments, ...drawn.map(([, values]) => values)]];
}

export function noteChart({ terms, note, events }, asOf = "9999") {
  const knocks = events.filter(({ type, reversed, date }) => type.startsWith("knocked_") && !reversed && date <= asOf);
  // Only what is drawn, so that a new last price does not draw it again.
  const members = note.members.map(({ symbol, history }) => ({ symbol, history }));
  const input = { terms, note: { members, observations: note.observations, worst: note.worst }, knocks };
  return h(Plot, { label: t("note_chart_help"), input, describe });
}
