// What every page shows of one gauge.
import { h, svg } from "./dom.js";
import { capitalised, duration, moment, number, siteName } from "./format.js";
import { severityBadge, state } from "./widgets.js";

const SPARK = { width: 140, height: 32, margin: 4 };
const ARROWS = new Map(Object.entries({ rising: "↗", falling: "↘", steady: "→" }));

/** @param {number} value */
export const rounded = (value) => number(Number(value.toPrecision(6)));

/** @type {(value: number, gauge: Model.Sensor) => string} */
export const measure = (value, { unit = "" }) => `${rounded(value)} ${unit}`.trim();

/** @param {Model.Sensor} gauge */
export const gaugeAddress = ({ rule, sensor }) => `#/gauges?${new URLSearchParams({ rule, sensor })}`;

/** @param {{level: string}} gauge */
export const isRaised = ({ level }) => level !== "" && level !== "Normal";

/**
 * Says Normal only of a gauge that is being read and judged.
 * @param {Model.Sensor} gauge
 */
export function condition(gauge) {
  const { level, limit, over, fault, shelved, outOfDate, others = [] } = gauge;
  const trouble = outOfDate ? "Out of date" : gauge.state === "silent" ? "Silent" : "Faulty";
  const judged = !isRaised(gauge) && !fault && !shelved && !over;
  return [
    isRaised(gauge) && [severityBadge(level), h("small", {}, limit)],
    over && [state("bad", "Over its limit"), h("small", {}, over)],
    judged && (gauge.state === "no-limits" ? state("quiet", "No limits") : state("good", "Normal")),
    fault && [state("bad", gauge.sourceDown && !outOfDate ? "Source down" : trouble), h("small", {}, fault)],
    shelved && [
      state("warn", `Shelved until ${moment(shelved.until)}`),
      h("small", {}, `${shelved.by}: ${shelved.reason}`),
      shelved.local && h("small", {}, `At ${siteName(gauge.site ?? "")} only. Shelve it at the others too.`),
    ],
    others
      .filter((other) => isRaised(other) && other.level !== level)
      .map((other) => h("small", {}, severityBadge(other.level), ` at ${siteName(other.site)}`)),
  ];
}

/** @param {Model.Sensor} gauge */
export function latest(gauge) {
  const { value, text, age, trend, fault } = gauge;
  if (value === null) return gauge.site ? "None yet" : "No site has told of it";
  return [
    h("b", { class: fault ? "reading doubtful" : "reading" }, text ?? measure(value, gauge)),
    trend && !fault && h("span", { class: "trend" }, ` ${ARROWS.get(trend) ?? ""} ${capitalised(trend)}`),
    h("small", {}, `${duration(age)} ago`),
  ];
}

/** @param {Model.Sensor} gauge */
export const readers = (gauge) => [
  gauge.site && siteName(gauge.site),
  gauge.others?.map(({ site, value, age, fault }) => {
    const said = fault || value === null ? "at fault" : `${measure(value, gauge)}, ${duration(age)} ago`;
    return h("small", {}, `Also ${siteName(site)}: ${said}`);
  }),
];

/** @param {Model.Sensor} gauge */
export function sparkline({ history = [] }) {
  if (history.length < 2) return undefined;
  const { width, height, margin } = SPARK;
  /** @type {(values: number[], length: number) => number[]} */
  const spread = (values, length) => {
    const [least, most] = [Math.min(...values), Math.max(...values)];
    return values.map(
      (value) => margin + (length - 2 * margin) * (most > least ? (value - least) / (most - least) : 0.5),
    );
  };
  const [times, values] = [history.map((point) => Date.parse(point.time)), history.map((point) => point.value)];
  const [xs, ys] = [spread(times, width), spread(values, height).map((y) => height - y)];
  const [low, high] = [rounded(Math.min(...values)), rounded(Math.max(...values))];
  const span = duration((Math.max(...times) - times[0]) / 1000);
  const range = low === high ? `steady for ${span}` : `${low} to ${high} in ${span}`;
  return [
    svg(
      "svg",
      { class: "sparkline", width, height, "aria-hidden": "true" },
      svg("polyline", { points: xs.map((x, i) => `${x.toFixed(1)},${ys[i].toFixed(1)}`).join(" ") }),
      svg("circle", { cx: xs.at(-1), cy: ys.at(-1), r: 2.5 }),
    ),
    h("small", {}, range),
  ];
}
