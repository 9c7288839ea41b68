// The rows of a list of incidents, with those that lie within a wider one folded under it.
import { claim, MAX_CLAIMED, pendingOn } from "./claims.js";
import { h } from "./dom.js";
import { number, ownerName, plural, SEVERITIES, titleOf } from "./format.js";
import { groupBy } from "./group.js";
import { single } from "./press.js";
import { isMe, mayWrite } from "./session.js";
import { silenceMark } from "./silences.js";
import { undelivered } from "./undelivered.js";
import { button, icon, incidentAddress, severityBadge, severityClass, state, statusTag, timeAgo } from "./widgets.js";

/** @typedef {Pick<Model.Incident, "id" | "title" | "state" | "owner">} Ownable */

/** @param {Ownable} incident */
const needsOwner = ({ state, owner }) => state === "active" && (!owner || owner.orphaned);

/** @param {Model.Incident} incident */
const rank = ({ severity }) => SEVERITIES.indexOf(severity);

/** @param {Ownable} incident */
export function ownership(incident) {
  const { owner } = incident;
  const pending = pendingOn(incident);
  if (pending) return state("warn", pending);
  return [
    owner?.orphaned && state("bad", `${ownerName(owner)} is out of contact`),
    owner &&
      !owner.orphaned &&
      h("span", { class: isMe(owner) ? "owner me" : "owner" }, icon("person"), isMe(owner) ? "You" : ownerName(owner)),
    needsOwner(incident) &&
      mayWrite() &&
      button(
        "Select",
        single(() => claim("select", incident)),
        { class: "primary", "aria-label": `Select ${titleOf(incident)}` },
      ),
  ];
}

/**
 * A button that selects, in one step, those of a wide incident and the ones within it that need an owner.
 * @param {Ownable[]} family
 */
export function selectAll(family) {
  const free = family.filter((incident) => needsOwner(incident) && !pendingOn(incident));
  if (free.length < 2 || !mayWrite()) return undefined;
  const taken = free.slice(0, MAX_CLAIMED);
  const label = taken.length < free.length ? `Select the first ${MAX_CLAIMED}` : `Select all ${taken.length}`;
  return button(
    free.length < family.length ? `${label} without an owner` : label,
    single(() => claim("select", taken)),
  );
}

/**
 * @param {Model.Incident} incident
 * @param {(id?: string) => void} highlight
 * @param {Model.Incident} [wider] that it lies within, if that is listed elsewhere
 */
const row = (incident, highlight, wider) =>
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
        incident.reopened && incident.state === "active" && h("span", { class: "tag reopened" }, "Reopened"),
        silenceMark(incident),
        undelivered.has(incident.id) && state("bad", "Undelivered"),
        h("span", {}, plural(incident.count, "alert"), " · ", timeAgo(incident.updated)),
        wider && h("span", { class: "within" }, "Within ", h("bdi", {}, titleOf(wider))),
      ),
    ),
    h("div", { class: "row-owner" }, ownership(incident)),
  );

/**
 * Groups incidents under the widest listed one that holds them. Each family stands where its first member would.
 * @param {Model.Incident[]} incidents
 */
function families(incidents) {
  const byId = new Map(incidents.map((incident) => [incident.id, incident]));
  return groupBy(incidents, (incident) => {
    const passed = new Set([incident]);
    let head = incident;
    for (let wider = byId.get(head.under ?? ""); wider; wider = byId.get(head.under ?? "")) {
      if (passed.has(wider)) return incident;
      passed.add(wider);
      head = wider;
    }
    return head;
  });
}

/**
 * What is reopened, or worse than the wide incident, stays in sight, and the fold's label says what else needs an owner.
 * @param {Model.Incident} head
 * @param {Model.Incident[]} within
 * @param {(id?: string) => void} highlight
 */
function fold(head, within, highlight) {
  const worse = within.filter((one) => rank(one) < rank(head) || one.reopened);
  const rest = within.filter((one) => !worse.includes(one));
  const list = (/** @type {Model.Incident[]} */ incidents) =>
    h(
      "ul",
      { class: "rows" },
      incidents.map((incident) => row(incident, highlight)),
    );
  const free = rest.filter(needsOwner).length;
  return h(
    "li",
    { class: "fold", "data-key": `under ${head.id}` },
    worse.length > 0 && list(worse),
    rest.length > 0 &&
      h(
        "details",
        {},
        h(
          "summary",
          {},
          `${plural(rest.length, worse.length > 0 ? "more incident" : "incident")} within this area`,
          severityBadge(SEVERITIES[Math.min(...rest.map(rank))]),
          free > 0 && state("bad", `${number(free)} ${free === 1 ? "needs" : "need"} an owner`),
        ),
        list(rest),
      ),
    selectAll([head, ...within]),
  );
}

/**
 * @param {Model.Incident[]} incidents of one section. None folds into another, where its need of an owner would be lost.
 * @param {Map<string, Model.Incident>} listed those of all sections
 * @param {(id?: string) => void} highlight
 */
export function rows(incidents, listed, highlight) {
  return [...families(incidents)].map(([head, family]) => {
    const within = family.filter((incident) => incident !== head);
    return [row(head, highlight, listed.get(head.under ?? "")), within.length > 0 && fold(head, within, highlight)];
  });
}
