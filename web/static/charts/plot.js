// What all charts share. Numbers become floats here, to be drawn and for nothing else.

import { h, useEffect, useLayoutEffect, useRef, useState } from "../dom.js";
import { price } from "../format.js";

const HEIGHT = 340;
export const LABEL_HEIGHT = 14;

export function colour(name, alpha = 1) {
  const probe = document.body.appendChild(document.createElement("span"));
  probe.style.color = `var(--${name})`;
  const found = getComputedStyle(probe).color;
  probe.remove();
  return found.replace("rgb(", "rgba(").replace(")", `, ${alpha})`);
}

export function axis(more) {
  const grid = { stroke: colour("line"), width: 1 };
  return { stroke: colour("soft"), font: "12px system-ui", grid, ticks: grid, ...more };
}

export const priceAxis = () =>
  axis({ size: 58, values: (_, ticks) => ticks.map((tick) => price(Number(tick.toPrecision(10)))) });

// The look of a series that has points, and no line.
export const dots = (stroke, size, fill) => ({
  stroke: colour(stroke),
  paths: () => null,
  points: { show: true, size, width: 2, fill: colour(fill) },
});

const median = (values) => values.toSorted((a, b) => a - b)[(values.length - 1) >> 1];

// The prices that agree with their neighbours. A bad print is left out, and a real move, which lasts, is not.
// `anchor` is a price that is known to be sound, for when there are too few neighbours to tell.
export function sound(prices, anchor) {
  const all = anchor == null ? prices : [anchor, anchor, ...prices];
  const step = median(all.slice(1).map((each, place) => Math.abs(each - all[place]))) ?? 0;
  return prices.filter((each, place) => {
    const start = Math.max(0, Math.min(place + all.length - prices.length - 2, all.length - 5));
    const usual = median(all.slice(start, start + 5));
    return Math.abs(each - usual) <= Math.max(0.04 * Math.abs(usual), Math.min(8 * step, 0.3 * Math.abs(usual)));
  });
}

export function padded(values) {
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const margin = (most - least) * 0.08 || Math.abs(most) * 0.01 || 1;
  return [least - margin, most + margin];
}

// Moves labels apart, as little as it can, and keeps them from `top` to `bottom`. They must be in order of `y`.
export function spread(labels, top, bottom, gap) {
  const ys = [];
  labels.forEach(({ y }, place) => ys.push(Math.max(y, place ? ys[place - 1] + gap : top)));
  for (let place = ys.length - 1; place >= 0; place--)
    ys[place] = Math.min(ys[place], place < ys.length - 1 ? ys[place + 1] - gap : bottom);
  return ys;
}

// Writes each level's label in the margin on the right, with a short line to the level.
export function drawLabels(plot, labels) {
  const [{ ctx, bbox }, ratio] = [plot, uPlot.pxRatio];
  const placed = labels
    .map((label) => ({ ...label, y: plot.valToPos(label.value, "y", true) }))
    .sort((a, b) => a.y - b.y);
  const edge = bbox.left + bbox.width;
  ctx.save();
  Object.assign(ctx, {
    font: `${11 * ratio}px system-ui`,
    textAlign: "left",
    textBaseline: "middle",
    lineWidth: ratio,
  });
  spread(placed, bbox.top, bbox.top + bbox.height, LABEL_HEIGHT * ratio).forEach((y, place) => {
    ctx.fillStyle = ctx.strokeStyle = placed[place].colour;
    ctx.setLineDash([]);
    ctx.stroke(new Path2D(`M${edge} ${placed[place].y}L${edge + 9 * ratio} ${y}`));
    ctx.fillText(placed[place].text, edge + 12 * ratio, y);
  });
  ctx.restore();
}

// A price that is off the scale is shown at the edge, as an arrow with its value. `points` are [x, price].
export function drawOffScale(plot, points) {
  const [{ ctx, bbox, scales }, ratio] = [plot, uPlot.pxRatio];
  const written = { true: -Infinity, false: -Infinity };
  ctx.save();
  Object.assign(ctx, {
    font: `600 ${11 * ratio}px system-ui`,
    textAlign: "left",
    textBaseline: "middle",
    fillStyle: colour("ink"),
  });
  for (const [x, value] of points.filter(([, value]) => value > scales.y.max || value < scales.y.min)) {
    const isAbove = value > scales.y.max;
    const text = `${isAbove ? "▲" : "▼"} ${price(value)}`;
    const width = ctx.measureText(text).width;
    const left = Math.min(plot.valToPos(x, "x", true) - 5 * ratio, bbox.left + bbox.width - width);
    if (left < written[isAbove]) continue;
    ctx.fillText(text, left, isAbove ? bbox.top + 7 * ratio : bbox.top + bbox.height - 7 * ratio);
    written[isAbove] = left + width + 6 * ratio;
  }
  ctx.restore();
}

// `describe` gives uPlot's options and data from `input`. The chart is made again only when that, the width or the theme changes.
export function Plot({ label, input, describe }) {
  const element = useRef();
  const [width, setWidth] = useState(0);
  const [theme, setTheme] = useState(0);
  useEffect(() => {
    const resizing = new ResizeObserver(([{ contentRect }]) => setWidth(Math.floor(contentRect.width)));
    const [restyle, system] = [() => setTheme((count) => count + 1), matchMedia("(prefers-color-scheme: dark)")];
    resizing.observe(element.current);
    addEventListener("theme", restyle);
    system.addEventListener("change", restyle);
    return () => {
      resizing.disconnect();
      removeEventListener("theme", restyle);
      system.removeEventListener("change", restyle);
    };
  }, []);
  useLayoutEffect(() => {
    if (!width) return;
    const [options, data] = describe(input, width);
    const plot = new uPlot(
      { width, height: HEIGHT, cursor: { drag: { x: false } }, ...options },
      data,
      element.current,
    );
    return () => plot.destroy();
  }, [JSON.stringify(input), width, theme]);
  return h("div", { class: "chart", role: "img", "aria-label": label }, h("div", { ref: element }));
}
