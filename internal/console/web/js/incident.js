// One incident: who has it, what it tells people to do, and all that has happened to it.
import { decisionButtons, ownershipButtons, setField } from "./actions.js";
import { alertList, deliveryWarning, labeller, linkList } from "./alerts.js";
import { failedWith, getIncident, queryString } from "./api.js";
import { pendingOn } from "./claims.js";
import { createDiagram } from "./diagram.js";
import { h, patch } from "./dom.js";
import { exportButton } from "./export.js";
import { capitalised, inWords, number, ownerName, plural, summaryOf, titleOf } from "./format.js";
import { live, on } from "./live.js";
import { createMap } from "./map.js";
import { liveBlocks } from "./message.js";
import { lossOf } from "./news.js";
import { noteForm } from "./note.js";
import { keepingFocus } from "./press.js";
import { relatedCard } from "./related.js";
import { isMe, mayWrite } from "./session.js";
import { silenceMark } from "./silences.js";
import { inTab } from "./storage.js";
import { warningCards } from "./warnings.js";
import { button, card, facts, heading, icon, quiet, severityBadge, statusTag, timeAt, timeOf } from "./widgets.js";

const FIRST_ENTRIES = 40;

/**
 * @param {Model.IncidentDetail} incident
 * @returns {[string, string, string?]} a class, a headline and a detail
 */
function standing(incident) {
  const { owner } = incident;
  const pending = pendingOn(incident);
  if (pending) return ["pending", pending, "Nothing changes hands until a majority of sites has agreed."];
  const loss = lossOf(incident);
  if (!owner) return [incident.state === "active" ? "free" : "", "Nobody has this incident", loss];
  if (isMe(owner)) {
    const displaced =
      incident.displaced?.length &&
      `Before a merge, part of it was with ${inWords(incident.displaced.map(ownerName))}.`;
    const doubt =
      live.status?.primary === false && "While this site is cut off, another site may take it without your knowing.";
    return ["mine", "You have this incident", doubt || displaced || undefined];
  }
  if (owner.orphaned)
    return ["free", `${ownerName(owner)} is out of contact`, "Their site is idle, so anyone may select this incident."];
  return ["", `${ownerName(owner)} has this incident`, loss && `It was yours. ${loss}`];
}

/** @param {Model.IncidentDetail} incident */
function ownerBar(incident) {
  const [look, headline, detail] = standing(incident);
  return h(
    "div",
    { class: `owner-bar ${look}` },
    icon(look === "pending" ? "wait" : look === "free" ? "warning" : "person"),
    h("p", { role: "status", tabindex: -1 }, h("strong", {}, headline), detail && h("small", {}, detail)),
    h("div", { class: "buttons" }, ownershipButtons(incident)),
  );
}

/** @param {Model.IncidentDetail} incident */
const summary = (incident) => [
  incident.area && h("p", { class: "incident-area", dir: "auto" }, incident.area),
  h(
    "p",
    { class: "row-facts" },
    severityBadge(incident.severity),
    statusTag(incident.status),
    h("span", { class: "tag" }, incident.state),
    incident.reopened && incident.state === "active" && h("span", { class: "tag reopened" }, "Reopened"),
    silenceMark(incident),
    incident.peak !== incident.severity && h("span", {}, `Peak ${incident.peak}`),
    h("span", {}, capitalised(incident.hazards?.join(", ") ?? "")),
    h("span", {}, "From ", timeAt(incident.start), incident.end && [" until ", timeAt(incident.end)]),
    deliveryWarning(incident),
  ),
];

/**
 * The site's summary, with this page's names in place of IDs.
 * @param {Model.Entry} entry
 * @param {(id: string) => string} label
 */
function describe(entry, label) {
  const { kind, id, objects = [] } = entry;
  const summary = summaryOf(entry);
  if (id) return `${label(id)} ${summary}`;
  if (kind === "merge" || kind === "split") return summary;
  const count = objects.filter((object) => object.startsWith("incident/")).length;
  // The site cuts a long list short, even within an ID.
  return summary.replace(/incident\/\w{16}(, [\w/]*)*…?/, count > 1 ? plural(count, "incident") : "the incident");
}

/**
 * Says what is in force and yet not on the map.
 * @param {Model.IncidentDetail} incident
 */
function undrawn({ undrawn = 0, messages, geometry }) {
  const outlined = (/** @type {Model.Info} */ info) =>
    info.area?.some((area) => area.polygon?.length || area.circle?.length);
  const bare = geometry ? messages.filter((alert) => alert.live && !liveBlocks(alert).some(outlined)).length : 0;
  return [
    undrawn > 0 && `Not drawn: ${plural(undrawn, "more alert")} in force.`,
    bare > 0 && `Not drawn: ${plural(bare, "alert")} without an outline.`,
  ]
    .filter(Boolean)
    .join(" ");
}

/** @param {Model.IncidentDetail} incident */
function noteList({ timeline }) {
  const notes = timeline.filter((entry) => entry.kind === "note").reverse();
  if (notes.length === 0) return quiet("There are no notes yet.");
  return notes.map((note) =>
    h(
      "div",
      { class: "note", "data-key": note.event },
      h("small", {}, ownerName(note), " · ", timeOf(note)),
      h("p", { class: "text", dir: "auto" }, note.text),
    ),
  );
}

/** @param {Model.IncidentDetail} incident */
function fieldList(incident) {
  const fields = incident.fields ?? [];
  const writable = isMe(incident.owner) && mayWrite();
  if (fields.length === 0 && !writable) return undefined;
  return card(
    "Owner’s fields",
    fields.length > 0 && facts(fields.map(({ name, value }) => [name, value])),
    writable &&
      h(
        "div",
        { class: "buttons" },
        button("Set a field…", () => setField(incident)),
      ),
  );
}

/**
 * @param {string} id of the incident, of a former one, or of any of its alerts
 * @param {AbortSignal} left
 * @returns {Page}
 */
export function incidentPage(id, left) {
  const title = heading("Incident");
  const [current, related, alerts, side] = Array.from({ length: 4 }, () => h("div", { class: "part" }));
  const [tools, head, earlier, notes] = [h("div", { class: "buttons" }), h("div"), h("div"), h("div")];
  const map = createMap(left, 12);
  const diagram = createDiagram(left, (entry) => describe(entry, label));
  const body = h(
    "div",
    { class: "columns", hidden: true },
    h("div", {}, current, related, alerts, card("Timeline", diagram.element, earlier)),
    h("div", {}, map.element, card("Notes", mayWrite() && noteForm(id), notes), side),
  );
  const back = h("a", { class: "back", href: inTab.get("list", "#/") }, icon("back"), "Incidents");

  /** @type {Model.IncidentDetail | undefined} */
  let incident;
  let entries = FIRST_ENTRIES;
  let label = labeller([]);

  function showAll() {
    entries = Infinity;
    draw();
  }

  const draw = () => keepingFocus(show, () => head.querySelector(".owner-bar p"));

  function show() {
    if (!incident) return;
    const { timeline, omitted, geometry, severity } = incident;
    const report = `v1/report${queryString({ incident: incident.id, format: "html" })}`;
    const sheet = { noun: "timelines", label: "This incident's whole timeline", query: { incident: incident.id } };
    label = labeller(incident.alerts);
    body.hidden = false;
    patch(title, titleOf(incident));
    patch(
      tools,
      decisionButtons(incident),
      h("a", { class: "button", href: report, target: "_blank" }, "Report"),
      exportButton(() => [sheet]),
    );
    patch(head, summary(incident), ownerBar(incident));
    patch(current, warningCards(incident));
    patch(related, relatedCard(incident));
    patch(alerts, alertList(incident, label));
    patch(notes, noteList(incident));
    patch(side, fieldList(incident), linkList(incident, label));
    diagram.show(timeline.slice(-entries), live.status?.sites.map((site) => site.id) ?? []);
    patch(
      earlier,
      timeline.length > entries
        ? button("Show earlier entries", showAll, { class: "wide" })
        : Boolean(omitted) && quiet(`${number(omitted ?? 0)} earlier entries are left out.`),
    );
    const muted = incident.state !== "active" || incident.status !== "Actual";
    map.element.hidden = !geometry;
    map.caution(undrawn(incident));
    map.show(geometry ? [{ key: JSON.stringify([geometry, severity, muted]), geometry, severity, muted }] : []);
  }
  on("redraw", draw, left);

  return {
    element: h("div", { class: "page incident" }, h("div", { class: "spread" }, back, tools), title, head, body),
    every: 2000, // an alert reaches another site without an event here
    async refresh() {
      try {
        incident = await getIncident(id);
      } catch (error) {
        if (!failedWith(error, 404) && !failedWith(error, 400)) throw error;
        incident = undefined;
        body.hidden = true;
        patch(title, "No such incident");
        patch(tools);
        patch(head, quiet("It may not have reached this site yet. This page shows it as soon as it does."));
      }
      draw();
    },
  };
}
