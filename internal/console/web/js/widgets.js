// The small parts that every page uses.
import { h, svg } from "./dom.js";
import { ago, fullMoment, moment, SEVERITIES } from "./format.js";

/** @import { Attributes, Content } from "./dom.js" */

const ICONS = {
  list: "M4 6h16M4 12h16M4 18h10",
  compose: "M4 20l1-4L16 5l3 3L8 19zM14 7l3 3",
  network:
    "M10.5 7.5l-4 8M13.5 7.5l4 8M8 18h8M12 2.5a2.5 2.5 0 100 5 2.5 2.5 0 000-5M5.5 15.5a2.5 2.5 0 100 5 2.5 2.5 0 000-5M18.5 15.5a2.5 2.5 0 100 5 2.5 2.5 0 000-5",
  pulse: "M3 12h4l3-7 4 14 3-7h4",
  gauge: "M8 3v12M8 5h4M8 9h3M8 13h4M3 19q2.25-3 4.5 0t4.5 0 4.5 0 4.5 0",
  report: "M6 3h8l4 4v14H6zM9 12h6M9 16h6",
  bars: "M4 20h16M7 16v-4M12 16V5M17 16V9",
  bell: "M5 17h14l-2-3V9a5 5 0 00-10 0v5zM10 21h4",
  silent: "M5 17h14l-2-3V9a5 5 0 00-10 0v5zM10 21h4M3 3l18 18",
  person: "M12 4a4 4 0 100 8 4 4 0 000-8M4 21a8 7 0 0116 0",
  warning: "M12 3l10 18H2zM12 10v5M12 18v.1",
  check: "M4 13l5 5L20 7",
  cross: "M6 6l12 12M18 6L6 18",
  wait: "M12 3a9 9 0 100 18 9 9 0 000-18M12 7v5l3 2",
  back: "M14 6l-6 6 6 6",
  more: "M5 11a1 1 0 100 2 1 1 0 000-2M12 11a1 1 0 100 2 1 1 0 000-2M19 11a1 1 0 100 2 1 1 0 000-2",
  plus: "M12 5v14M5 12h14",
  minus: "M5 12h14",
  frame: "M4 9V4h5M20 9V4h-5M4 15v5h5M20 15v5h-5",
};

/** @typedef {keyof typeof ICONS} IconName */

/** @param {IconName} name */
export const icon = (name) =>
  svg("svg", { class: "icon", viewBox: "0 0 24 24", "aria-hidden": "true" }, svg("path", { d: ICONS[name] }));

/** Each severity has its own shape, so that none is told by colour alone. */
const SHAPES = [
  "M5 1h6l4 4v6l-4 4H5l-4-4V5z",
  "M8 1l7.5 13.5H.5z",
  "M8 .5L15.5 8 8 15.5 .5 8z",
  "M8 2a6 6 0 100 12A6 6 0 008 2",
  "M2 6h12v4H2z",
];

/** @param {string} severity */
export const severityClass = (severity) => (SEVERITIES.includes(severity) ? severity.toLowerCase() : "unknown");

/** @param {string} severity */
export const severityShape = (severity) =>
  svg(
    "svg",
    { class: "shape", viewBox: "0 0 16 16", "aria-hidden": "true" },
    svg("path", { d: SHAPES.at(SEVERITIES.indexOf(severity)) }),
  );

/** @param {string} severity */
export const severityBadge = (severity) =>
  h("span", { class: `severity ${severityClass(severity)}` }, severityShape(severity), severity);

/**
 * Marks whatever is not real.
 * @param {string} status CAP's
 */
export const statusTag = (status) => status && status !== "Actual" && h("span", { class: "tag drill" }, status);

/** @typedef {"good" | "warn" | "bad" | "quiet"} Tone */

/** @type {Record<Tone, IconName>} */
const TONE_ICONS = { good: "check", warn: "wait", bad: "warning", quiet: "minus" };

/**
 * @param {Tone} tone
 * @param {Content[]} content
 */
export const state = (tone, ...content) =>
  h("span", { class: `state ${tone}` }, icon(TONE_ICONS[tone]), h("span", {}, content));

/** @param {string | undefined} time */
export const timeAt = (time) => (time ? h("time", { datetime: time, title: fullMoment(time) }, moment(time)) : "–");

/**
 * An entry's time on its list's scale, with the bound once that is a second.
 * @param {Model.Entry} entry
 */
export function timeOf({ at, time }) {
  if (!at) return timeAt(time);
  const [earliest, latest] = [Date.parse(at.earliest), Date.parse(at.latest)];
  const margin = (latest - earliest) / 2;
  return h(
    "span",
    { title: at.unbounded ? "By a clock whose offset is not known" : undefined },
    timeAt(new Date(earliest + margin).toISOString()),
    margin >= 1000 && ` ± ${Math.ceil(margin / 1000)} s`,
  );
}

/** @param {string | undefined} time */
export const timeAgo = (time) => (time ? h("time", { datetime: time, title: fullMoment(time) }, ago(time)) : "never");

/**
 * @param {Content} label
 * @param {(event: MouseEvent) => unknown} onclick
 * @param {Attributes} [attributes]
 */
export const button = (label, onclick, attributes = {}) =>
  h("button", { type: "button", "data-key": typeof label === "string" && label, onclick, ...attributes }, label);

/**
 * @param {IconName} name
 * @param {string} label
 * @param {() => unknown} onclick
 */
export const iconButton = (name, label, onclick) =>
  button(icon(name), onclick, { class: "icon-only", "aria-label": label, title: label });

/**
 * @param {string} label
 * @param {HTMLElement} control
 * @param {string} [hint]
 */
export const field = (label, control, hint) =>
  h("label", { class: "field" }, h("span", {}, label), control, hint && h("small", {}, hint));

/**
 * @param {Attributes} attributes
 * @param {(string | string[])[]} options each a value, or a value and its label
 * @param {string} [chosen]
 */
export function choice(attributes, options, chosen) {
  const pairs = options.map((option) => (Array.isArray(option) ? option : [option, option]));
  return h(
    "select",
    attributes,
    pairs.map(([value, label]) => h("option", { value, selected: value === chosen }, label)),
  );
}

/**
 * @param {string} title
 * @param {Content[]} content
 */
export const card = (title, ...content) =>
  h("section", { class: "card", "data-key": title, "aria-label": title }, h("h2", {}, title), content);

/** @param {Content[]} content */
export const quiet = (...content) => h("p", { class: "quiet" }, content);

/** Stands in for what has not come from the site yet. The style sheet picks the words by whether the site is lost. */
export const awaited = () =>
  h(
    "p",
    { class: "quiet awaited" },
    h("span", {}, "Loading…"),
    h("span", {}, "This cannot be shown until the site answers again."),
  );

/** @param {[string, Content][]} pairs those with no value are left out */
export const facts = (pairs) =>
  h(
    "dl",
    { class: "facts" },
    pairs.map(([name, value]) => value && h("div", {}, h("dt", {}, name), h("dd", {}, value))),
  );

/**
 * A table that becomes a stack of labelled lines on a phone.
 * @param {string[]} headings
 * @param {{key: string, cells: Content[]}[]} rows
 */
export function table(headings, rows) {
  /** @param {Content} content @param {number} i */
  const cell = (content, i) =>
    h(i === 0 ? "th" : "td", { "data-label": headings[i], scope: i === 0 && "row" }, h("div", {}, content));
  return h(
    "table",
    { class: "table" },
    h(
      "thead",
      {},
      h(
        "tr",
        {},
        headings.map((heading) => h("th", { scope: "col" }, heading || h("span", { class: "unseen" }, "Actions"))),
      ),
    ),
    h(
      "tbody",
      {},
      rows.map((row) => h("tr", { "data-key": row.key }, row.cells.map(cell))),
    ),
  );
}

/**
 * A link to an address that came in an alert. Anything but http or https stays text.
 * @param {string} address
 */
export function outsideLink(address) {
  if (!/^https?:\/\/\S+$/i.test(address)) return h("span", {}, address);
  return h("a", { href: address, target: "_blank", rel: "noopener noreferrer" }, address);
}

/** @param {string} id of an incident, or of any of its alerts */
export const incidentAddress = (id) => `#/incidents/${encodeURIComponent(id)}`;

/** @param {Content[]} content */
export const heading = (...content) => h("h1", { tabindex: -1, dir: "auto" }, content);
