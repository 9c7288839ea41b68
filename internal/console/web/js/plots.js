// Tables of figures, in which each row is also drawn. Places are percentages, so a drawing fits any width.
import { h, svg } from "./dom.js";

/** @import { Content } from "./dom.js" */

/** @type {[number, string][]} */
const UNITS = [
  [0.001, "ms"],
  [1, "s"],
  [60, "min"],
  [3600, "h"],
  [86400, "days"],
];

/** @param {number} seconds */
function inUnits(seconds) {
  const fits = (/** @type {[number, string]} */ [size, unit]) => seconds >= (unit === "days" ? 2 * size : size);
  const [size, unit] = seconds === 0 ? UNITS[1] : (UNITS.findLast(fits) ?? UNITS[0]);
  return `${Number((seconds / size).toPrecision(3))}\u00a0${unit}`;
}

/**
 * A length, with its uncertainty unless that is under a hundredth of it.
 * @param {Model.Length | undefined} length
 */
export function say(length) {
  if (!length) return "–";
  const { seconds, uncertainty } = length;
  return uncertainty <= seconds / 100 ? inUnits(seconds) : `${inUnits(seconds)} ±\u00a0${inUnits(uncertainty)}`;
}

const TICKS = [0.001, 0.03, 1, 60, 3600, 7 * 86400];

/** @param {number} share */
const percent = (share) => `${(100 * Math.min(1, Math.max(0, share))).toFixed(1)}%`;

/**
 * A scale of times. It is logarithmic, since a worst case can be a million times its median.
 * @param {Model.Timing[]} timings
 */
export function timeScale(timings) {
  const times = timings.flatMap(({ median, worst }) => (median && worst ? [median.seconds, worst.seconds] : []));
  const below = TICKS.findLastIndex((tick) => tick <= Math.min(...times));
  const first = Math.min(Math.max(0, below), TICKS.length - 2);
  const above = TICKS.findIndex((tick, i) => i > first && tick >= Math.max(...times));
  const ticks = TICKS.slice(first, above < 0 ? undefined : above + 1);
  const [low, high] = [ticks[0], Math.max(ticks[ticks.length - 1], ...times)];
  const x = (/** @type {number} */ seconds) => percent(Math.log(seconds / low) / Math.log(high / low));
  /** @type {(from: number, to: number, look: string) => SVGElement} */
  const stretch = (from, to, look) => svg("line", { class: look, x1: x(from), x2: x(to), y1: "50%", y2: "50%" });
  /** @param {Model.Length} length */
  const doubt = ({ seconds, uncertainty }) =>
    stretch(Math.max(0, seconds - uncertainty), seconds + uncertainty, "doubt");
  return {
    axis: drawing(ticks.map((tick) => svg("text", { x: x(tick), y: "70%" }, inUnits(tick)))),
    /** @param {Model.Timing} timing */
    draw: ({ median, worst }) =>
      drawing(
        ticks.map((tick) => svg("line", { class: "grid", x1: x(tick), x2: x(tick), y1: 0, y2: "100%" })),
        median &&
          worst && [
            doubt(median),
            doubt(worst),
            stretch(median.seconds, worst.seconds, "reach"),
            svg("line", { class: "worst", x1: x(worst.seconds), x2: x(worst.seconds), y1: "15%", y2: "85%" }),
            svg("circle", { cx: x(median.seconds), cy: "50%", r: 5 }),
          ],
      ),
  };
}

/**
 * The row's cells say the same in words, so a screen reader passes over it.
 * @param {Content[]} content
 */
const drawing = (...content) => svg("svg", { "aria-hidden": "true" }, content);

/**
 * @param {number} value
 * @param {number} most
 */
export const bar = (value, most) =>
  drawing(svg("rect", { y: "25%", height: "50%", width: percent(value / (most || 1)) }));

/**
 * @param {string[]} headings
 * @param {Content} axis
 * @param {{label: Content, key: string, look?: string, cells: Content[], plot: Content}[]} rows
 */
export const plotTable = (headings, axis, rows) =>
  h(
    "table",
    { class: "plots" },
    h(
      "thead",
      {},
      h(
        "tr",
        {},
        headings.map((text) => h("th", { scope: "col" }, text)),
        h("td", { class: "plot", "aria-hidden": "true" }, axis),
      ),
    ),
    h(
      "tbody",
      {},
      rows.map(({ label, key, look, cells, plot }) =>
        h(
          "tr",
          { "data-key": key, class: look },
          h("th", { scope: "row" }, label),
          cells.map((cell) => h("td", {}, cell)),
          h("td", { class: "plot", "aria-hidden": "true" }, plot),
        ),
      ),
    ),
  );
