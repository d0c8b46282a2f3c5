// A structure's payoff against the price at expiry. Numbers become floats here, to be drawn and for nothing else.

import { h } from "../dom.js";
import { money, number, price } from "../format.js";
import { t } from "../words.js";
import { colour } from "./chart.js";

const HEIGHT = 320;
const DASHES = [[8, 5], [2, 4], [10, 4, 2, 4]];

function options(lines, width) {
  const grid = { stroke: colour("line"), width: 1 };
  const axis = { stroke: colour("soft"), grid, ticks: grid };
  const series = ({ touched }, index) => ({
    label: touched ? t("if_touched", `${touched.direction === "up" ? "▲" : "▼"} ${price(touched.level)}`) : t(lines.length > 1 ? "if_untouched" : "payoff"),
    value: (_, amount) => (amount == null ? "" : money(amount)),
    points: { show: false },
    ...(touched ? { stroke: colour(index % 2 ? "out" : "in"), width: 1.5, dash: DASHES[(index - 1) % DASHES.length] } : { stroke: colour("accent"), width: 2.5 }),
  });
  const zeroLine = ({ ctx, bbox, valToPos }) => {
    ctx.fillStyle = colour("soft");
    ctx.fillRect(bbox.left, valToPos(0, "y", true), bbox.width, uPlot.pxRatio);
  };
  return {
    width,
    height: HEIGHT,
    padding: [12, 20, 0, 0],
    scales: { x: { time: false }, y: { range: (_, least, most) => uPlot.rangeNum(Math.min(least, 0), Math.max(most, 0), 0.1, true) } },
    axes: [
      { ...axis, space: 70, values: (_, ticks) => ticks.map((tick) => price(Number(tick.toPrecision(10)))) },
      { ...axis, size: 90, values: (_, ticks) => ticks.map(number) },
    ],
    series: [{ label: t("price"), value: (_, value) => (value == null ? "" : price(value)) }, ...lines.map(series)],
    cursor: { drag: { x: false } },
    hooks: { drawAxes: [zeroLine] },
  };
}

export function payoffChart() {
  const element = h("div", { class: "chart", role: "img", "aria-label": t("payoff_at_expiry") });
  const width = () => Math.max(300, element.clientWidth - 16);
  let plot, shown;
  const resizing = new ResizeObserver(() => plot?.setSize({ width: width(), height: HEIGHT }));
  resizing.observe(element);

  function show(payoff) {
    if (JSON.stringify(payoff) === shown) return;
    shown = JSON.stringify(payoff);
    plot?.destroy();
    element.hidden = !payoff;
    const values = payoff && [payoff.prices, ...payoff.lines.map((line) => line.amounts)].map((each) => each.map(Number));
    plot = payoff && new uPlot(options(payoff.lines, width()), values, element);
  }

  const close = () => {
    resizing.disconnect();
    plot?.destroy();
  };
  return { element, show, close };
}
