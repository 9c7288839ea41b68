// The live list of incidents, the worst unowned one first, and their map.
import { listIncidents, listShapes, MAX_ROWS, queryString } from "./api.js";
import { h, patch } from "./dom.js";
import { exportButton, listSheets } from "./export.js";
import { capitalised, number, plural, SEVERITIES, titleOf } from "./format.js";
import { followGauges } from "./gaugemap.js";
import { handOver } from "./handover.js";
import { emit, on } from "./live.js";
import { createMap } from "./map.js";
import { paced } from "./pace.js";
import { keepingFocus } from "./press.js";
import { rows } from "./rows.js";
import { isMe, mayWrite, session } from "./session.js";
import { inTab } from "./storage.js";
import { findUndelivered } from "./undelivered.js";
import { button, choice, heading, incidentAddress, quiet } from "./widgets.js";

const FIRST_ROWS = 30;
const MORE_ROWS = 100;
/** The map shows no more than this of each group. */
const MAX_SHAPES = 200;
/** One area of an incident can lapse with no change to its row, so the shapes are read again at least this often. */
const SHAPES_LAST_MS = 9000;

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
  const links = [...document.querySelectorAll(".row a")].filter((link) => !link.closest("details:not([open])"));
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
  const title = heading("Incidents");
  const list = h("div", { class: "groups" });
  const map = createMap(left, 9);
  followGauges(map, left);

  const values = () => /** @type {Record<string, string>} */ (Object.fromEntries(new FormData(form)));
  const tools = h(
    "p",
    { class: "list-tools" },
    exportButton(() => listSheets(values())),
  );
  const select = () => {
    const { view, ...filters } = values();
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
  /** @type {Map<string, Model.Incident>} */
  let listed = new Map();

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
      h("ul", { class: "rows" }, rows(items, listed, map.highlight)),
      mayWrite() &&
        items.some(({ owner }) => isMe(owner)) &&
        button("Hand over everything…", () => handOver(), { class: "wide" }),
      items.length === 0 &&
        !more &&
        h("p", { class: "empty" }, group.filtered ? "Nothing here matches the filters." : group.empty),
      more &&
        (limit < MAX_ROWS
          ? button("Show more", extend, { class: "wide" })
          : quiet("There are more. Narrow the filters to find them.")),
    );
  }

  /**
   * A selected incident moves to another section, and the focus goes with it, or to the fold that it is in.
   * @param {string} id
   */
  function heir(id) {
    const link = list.querySelector(`.row[data-key="${CSS.escape(id)}"] a`);
    return link?.closest("details:not([open])")?.querySelector("summary") ?? link ?? title;
  }

  function draw() {
    const key = document.activeElement?.closest(".row, .fold")?.getAttribute("data-key") ?? "";
    const warning =
      shown[0]?.filtered &&
      h("p", { class: "filtered spread" }, "Filters may be hiding incidents.", button("Clear filters", clearFilters));
    keepingFocus(
      () => patch(list, warning, shown.map(section)),
      () => heir(key.replace("under ", "")),
    );
  }

  let mapped = { signature: "", at: 0 };
  const refreshMap = paced(async () => {
    const [groups, incidents] = [shown, listed];
    const signature = [...incidents.values()]
      .map(({ id, count, severity, state, updated, title }) => [id, count, severity, state, updated, title].join())
      .sort()
      .join();
    const at = Date.now();
    if (left.aborted || (signature === mapped.signature && at - mapped.at < SHAPES_LAST_MS)) return;
    const reads = groups.map((group) =>
      listShapes(group.query, group.mine ? MAX_ROWS : Math.min(group.limit, MAX_SHAPES)),
    );
    const features = await Promise.all(reads).catch(() => undefined);
    if (!features) return; // the next refresh of the list tries again
    const shapes = features.flat().flatMap(({ geometry, properties: incident }) => {
      if (!geometry || (groups[0].mine && !isMe(incident.owner))) return [];
      const { id, severity, status } = incident;
      const muted = incident.state !== "active" || incident.status !== "Actual";
      const shape = { id, geometry, severity, status, muted, label: titleOf(incident), href: incidentAddress(id) };
      return { ...shape, key: JSON.stringify(shape) };
    });
    map.show(shapes);
    const drawn = new Set(shapes.map(({ id }) => id));
    const missing = [...incidents.keys()].filter((id) => !drawn.has(id)).length;
    const omissions = [
      missing > 0 && plural(missing, "listed incident"),
      groups.some((group) => group.more) && "those beyond the end of the list",
    ].filter(Boolean);
    map.caution(omissions.length > 0 ? `Not drawn: ${omissions.join(", and ")}.` : "");
    mapped = { signature, at };
  }, 1000);

  form.oninput = () => {
    wanted = select();
    map.follow();
    emit("change");
  };
  on("redraw", draw, left);
  addEventListener("keydown", shortcut, { signal: left });

  return {
    element: h(
      "div",
      { class: "overview" },
      h("div", {}, h("div", { class: "unseen" }, title), form, list, tools),
      map.element,
    ),
    every: 10_000,
    async refresh() {
      await findUndelivered();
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
      listed = new Map(groups.flatMap(({ items }) => items.map((incident) => [incident.id, incident])));
      draw();
      refreshMap();
    },
  };
}
