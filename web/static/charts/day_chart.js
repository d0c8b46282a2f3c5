// An underlying's trades of the day, or else its recent closes, with the barriers that are waiting.

import { h } from "../dom.js";
import { clock, day, price, roughly } from "../format.js";
import { t } from "../words.js";
import { dateAt, dateAxis, seconds } from "./contract_chart.js";
import { LABEL_HEIGHT, Plot, axis, colour, drawLabels, drawOffScale, padded, priceAxis, sound } from "./plot.js";

// Levels further from the price than this would flatten its line. The nearest each way may be further than the rest.
const [NEAR, NEAREST] = [0.04, 0.07];
const MINUTES = [1, 2, 5, 10, 15, 30, 60, 120, 240].map((minutes) => minutes * 60);

export function rangeOf(prices, previousClose, levels) {
  const kept = sound(prices, previousClose);
  const last = kept.at(-1) ?? previousClose ?? prices.at(-1);
  const within = (share) => levels.filter((level) => Math.abs(level - last) <= share * Math.abs(last));
  const nearest = [
    Math.min(...within(NEAREST).filter((level) => level > last)),
    Math.max(...within(NEAREST).filter((level) => level < last)),
  ];
  return padded([last, ...kept, ...within(NEAR), ...nearest.filter(Number.isFinite)]);
}

function drawLevels(plot, levels, isNarrow) {
  const [{ ctx, bbox, scales }, ratio] = [plot, uPlot.pxRatio];
  const shown = levels
    .filter(({ rank }) => scales.y.min <= rank && rank <= scales.y.max)
    .sort((a, b) => b.stake - a.stake);
  const hue = (level) => level.barrier.slice("knock_".length);
  ctx.save();
  for (const level of shown) {
    Object.assign(ctx, {
      strokeStyle: colour(hue(level), 0.7),
      lineWidth: ratio * (1 + 6 * Math.sqrt(level.stake / shown[0].stake || 0)),
    });
    ctx.setLineDash(level.barrier === "knock_in" ? [9 * ratio, 5 * ratio] : []);
    ctx.stroke(new Path2D(`M${bbox.left} ${plot.valToPos(level.rank, "y", true)}h${bbox.width}`));
  }
  ctx.restore();
  const text = (level) =>
    `${t(`${level.barrier}_short`)} ${price(level.level)}${isNarrow || !Number(level.stake) ? "" : ` · ${roughly(level.stake)}`}`;
  const room = Math.floor(bbox.height / ratio / LABEL_HEIGHT);
  drawLabels(
    plot,
    shown.slice(0, room).map((level) => ({ value: level.rank, text: text(level), colour: colour(hue(level)) })),
  );
}

function describe({ trades, closes, levels, knocks }, width) {
  const isDay = trades.length > 0;
  const points = isDay
    ? trades.map((each) => ({ ...each, x: seconds(each.time) }))
    : closes.map((each) => ({ ...each, x: seconds(each.date) }));
  const standing = points.filter((each) => !each.busted).map((each) => Number(each.price));
  const previous = isDay && closes.findLast((each) => each.date < dateAt(points[0].x - 3 * 3600))?.price;
  const range = rangeOf(
    standing,
    previous ? Number(previous) : null,
    levels.map(({ rank }) => rank),
  );
  const hasKnocked = (point) =>
    knocks.some((knock) =>
      isDay
        ? knock.time && seconds(knock.time) === point.x && Number(knock.price) === Number(point.price)
        : knock.date === point.date,
    );
  const only = (chosen) => points.map((point) => (chosen(point) ? Number(point.price) : null));
  const dots = (size, stroke, fill) => ({
    stroke: colour(stroke),
    paths: () => null,
    points: { show: true, size, width: 2, fill: colour(fill) },
  });
  const drawn = [
    [
      isDay ? "trades" : "close",
      only((point) => !point.busted),
      { stroke: colour("accent"), width: 2, spanGaps: true, points: { show: points.length < 15, size: 5 } },
    ],
    ["knock", only((point) => !point.busted && hasKnocked(point)), dots(11, "ink", "out")],
    ["busted_trades", only((point) => point.busted), dots(9, "soft", "card")],
  ].filter(([, values]) => values.some((value) => value != null));
  const [first, last, isNarrow] = [points[0].x, points.at(-1).x, width < 520];
  const margin = Math.max(isDay ? 300 : 86400, (last - first) * 0.02);
  function annotate(plot) {
    drawLevels(plot, levels, isNarrow);
    drawOffScale(
      plot,
      points.map((point) => [point.x, Number(point.price)]),
    );
  }
  const options = {
    padding: [12, isNarrow ? 84 : 140, 0, 0],
    scales: {
      x: { time: false, range: [first - margin, last + margin] },
      y: { range: range.every(Number.isFinite) ? range : [0, 1] },
    },
    axes: [
      isDay
        ? axis({ space: 60, incrs: MINUTES, values: (_, ticks) => ticks.map((tick) => clock(tick * 1000).slice(0, 5)) })
        : dateAxis(),
      priceAxis(),
    ],
    series: [
      {
        label: t(isDay ? "time" : "date"),
        value: (_, x) => (x == null ? "" : isDay ? clock(x * 1000) : day(dateAt(x))),
      },
      ...drawn.map(([name, , look]) => ({
        label: t(name),
        value: (_, value) => (value == null ? "" : price(value)),
        ...look,
      })),
    ],
    legend: { markers: { fill: (_, index) => drawn[index - 1][2].points.fill } },
    hooks: { draw: [annotate] },
  };
  return [options, [points.map(({ x }) => x), ...drawn.map(([, values]) => values)]];
}

export function dayChart({ trades, closes, levels }, knocks) {
  const input = {
    trades,
    closes,
    levels: levels.map(({ rank, level, barrier, stake }) => ({ rank, level, barrier, stake })),
    knocks: knocks.filter((knock) => !knock.reversed).map(({ time, date, price }) => ({ time, date, price })),
  };
  return (trades.length > 0 || closes.length > 0) && h(Plot, { label: t("day_chart_help"), input, describe });
}
