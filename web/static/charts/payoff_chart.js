// A structure's payoff against the price at expiry.

import { h } from "../dom.js";
import { money, price, roughly } from "../format.js";
import { t } from "../words.js";
import { Plot, axis, colour } from "./plot.js";

const DASHES = [
  [8, 5],
  [2, 4],
  [10, 4, 2, 4],
];

function describe({ prices, lines }) {
  const series = ({ touched }, index) => ({
    label: touched
      ? t("if_touched", `${touched.direction === "up" ? "▲" : "▼"} ${price(touched.level)}`)
      : t(lines.length > 1 ? "if_untouched" : "payoff"),
    value: (_, amount) => (amount == null ? "" : money(amount)),
    points: { show: false },
    ...(touched
      ? { stroke: colour(index % 2 ? "out" : "in"), width: 1.5, dash: DASHES[(index - 1) % DASHES.length] }
      : { stroke: colour("accent"), width: 2.5 }),
  });
  const zeroLine = ({ ctx, bbox, valToPos }) => {
    ctx.fillStyle = colour("soft");
    ctx.fillRect(bbox.left, valToPos(0, "y", true), bbox.width, uPlot.pxRatio);
  };
  const options = {
    padding: [12, 20, 0, 0],
    scales: {
      x: { time: false },
      y: { range: (_, least, most) => uPlot.rangeNum(Math.min(least, 0), Math.max(most, 0), 0.1, true) },
    },
    axes: [
      axis({ space: 70, values: (_, ticks) => ticks.map((tick) => price(Number(tick.toPrecision(10)))) }),
      axis({ size: 66, values: (_, ticks) => ticks.map(roughly) }),
    ],
    series: [{ label: t("price"), value: (_, value) => (value == null ? "" : price(value)) }, ...lines.map(series)],
    hooks: { drawAxes: [zeroLine] },
  };
  return [options, [prices, ...lines.map((line) => line.amounts)].map((each) => each.map(Number))];
}

export const payoffChart = (payoff) => h(Plot, { label: t("payoff_at_expiry"), input: payoff, describe });
