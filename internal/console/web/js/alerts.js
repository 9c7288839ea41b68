// The alerts of one incident: their history, where each has arrived, and why they belong together.
import { close } from "./actions.js";
import { queryString } from "./api.js";
import { h } from "./dom.js";
import { inWords, number, plural } from "./format.js";
import { headlineOf, kindOf, messageBody } from "./message.js";
import { mayWrite } from "./session.js";
import { button, card, facts, quiet, severityBadge, state, statusTag, timeAt } from "./widgets.js";

/** An incident of thousands of alerts has as many links. */
const MAX_LINKS = 30;

/**
 * @param {string[] | undefined} ids an incident's alerts
 * @returns {(id: string) => string} a short name for each
 */
export function labeller(ids) {
  const labels = new Map(ids?.map((id, i) => [id, `#${i + 1}`]));
  return (id) => labels.get(id) ?? id;
}

/**
 * Another agency's alert is not ours to change, so its incident can only be closed.
 * @param {Model.Alert} alert
 * @param {Model.IncidentDetail} incident
 */
export function followUps(alert, incident) {
  if (!mayWrite() || !alert.live) return undefined;
  if (!alert.followable) {
    return [
      incident.state !== "closed" && button("Close…", () => close(incident)),
      h("small", {}, "Only its sender can update or end it."),
    ];
  }
  const link = (/** @type {string} */ kind, /** @type {string} */ label) =>
    h("a", { class: "button", href: `#/compose${queryString({ kind, of: alert.id })}` }, label);
  return [link("update", "Update…"), link("all-clear", "All-clear…"), link("cancel", "Cancel alert…")];
}

/**
 * @param {Model.Alert} alert
 * @param {(id: string) => string} label
 */
function cautions(alert, label) {
  const named = (/** @type {string[]} */ ids) => inWords(ids.map(label));
  return [
    alert.signature === "failed" && `Its signature failed: ${alert.signatureReason ?? "no reason given"}`,
    alert.conflicts && `It conflicts with ${named(alert.conflicts)}, and ${label(alert.leader ?? alert.id)} counts`,
    alert.variants && `${named(alert.variants)} has the same identifier and other content`,
    alert.ignored && `Another sender’s attempt to end it was ignored: ${named(alert.ignored)}`,
    alert.unrelated && "It tries to end another sender’s alert, and has no effect",
  ].map((text) => text && state("bad", text));
}

/**
 * @param {Model.Alert} alert
 * @param {Model.IncidentDetail} incident
 * @param {(id: string) => string} label
 */
const alertItem = (alert, incident, label) =>
  h(
    "details",
    { class: "alert", "data-key": alert.id },
    h(
      "summary",
      {},
      h(
        "span",
        { class: "alert-title" },
        h("b", {}, `${label(alert.id)} ${kindOf(alert)}`),
        " ",
        h("bdi", {}, headlineOf(alert)),
      ),
      h(
        "span",
        { class: "row-facts" },
        alert.live && alert.severity && severityBadge(alert.severity),
        statusTag(alert.status),
        alert.state !== "active" && h("span", { class: "tag" }, alert.state),
        timeAt(alert.sent),
        alert.undelivered && state("bad", "Undelivered: only this site holds it"),
        alert.awaited?.length ? state("warn", `Not yet at ${inWords(alert.awaited)}`) : state("good", "At every site"),
        cautions(alert, label),
      ),
    ),
    messageBody(alert),
    facts([
      ["Sender", alert.sender],
      ["Identifier", alert.identifier],
      ["Scope", alert.scope],
      ["Taken in at", alert.origin],
      ["Held by", alert.heldBy?.join(", ")],
      ["Ended by", alert.endedBy?.map(label).join(", ")],
      ["Signature", alert.signature],
    ]),
    h(
      "div",
      { class: "buttons" },
      followUps(alert, incident),
      h("a", { class: "button", href: `v1/alerts/${alert.id}/cap`, download: `${alert.id}.xml` }, "Download CAP"),
    ),
  );

/**
 * @param {Model.IncidentDetail} incident
 * @param {(id: string) => string} label
 */
export function alertList(incident, label) {
  const { messages, count } = incident;
  return card(
    "History",
    messages.length < count &&
      quiet(`${number(messages.length)} of ${number(count)} alerts: the current and the newest.`),
    messages.toReversed().map((alert) => alertItem(alert, incident, label)),
  );
}

/** @param {Model.IncidentDetail} incident */
export function deliveryWarning({ messages }) {
  const sites = [...new Set(messages.flatMap((alert) => alert.awaited ?? []))].sort();
  const count = messages.filter((alert) => alert.awaited?.length).length;
  return count > 0 && state("warn", `${plural(count, "alert")} not yet at ${inWords(sites)}`);
}

/**
 * @param {Model.IncidentDetail} incident
 * @param {(id: string) => string} label
 */
export function linkList(incident, label) {
  const links = incident.links ?? [];
  const item = (/** @type {(typeof links)[number]} */ { from, to, reason }) =>
    h("li", {}, h("b", {}, `${label(from)} and ${label(to)}`), " ", reason);
  return (
    links.length > 0 &&
    card(
      "Why these alerts are linked",
      h("ul", { class: "reasons" }, links.slice(0, MAX_LINKS).map(item)),
      links.length > MAX_LINKS && quiet(`The report has ${number(links.length - MAX_LINKS)} more.`),
    )
  );
}
