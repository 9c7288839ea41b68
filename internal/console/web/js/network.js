// The sites, the matrix clock, and the recent events as a space-time diagram.
import { get } from "./api.js";
import { databaseCard } from "./database.js";
import { createDiagram } from "./diagram.js";
import { h, patch } from "./dom.js";
import { bytes, capitalised, duration, moment, number, plural, siteName, summaryOf } from "./format.js";
import { languages } from "./language.js";
import { live, on } from "./live.js";
import { awaited, card, facts, heading, incidentAddress, quiet, state, table, timeAt } from "./widgets.js";

const RECENT_ENTRIES = 40;
/** A site with a longer name has a number in the matrix's heading, or the last columns would not fit. */
const LONGEST_HEADING = 7;

/** @type {Record<string, import("./widgets.js").Tone>} */
const TONES = { active: "good", uncertain: "warn", idle: "bad" };

/** @param {Model.Entry} entry */
function describe(entry) {
  const [incident, summary] = [entry.incident, summaryOf(entry)];
  return incident
    ? h("a", { href: incidentAddress(incident) }, summary.replace(/incident\/\w{16}/, "an incident"))
    : summary;
}

/** @param {Model.Site} site */
function condition(site) {
  if (live.lost) return state("quiet", `Was ${site.state}`);
  const silence = site.state !== "active" && site.silent !== null && site.silent >= 2 && duration(site.silent);
  return [
    state(TONES[site.state] ?? "quiet", capitalised(site.state)),
    silence && h("small", {}, `silent for ${silence}`),
  ];
}

/** @param {Model.Site} site */
function lastNews({ silent }) {
  if (silent === null) return "never";
  if (live.lost) return moment(live.heard - silent * 1000);
  return silent < 2 ? "just now" : `${duration(silent)} ago`;
}

/** @param {number} seconds */
function span(seconds) {
  if (seconds >= 600) return duration(seconds);
  return seconds < 1 ? `${Math.ceil(seconds * 1000)} ms` : `${seconds.toFixed(1)} s`;
}

/** @param {Model.Offset | undefined} clock */
function clockOffset(clock) {
  if (!clock) return "Not measured";
  const { offset, uncertainty } = clock;
  const size = Math.abs(offset);
  if (size <= uncertainty || size < 0.001) return `Within ${span(size + uncertainty)}`;
  return [`${span(size)} ${offset > 0 ? "ahead" : "behind"}`, h("small", {}, `± ${span(uncertainty)}`)];
}

/** @param {Model.Status} status */
function sites(status) {
  const rows = status.sites.map((site) => {
    const here = site.id === status.id;
    return {
      key: site.id,
      cells: [
        [site.id, here && h("small", {}, "this site")],
        condition(site),
        !here && (site.lag > 0 ? h("b", {}, `${plural(site.lag, "event")} behind`) : "Up to date"),
        !here && lastNews(site),
        !here && clockOffset(site.clock),
        !here && [
          site.linked ? "Direct" : "No direct link",
          !site.linked && site.problem && h("small", {}, site.problem),
        ],
      ],
    };
  });
  return card(
    "Sites",
    table(["Site", "State", "Lag", "Last news", "Clock", "Link"], rows),
    quiet(
      "An uncertain site has fallen silent. An idle one has been left out by a majority, and its incidents are free to select. Clocks are measured against this site’s.",
    ),
  );
}

/**
 * @param {Model.Clock} clock
 * @param {string} here
 */
function matrix({ sites, matrix, stable }, here) {
  const held = (/** @type {string} */ row, /** @type {string} */ column) => matrix[row]?.[column] ?? 0;
  /** @type {(row: string, column: string) => HTMLElement} */
  const cell = (row, column) => {
    const behind = Math.max(...sites.map((site) => held(site, column))) - held(row, column);
    return h(
      "td",
      { class: behind > 0 ? "behind" : row === column && "own-count" },
      number(held(row, column)),
      behind > 0 && h("small", {}, `−${number(behind)}`),
    );
  };
  const numbered = sites.some((site) => site.length > LONGEST_HEADING);
  const grid = h(
    "table",
    { class: numbered ? "matrix numbered" : "matrix" },
    h(
      "thead",
      {},
      h(
        "tr",
        {},
        h("td"),
        sites.map((site, i) =>
          h("th", { scope: "col", title: site, "aria-label": site }, numbered ? `#${i + 1}` : site),
        ),
      ),
    ),
    h(
      "tbody",
      {},
      sites.map((row, i) =>
        h(
          "tr",
          { "data-key": row },
          h("th", { scope: "row" }, numbered ? `#${i + 1} ${row}` : row),
          sites.map((column) => cell(row, column)),
        ),
      ),
    ),
    h(
      "tfoot",
      {},
      h(
        "tr",
        {},
        h("th", { scope: "row" }, "All hold"),
        sites.map((site) => h("td", {}, number(stable[site] ?? 0))),
      ),
    ),
  );
  return card(
    "Matrix clock",
    h("div", { class: "scroll" }, grid),
    quiet(
      `How many of each column’s events each row’s site holds, as far as ${siteName(here)} knows. A minus shows what it lacks.`,
    ),
  );
}

/**
 * @param {Model.Status} status
 * @param {Model.Clock} clock
 */
const thisSite = (status, clock) =>
  card(
    "This site",
    facts([
      [
        "Majority",
        live.lost ? "Unknown" : status.primary ? state("good", "Within reach") : state("bad", "Out of reach"),
      ],
      ["View", number(status.view)],
      ["Alerts held", number(status.alerts)],
      ["Awaiting causes", plural(status.heldBack, "event")],
      ["Decided", plural(clock.executed, "operation")],
      ["Undecided", plural(clock.waiting, "operation")],
      ["Disk", `${bytes(status.disk.used)} used, ${bytes(status.disk.free)} free`],
      ["Started", timeAt(status.started)],
      ["Version", status.version],
    ]),
  );

/**
 * @param {AbortSignal} left
 * @returns {Page}
 */
export function networkPage(left) {
  const [top, side] = [h("div", { class: "stack" }), h("div")];
  const diagram = createDiagram(left, describe);
  /** @type {Model.Clock | undefined} */
  let clock;

  function draw() {
    const { status } = live;
    patch(
      side,
      status && clock ? [matrix(clock, status.id), thisSite(status, clock)] : card("Matrix clock", awaited()),
    );
    if (!status) return patch(top, card("Sites", awaited()));
    patch(
      top,
      status.warnings?.map((warning) => h("p", { class: "callout warn" }, capitalised(warning))),
      sites(status),
      databaseCard(status),
    );
  }
  on("status", draw, left);
  draw();

  const columns = h("div", { class: "columns" }, h("div", {}, card("Recent events", diagram.element)), side);
  return {
    element: h("div", { class: "page network" }, heading("Network"), top, columns),
    every: 1000,
    async refresh() {
      const [now, journal] = await Promise.all([
        get("clock"),
        get("journal", { limit: RECENT_ENTRIES, lang: languages().join() }),
      ]);
      clock = now;
      diagram.show(journal.entries ?? [], now.sites);
      draw();
    },
  };
}
