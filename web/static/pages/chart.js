// A contract's prices against its levels. Numbers become floats here, to be drawn and for nothing else.

import { h } from "../dom.js";
import { addDays, day, price } from "../format.js";
import { t } from "../words.js";

const HEIGHT = 320;
const seconds = (iso) => Date.parse(iso) / 1000;
const dateAt = (moment) => new Date(moment * 1000).toISOString().slice(0, 10);

export function colour(name) {
  const probe = document.body.appendChild(h("span"));
  probe.style.color = `var(--${name})`;
  const found = getComputedStyle(probe).color;
  probe.remove();
  return found;
}

const faint = (rgb, alpha) => rgb.replace("rgb(", "rgba(").replace(")", `, ${alpha})`);

// The dates, and each line as [name, its values, its look].
function lines({ terms, barriers, agreed, events, prices }, asOf = "9999") {
  const facts = (type) => events.filter((event) => event.type.startsWith(type) && !event.reversed && event.date <= asOf);
  const known = new Map(prices.filter((each) => each.date <= asOf).map((each) => [each.date, each]));
  const adjustments = facts("adjusted").sort((a, b) => a.date.localeCompare(b.date));
  const [fixings, knocks] = [facts("fixing"), facts("knocked_")];
  const marked = [...adjustments, ...knocks].map((event) => event.date).concat(fixings.map((event) => event.price_date));
  const dates = [...new Set([...known.keys(), ...marked, terms.trade_date, terms.expiry, ...barriers.flatMap(({ start, end }) => [start, end])])].sort();

  const over = (value) => dates.map((date) => (value(date) == null ? null : Number(value(date))));
  const level = (name, first, last) =>
    over((date) => (date < first || date > last ? null : (adjustments.findLast((each) => each.date <= date)?.after ?? agreed)[name]));
  const step = (stroke, dash) => ({ stroke: colour(stroke), dash, width: 1.5, paths: uPlot.paths.stepped({ align: 1 }) });
  const dots = (stroke, size, fill) => ({ stroke: colour(stroke), paths: () => null, points: { show: true, size, width: 2, fill: colour(fill) } });
  const range = { stroke: faint(colour("accent"), 0.35), width: 1, spanGaps: true };
  const ranged = barriers.some((each) => each.monitoring === "continuous");
  const all = [
    ["high", over((date) => (ranged ? known.get(date)?.high : null)), range],
    ["low", over((date) => (ranged ? known.get(date)?.low : null)), range],
    ["price", over((date) => known.get(date)?.close), { stroke: colour("accent"), width: 2, spanGaps: true, points: { show: known.size < 30, size: 4 } }],
    ["strike", level("strike", terms.percent_of ?? terms.trade_date, terms.expiry), step("soft", [2, 4])],
    ["limit", level("limit", terms.percent_of ?? terms.trade_date, terms.expiry), step("soft", [10, 4, 2, 4])],
    ...barriers.map(({ name, kind, start, end }) => [name, level(name, start, end), step(kind, kind === "in" ? [8, 5] : [])]),
    ["fixing", over((date) => fixings.find((event) => event.price_date === date)?.price), dots("ink", 8, "card")],
    ["knock", over((date) => knocks.find((event) => event.date === date)?.price), dots("ink", 13, "out")],
  ];
  return [dates, all.filter(([, values]) => values.some((value) => value != null))];
}

function options(drawn, window, width) {
  const grid = { stroke: colour("line"), width: 1 };
  const axis = { stroke: colour("soft"), grid, ticks: grid };
  const shadeWindow = ({ ctx, bbox, valToPos }) => {
    const [left, right] = [window.start, window.end].map((date) => valToPos(seconds(date), "x", true));
    ctx.fillStyle = faint(colour("soft"), 0.09);
    ctx.fillRect(left, bbox.top, right - left, bbox.height);
  };
  // Each level carries its name, so that it is not told by colour alone.
  const nameLevels = (plot) => {
    Object.assign(plot.ctx, { font: `${11 * uPlot.pxRatio}px system-ui`, textAlign: "right", textBaseline: "bottom" });
    drawn.forEach(([name, , look], line) => {
      const last = plot.data[line + 1].findLastIndex((value) => value != null);
      if (!look.dash || last < 0 || !plot.series[line + 1].show) return;
      plot.ctx.fillStyle = look.stroke;
      plot.ctx.fillText(t(name), plot.valToPos(plot.data[0][last], "x", true) - 4, plot.valToPos(plot.data[line + 1][last], "y", true) - 3);
    });
  };
  const wholeDays = [1, 2, 7, 14, 30, 91, 182, 365, 1826].map((days) => days * 86400);
  return {
    width,
    height: HEIGHT,
    padding: [12, 40, 0, 0],
    scales: { x: { time: false, range: (_, first, last) => [seconds(addDays(dateAt(first), -1)), seconds(addDays(dateAt(last), 1))] } },
    axes: [
      { ...axis, space: 90, incrs: wholeDays, values: (_, ticks) => ticks.map((tick) => day(dateAt(tick))) },
      { ...axis, size: 70, values: (_, ticks) => ticks.map((tick) => price(Number(tick.toPrecision(10)))) },
    ],
    series: [
      { label: t("date"), value: (_, moment) => (moment == null ? "" : day(dateAt(moment))) },
      ...drawn.map(([name, , look]) => ({ label: t(name), value: (_, value) => (value == null ? "" : price(value)), points: { show: false }, ...look })),
    ],
    bands: drawn[0]?.[0] === "high" && drawn[1]?.[0] === "low" ? [{ series: [1, 2], fill: faint(colour("accent"), 0.12) }] : [],
    legend: { markers: { fill: (_, index) => drawn[index - 1][2].points?.fill } },
    cursor: { drag: { x: false } },
    hooks: { drawClear: window ? [shadeWindow] : [], draw: [nameLevels] },
  };
}

export function chart() {
  const element = h("div", { class: "chart", role: "img", "aria-label": t("chart_help") });
  const width = () => Math.max(300, element.clientWidth - 16);
  let plot, shape, shown;
  const resizing = new ResizeObserver(() => plot?.setSize({ width: width(), height: HEIGHT }));
  resizing.observe(element);

  function show(data, asOf) {
    const [dates, drawn] = lines(data, asOf);
    const values = [dates.map(seconds), ...drawn.map(([, each]) => each)];
    const [first, ...others] = data.barriers;
    const window = others.every(({ start, end }) => start === first.start && end === first.end) && first; // Shaded only if all share it.
    const names = JSON.stringify([drawn.map(([name]) => name), window]);
    if (names !== shape) {
      plot?.destroy();
      plot = new uPlot(options(drawn, window, width()), values, element);
    } else if (JSON.stringify(values) !== shown) plot.setData(values);
    [shape, shown] = [names, JSON.stringify(values)];
  }

  const close = () => {
    resizing.disconnect();
    plot?.destroy();
  };
  return { element, show, close };
}
