// A gauge's readings over time, against its limits.
import { svg } from "./dom.js";
import { moment } from "./format.js";
import { measure, rounded } from "./gauge.js";
import { quiet, severityClass } from "./widgets.js";

const HEIGHT = 280;
const MARGIN = { left: 56, right: 12, top: 12, bottom: 28 };
const LABEL_HEIGHT = 15;

/**
 * Round numbers that span a range.
 * @param {number} least
 * @param {number} most
 */
function ticks(least, most) {
  const room = (most - least || Math.abs(most) || 1) * 0.08;
  const rough = (most - least + 2 * room) / 5;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  const [first, last] = [Math.floor((least - room) / step), Math.ceil((most + room) / step)];
  return Array.from({ length: last - first + 1 }, (_, i) => (first + i) * step);
}

/**
 * @param {Model.Sensor} gauge
 * @param {number} width in pixels, so that the labels keep their size on a phone
 */
export function chart(gauge, width) {
  const points = (gauge.history ?? []).map(({ time, value }) => ({ at: Date.parse(time), value }));
  const last = points.at(-1);
  if (!last) return quiet("There are no readings to draw yet.");
  // A limit on a rise or a fall is no height.
  const limits = (gauge.limits ?? [])
    .filter(({ kind }) => kind === "above" || kind === "below")
    .sort((a, b) => b.value - a.value);
  const values = [...points, ...limits].map(({ value }) => value);
  const marks = ticks(Math.min(...values), Math.max(...values));
  // The axis runs to the present, so that a silence shows as a gap.
  const now = last.at + 1000 * gauge.age;
  const from = Math.min(points[0].at, now - 1000);
  const [left, right, top, bottom] = [MARGIN.left, width - MARGIN.right, MARGIN.top, HEIGHT - MARGIN.bottom];
  const x = (/** @type {number} */ at) => left + ((right - left) * (at - from)) / (now - from);
  const y = (/** @type {number} */ value) =>
    bottom - ((bottom - top) * (value - marks[0])) / (marks[marks.length - 1] - marks[0]);
  const across = (/** @type {number} */ value) => svg("line", { x1: left, x2: right, y1: y(value), y2: y(value) });
  let labelled = 0;
  /** @param {Model.Limit} limit */
  function limitLine({ kind, value, severity }) {
    labelled = Math.max(y(value) - 5, labelled + LABEL_HEIGHT);
    const label = svg("text", { x: left + 6, y: labelled }, `${severity} ${kind} ${measure(value, gauge)}`);
    return svg("g", { class: `limit ${severityClass(severity)}` }, across(value), label);
  }
  const summary = `${points.length} readings since ${moment(from)}, the last ${measure(last.value, gauge)}`;
  return svg(
    "svg",
    { class: "chart", viewBox: `0 0 ${width} ${HEIGHT}`, role: "img", "aria-label": summary },
    marks.map((mark) => [across(mark), svg("text", { class: "end", x: left - 6, y: y(mark) + 4 }, rounded(mark))]),
    svg("text", { x: left, y: HEIGHT - 8 }, moment(from)),
    svg("text", { class: "middle", x: (left + right) / 2, y: HEIGHT - 8 }, moment((from + now) / 2)),
    svg("text", { class: "end", x: right, y: HEIGHT - 8 }, "Now"),
    svg("polyline", { points: points.map(({ at, value }) => `${x(at).toFixed(1)},${y(value).toFixed(1)}`).join(" ") }),
    points.map(({ at, value }) =>
      svg("circle", { cx: x(at), cy: y(value), r: 2.5 }, svg("title", {}, `${measure(value, gauge)}, ${moment(at)}`)),
    ),
    limits.map(limitLine),
  );
}
