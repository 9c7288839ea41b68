// How the network did in a period: its times, its noisiest gauges, and how long each site was cut off.
import { get, queryString } from "./api.js";
import { h, patch } from "./dom.js";
import { exportButton } from "./export.js";
import { causeOf, inWords, number, plural } from "./format.js";
import { bar, plotTable, say, timeScale } from "./plots.js";
import {
  card,
  choice,
  field,
  heading,
  incidentAddress,
  quiet,
  severityBadge,
  severityClass,
  state,
  timeAt,
} from "./widgets.js";

const PERIODS = [
  ["12h", "The last 12 hours"],
  ["24h", "The last 24 hours"],
  ["7d", "The last 7 days"],
  ["30d", "The last 30 days"],
  ["365d", "The last year"],
  ["between", "Between two times"],
];

const MEASURES = [
  { measure: "reach", title: "Time to reach every site", counted: "Alerts", never: "Not arrived", site: "To site" },
  { measure: "page", title: "Time to page", counted: "Incidents", never: "Not paged", site: "Paged by site" },
  { measure: "take", title: "Time to be taken", counted: "Incidents", never: "Not taken", site: "Taken at site" },
  { measure: "end", title: "Time to end", counted: "Incidents", never: "Still active", site: "Began at site" },
];

/** @param {unknown} unbounded */
const mark = (unbounded) => (unbounded ? " *" : "");

/**
 * @param {(typeof MEASURES)[number]} words
 * @param {Model.Timing[]} all
 */
function timingCard({ measure, title, counted, never, site }, all) {
  const timings = all.filter((timing) => timing.measure === measure);
  if (timings.length < 2) return card(title, quiet(`No ${counted.toLowerCase()} began in this period.`));
  const scale = timeScale(timings);
  const rows = timings.map((timing) => ({
    key: `${timing.severity} ${timing.site}`,
    look: timing.severity && severityClass(timing.severity),
    label: [
      timing.severity ? severityBadge(timing.severity) : timing.site ? `${site} ${timing.site}` : "All",
      mark(timing.unbounded),
    ],
    cells: [
      number(timing.count),
      timing.never > 0 ? h("strong", {}, number(timing.never)) : "0",
      say(timing.median),
      timing.worstIncident ? h("a", { href: incidentAddress(timing.worstIncident) }, say(timing.worst)) : "–",
    ],
    plot: timings[0].count > 0 && scale.draw(timing),
  }));
  return card(title, plotTable([counted, "Timed", never, "Median", "Worst"], timings[0].count > 0 && scale.axis, rows));
}

/** @param {Model.Figures} figures */
function gaugeCard({ gauges, gaugesHeard }) {
  if (!gauges?.length) return card("The noisiest gauges", quiet("No gauge sent an alert in this period."));
  const rows = gauges.map(({ rule, sensor, raised, faults, alerts }) => ({
    key: `${rule} ${sensor}`,
    label: sensor ? `${sensor} (${rule})` : `${rule} (its source)`,
    cells: [number(raised), number(faults), number(alerts)],
    plot: bar(raised + faults, gauges[0].raised + gauges[0].faults),
  }));
  return card(
    "The noisiest gauges",
    plotTable(["Gauge", "Raised", "Faults", "Alerts"], "", rows),
    quiet(`${plural(gaugesHeard, "gauge")} sent alerts. A bar shows how often one was raised or failed.`),
  );
}

/** @param {Model.Isolation[]} sites */
function cutOffCard(sites) {
  const most = Math.max(...sites.map(({ total }) => total.seconds));
  const rows = sites.map(({ site, count, total, longest, unbounded }) => ({
    key: site,
    label: site + mark(unbounded),
    cells: [number(count), say(total), say(longest)],
    plot: bar(total.seconds, most),
  }));
  return card(
    "Time cut off",
    plotTable(["Site", "Times", "In all", "Longest"], "", rows),
    quiet("A site is cut off while it is down, or out of touch with a majority."),
  );
}

/** @param {Model.Figures} figures */
function describe(figures) {
  const [timings, sites] = [figures.timings ?? [], figures.cutOff ?? []];
  const cautions = [
    figures.unheard && `This site is out of touch with ${inWords(figures.unheard)}, so these figures may change.`,
    figures.pruned &&
      "Some of this period's history may have been pruned. A receipt, page or selection that is gone counts as one that never came.",
    [...timings, ...sites].some(({ unbounded }) => unbounded) &&
      "Rows marked * use a clock whose offset is not known, so they may be further out than shown.",
  ];
  return [
    quiet(
      ["What began from ", timeAt(figures.since), " until ", timeAt(figures.until), ". "],
      "A dot is the median, a stroke the worst case, and a pale band what the clocks leave uncertain. The scales are logarithmic.",
    ),
    cautions.map((text) => text && h("p", {}, state("warn", text))),
    MEASURES.map((words) => timingCard(words, timings)),
    gaugeCard(figures),
    cutOffCard(sites),
  ];
}

/**
 * @param {string} name
 * @param {number} time
 */
function timeInput(name, time) {
  const local = new Date(time - new Date(time).getTimezoneOffset() * 60_000);
  return h("input", { type: "datetime-local", name, required: true, value: local.toISOString().slice(0, 16) });
}

/**
 * Figures cost a walk through the period, so they are read when asked for, and not at every event.
 * @param {URLSearchParams} given
 * @param {AbortSignal} left
 * @returns {Page}
 */
export function figuresPage(given, left) {
  const since = given.get("since") ?? "12h";
  const known = PERIODS.some(([value]) => value === since) && !given.has("until");
  const period = choice({ name: "period" }, PERIODS, known ? since : "between");
  const from = timeInput("since", (!known && Date.parse(since)) || Date.now() - 12 * 3600_000);
  const until = timeInput("until", Date.parse(given.get("until") ?? "") || Date.now() + 60_000);
  const status = choice(
    { name: "status" },
    [["", "Any status"], "Actual", "Exercise", "Test"],
    given.get("status") ?? "",
  );
  const ends = [field("From", from), field("Until", until)];
  const progress = h("div", { role: "status" });
  const body = h("div", { class: "stack" });

  /** @type {Record<string, string>} what the figures on the page were asked with */
  let asked = {};
  let reading = new AbortController();
  left.addEventListener("abort", () => reading.abort());

  async function read() {
    const between = period.value === "between";
    if (between && !form.reportValidity()) return;
    const [start, end] = between ? [from, until].map(({ value }) => new Date(value).toISOString()) : [period.value, ""];
    asked = { since: start, until: end, status: status.value };
    history.replaceState(null, "", `#/figures${queryString(asked)}`);
    reading.abort();
    reading = new AbortController();
    const { signal } = reading;
    patch(progress, quiet("Working out the figures…"));
    patch(body);
    try {
      patch(body, describe(await get("figures", asked, { signal })));
      patch(progress);
    } catch (error) {
      if (!signal.aborted) patch(progress, h("p", { class: "problem" }, `${causeOf(error)}.`));
    }
  }

  function showEnds() {
    from.disabled = until.disabled = period.value !== "between";
    for (const end of ends) end.hidden = from.disabled;
  }

  const form = h(
    "form",
    { class: "period" },
    field("Period", period),
    ends,
    field("Status", status),
    h("button", { class: "primary" }, "Show"),
    exportButton(() => {
      const picked = { from: asked.since, to: asked.until, status: asked.status };
      return [
        { noun: "figures", label: "These figures", query: asked },
        { noun: "incidents", label: "The incidents in force in this period", query: picked },
        { noun: "timelines", label: "Their timelines", query: picked },
        { noun: "alerts", label: "The alerts in force in this period", query: picked },
      ];
    }),
  );
  form.onsubmit = (event) => {
    event.preventDefault();
    read();
  };
  period.oninput = status.oninput = () => {
    showEnds();
    read();
  };
  showEnds();
  read();
  return {
    element: h("div", { class: "page figures" }, heading("Figures"), form, progress, body),
    every: 3_600_000,
    async refresh() {},
  };
}
