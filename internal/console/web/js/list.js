// The live list of incidents, the worst unowned one first, and their map.
import { listIncidents, listShapes, MAX_ROWS, queryString } from "./api.js";
import { claim, pendingOn } from "./claims.js";
import { h, patch } from "./dom.js";
import { capitalised, number, ownerName, plural, SEVERITIES, titleOf } from "./format.js";
import { emit, on } from "./live.js";
import { createMap } from "./map.js";
import { paced } from "./pace.js";
import { isMe, mayWrite, session } from "./session.js";
import { inTab } from "./storage.js";
import {
  button,
  choice,
  heading,
  icon,
  incidentAddress,
  quiet,
  severityBadge,
  severityClass,
  state,
  statusTag,
  timeAgo,
} from "./widgets.js";

const FIRST_ROWS = 30;
const MORE_ROWS = 100;
/** The map shows no more than this of each group. */
const MAX_SHAPES = 200;

/** @typedef {{title: string, query: import("./api.js").Query, empty: string, mine?: boolean}} Group */

/** @type {Record<string, Group[]>} */
const VIEWS = {
  active: [
    {
      title: "Needs an owner",
      query: { state: "active", order: "worst", owned: false },
      empty: "Nothing is waiting for an owner.",
    },
    {
      title: "In hand",
      query: { state: "active", order: "worst", owned: true },
      empty: "Nobody holds an active incident.",
    },
  ],
  mine: [{ title: "Yours", query: { order: "worst", owned: true }, empty: "You hold no incident.", mine: true }],
  ended: [{ title: "Ended", query: { state: "ended", order: "newest" }, empty: "No incident has ended." }],
  closed: [{ title: "Closed", query: { state: "closed", order: "newest" }, empty: "No incident has been closed." }],
  all: [{ title: "All incidents", query: { order: "newest" }, empty: "This site holds no incident." }],
};

/** @param {Model.Incident} incident */
function ownership(incident) {
  const { owner } = incident;
  const pending = pendingOn(incident);
  if (pending) return state("warn", pending);
  const free = incident.state === "active" && (!owner || owner.orphaned);
  return [
    owner?.orphaned && state("bad", `${ownerName(owner)} is out of contact`),
    owner &&
      !owner.orphaned &&
      h("span", { class: isMe(owner) ? "owner me" : "owner" }, icon("person"), isMe(owner) ? "You" : ownerName(owner)),
    free &&
      mayWrite() &&
      button("Select", () => claim("select", incident), {
        class: "primary",
        "aria-label": `Select ${titleOf(incident)}`,
      }),
  ];
}

/**
 * @param {Model.Incident} incident
 * @param {(id?: string) => void} highlight
 */
const row = (incident, highlight) =>
  h(
    "li",
    {
      class: `row ${severityClass(incident.severity)} ${incident.state}`,
      "data-key": incident.id,
      onpointerenter: () => highlight(incident.id),
      onpointerleave: () => highlight(),
    },
    h(
      "div",
      { class: "row-text" },
      h("a", { href: incidentAddress(incident.id), dir: "auto" }, titleOf(incident)),
      h("p", { class: "row-area", dir: "auto" }, incident.area),
      h(
        "p",
        { class: "row-facts" },
        severityBadge(incident.severity),
        statusTag(incident.status),
        incident.state !== "active" && h("span", { class: "tag" }, incident.state),
        h("span", {}, plural(incident.count, "alert"), " · ", timeAgo(incident.updated)),
      ),
    ),
    h("div", { class: "row-owner" }, ownership(incident)),
  );

/** @param {URLSearchParams} given */
function filterForm(given) {
  /** @type {(name: string, options: string[][]) => HTMLElement} */
  const filter = (name, options) =>
    choice({ name, "aria-label": capitalised(name) }, [["", `Any ${name}`], ...options], given.get(name) ?? "");
  const view = viewOf(given.get("view"));
  return h(
    "form",
    { class: "filters", role: "search", onsubmit: (event) => event.preventDefault() },
    h(
      "div",
      { class: "segments", role: "radiogroup", "aria-label": "Which incidents" },
      Object.keys(VIEWS).map((value) =>
        h("label", {}, h("input", { type: "radio", name: "view", value, checked: value === view }), capitalised(value)),
      ),
    ),
    h("input", {
      type: "search",
      name: "text",
      value: given.get("text"),
      placeholder: "Search",
      "aria-label": "Search",
    }),
    filter(
      "severity",
      SEVERITIES.slice(0, -1).map((level, i) => [level, i === 0 ? level : `${level} or worse`]),
    ),
    filter(
      "hazard",
      (session.hazards ?? []).map((hazard) => [hazard, capitalised(hazard)]),
    ),
    filter(
      "status",
      ["Actual", "Exercise", "Test", "System", "Draft"].map((status) => [status, status]),
    ),
  );
}

/** @param {string | null} name */
const viewOf = (name) => (name && Object.hasOwn(VIEWS, name) ? name : "active");

/** @param {KeyboardEvent} event */
function shortcut(event) {
  const typing = event.target instanceof Element && event.target.closest("input:not([type=radio]), select, dialog");
  if (typing || event.ctrlKey || event.metaKey || event.altKey || !["/", "j", "k"].includes(event.key)) return;
  event.preventDefault();
  const links = [...document.querySelectorAll(".row a")];
  const at = links.findIndex((link) => link.closest(".row")?.contains(document.activeElement));
  const target =
    event.key === "/" ? document.querySelector("[type=search]") : links[event.key === "j" ? at + 1 : at - 1];
  if (target instanceof HTMLElement) target.focus();
}

/**
 * @param {URLSearchParams} given
 * @param {AbortSignal} left
 * @returns {Page}
 */
export function listPage(given, left) {
  const form = filterForm(given);
  const list = h("div", { class: "groups" });
  const map = createMap(left, 9);

  const select = () => {
    const { view, ...filters } = /** @type {Record<string, string>} */ (Object.fromEntries(new FormData(form)));
    const address = `#/${queryString({ view: view === "active" ? "" : view, ...filters })}`;
    history.replaceState(null, "", address);
    inTab.set("list", address);
    return VIEWS[viewOf(view)].map((group) => ({
      ...group,
      query: { ...group.query, ...filters },
      filtered: Object.values(filters).some(Boolean),
      limit: group.mine ? MAX_ROWS : FIRST_ROWS,
      /** @type {Model.Incident[]} */
      items: [],
      more: false,
    }));
  };
  let wanted = select();
  /** @type {typeof wanted} */
  let shown = [];

  function clearFilters() {
    for (const control of form.querySelectorAll("select, [type=search]")) Reflect.set(control, "value", "");
    form.dispatchEvent(new Event("input"));
  }

  /** @param {(typeof wanted)[number]} group */
  function section(group) {
    const { title, items, more, limit } = group;
    const extend = () => {
      group.limit = Math.min(MAX_ROWS, limit + MORE_ROWS);
      emit("change");
    };
    return h(
      "section",
      { "data-key": title, "aria-label": title },
      h(
        "h2",
        {},
        title,
        items.length > 0 && h("span", { class: "tally" }, `${number(items.length)}${more ? "+" : ""}`),
      ),
      h(
        "ul",
        { class: "rows" },
        items.map((incident) => row(incident, map.highlight)),
      ),
      items.length === 0 &&
        !more &&
        h("p", { class: "empty" }, group.filtered ? "Nothing here matches the filters." : group.empty),
      more &&
        (limit < MAX_ROWS
          ? button("Show more", extend, { class: "wide" })
          : quiet("There are more. Narrow the filters to find them.")),
    );
  }

  const draw = () =>
    patch(
      list,
      shown[0]?.filtered &&
        h("p", { class: "filtered spread" }, "Filters may be hiding incidents.", button("Clear filters", clearFilters)),
      shown.map(section),
    );

  /** @param {Model.Incident} incident */
  const shapeKey = (incident) =>
    [incident.id, incident.count, incident.severity, incident.state, incident.updated].join();
  let mapped = "";
  const refreshMap = paced(async () => {
    const groups = shown;
    const listed = groups.flatMap((group) => group.items.slice(0, MAX_SHAPES));
    const signature = listed.map(shapeKey).sort().join();
    if (signature === mapped || left.aborted) return;
    const reads = groups.map((group) =>
      listShapes(group.query, group.mine ? MAX_ROWS : Math.min(group.limit, MAX_SHAPES)),
    );
    const features = await Promise.all(reads).catch(() => undefined);
    if (!features) return; // the next refresh of the list tries again
    const shapes = features.flat().flatMap(({ geometry, properties: incident }) => {
      if (!geometry || (groups[0].mine && !isMe(incident.owner))) return [];
      const { id, severity } = incident;
      const muted = incident.state !== "active" || incident.status !== "Actual";
      return {
        key: shapeKey(incident),
        id,
        geometry,
        severity,
        muted,
        label: titleOf(incident),
        href: incidentAddress(id),
      };
    });
    map.show(shapes);
    mapped = signature;
  }, 1000);

  form.oninput = () => {
    wanted = select();
    emit("change");
  };
  on("redraw", draw, left);
  addEventListener("keydown", shortcut, { signal: left });

  return {
    element: h(
      "div",
      { class: "overview" },
      h("div", {}, h("div", { class: "unseen" }, heading("Incidents")), form, list),
      map.element,
    ),
    every: 10_000,
    async refresh() {
      const groups = wanted;
      const pages = await Promise.all(groups.map((group) => listIncidents(group.query, group.limit)));
      // An incident that changed hands between the two reads is in both.
      const seen = new Set();
      for (const [i, { items, more }] of pages.entries()) {
        groups[i].items = items.filter(
          ({ id, owner }) => !seen.has(id) && seen.add(id) && (!groups[i].mine || isMe(owner)),
        );
        groups[i].more = more;
      }
      shown = groups;
      draw();
      refreshMap();
    },
  };
}
