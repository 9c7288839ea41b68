// A space-time diagram: a lane for each site, a row for each entry with the newest on top, and an arrow from each cause.
import { h, patch, svg } from "./dom.js";
import { plural, siteName } from "./format.js";
import { awaited, quiet, severityClass, timeOf } from "./widgets.js";

const LANE_WIDTH = 64;
/** The lanes take no more than this share of the width. */
const LANES_SHARE = 0.34;
/** From the top of a row to its mark, and from a mark to its arrows. */
const MARK_OFFSET = 19;
const ARROW_GAP = 9;

const MARKS = {
  alert: "M0-6a6 6 0 100 12A6 6 0 000-6",
  ownership: "M0-7l7 7-7 7-7-7z",
  action: "M0-5a5 5 0 100 10A5 5 0 000-5",
  network: "M-4-4h8v8h-8z",
};

/** @param {{kind: string, severity?: string}} entry */
function markOf({ kind, severity }) {
  /** @type {keyof typeof MARKS} */
  let shape = kind === "alert" || kind === "copy" ? "alert" : "action";
  if (["select", "deselect", "transfer", "take-over"].includes(kind)) shape = "ownership";
  if (["start", "view", "retired", "contact"].includes(kind)) shape = "network";
  return svg("path", { d: MARKS[shape], class: `mark ${shape}-mark ${severity ? severityClass(severity) : ""}` });
}

const legend = () =>
  h(
    "p",
    { class: "legend" },
    Object.entries({ alert: "alert", select: "ownership", note: "other action", view: "network" }).map(([kind, name]) =>
      h("span", {}, svg("svg", { viewBox: "-8 -8 16 16", "aria-hidden": "true" }, markOf({ kind })), name),
    ),
    h("span", {}, "→ was known when the later one was made"),
  );

/** @typedef {{x: number, y: number}} Spot */

/**
 * @param {Spot} from
 * @param {Spot} to
 */
function arrow(from, to) {
  const angle = Math.atan2(to.y - from.y, to.x - from.x);
  const [dx, dy] = [ARROW_GAP * Math.cos(angle), ARROW_GAP * Math.sin(angle)];
  return svg(
    "g",
    { class: "arrow" },
    svg("path", { d: `M${from.x + dx} ${from.y + dy}L${to.x - dx} ${to.y - dy}` }),
    svg("path", {
      d: "M0 0l-7-3v6z",
      transform: `translate(${to.x - dx} ${to.y - dy}) rotate(${(angle * 180) / Math.PI})`,
    }),
  );
}

/**
 * @param {AbortSignal} left
 * @param {(entry: Model.Entry) => import("./dom.js").Content} describe
 */
export function createDiagram(left, describe) {
  const names = h("div", { class: "lane-names", "aria-hidden": "true" });
  const drawing = svg("svg", { class: "lanes", "aria-hidden": "true" });
  const rows = h("ol", { reversed: true });
  const note = h("div", {}, awaited());
  const element = h("div", { class: "diagram" }, names, h("div", { class: "diagram-body" }, drawing, rows), note);

  /** @type {Model.Entry[]} */
  let entries = [];
  /** @type {string[]} */
  let sites = [];

  // Rows are as tall as their text, so the drawing is made to measure.
  function drawLanes() {
    const lane = Math.floor(Math.min(LANE_WIDTH, (element.clientWidth * LANES_SHARE) / Math.max(1, sites.length)));
    element.style.setProperty("--lane", `${lane}px`);
    element.style.setProperty("--lanes", `${lane * sites.length}px`);
    names.classList.toggle(
      "turned",
      sites.some((site) => site.length * 8 > lane),
    );
    const x = (/** @type {string} */ site) => (sites.indexOf(site) + 0.5) * lane;
    const tops = [...rows.children].map((row) => /** @type {HTMLElement} */ (row).offsetTop);
    const spots = new Map(entries.map((entry, i) => [entry.event, { x: x(entry.site), y: tops[i] + MARK_OFFSET }]));
    const spotOf = (/** @type {Model.Entry} */ entry) => /** @type {Spot} */ (spots.get(entry.event));
    patch(
      drawing,
      sites.map((site) => svg("path", { class: "lane", d: `M${x(site)} 0v${rows.offsetHeight}` })),
      entries.map((entry) =>
        entry.causes?.map((cause) => spots.get(cause)).map((from) => from && arrow(from, spotOf(entry))),
      ),
      entries.map((entry) =>
        svg("g", { transform: `translate(${spotOf(entry).x} ${spotOf(entry).y})` }, markOf(entry)),
      ),
    );
  }

  const sizes = new ResizeObserver(() => requestAnimationFrame(drawLanes));
  sizes.observe(element);
  left.addEventListener("abort", () => sizes.disconnect());

  /** @param {string[]} events */
  function pickOut(events) {
    for (const row of rows.children)
      row.classList.toggle("concurrent", events.includes(row.getAttribute("data-key") ?? ""));
  }

  /** @param {Model.Entry} entry */
  function row(entry) {
    const concurrent = entry.concurrent ?? [];
    const rivals = entries.filter((other) => concurrent.includes(other.event)).map((other) => other.summary);
    const explanation = `Neither knew of the other:\n${rivals.join("\n")}`;
    return h(
      "li",
      { "data-key": entry.event, onpointerenter: () => pickOut(concurrent), onpointerleave: () => pickOut([]) },
      h("p", {}, describe(entry)),
      h(
        "small",
        {},
        timeOf(entry),
        ` · ${siteName(entry.site)}`,
        rivals.length > 0 && [
          " · ",
          h("span", { title: explanation }, `concurrent with ${plural(rivals.length, "other")}`),
        ],
      ),
    );
  }

  return {
    element,
    /**
     * @param {Model.Entry[]} history in causal order
     * @param {string[]} members the sites that get a lane even if they did nothing
     */
    show(history, members) {
      entries = history.toReversed();
      sites = [...new Set([...members, ...history.map((entry) => entry.site)])].sort();
      patch(
        names,
        sites.map((site) => h("span", { title: site }, site)),
      );
      patch(rows, entries.map(row));
      patch(note, entries.length > 0 ? legend() : quiet("Nothing has happened yet."));
      drawLanes();
    },
  };
}
