// What an incident tells people now: each of its warnings, with its current text.
import { followUps } from "./alerts.js";
import { h } from "./dom.js";
import { number, plural } from "./format.js";
import { currentBody, kindOf, messageBody } from "./message.js";
import { card, quiet, severityBadge, timeAt } from "./widgets.js";

/** Of many warnings, only the worst begin unfolded. */
const UNFOLDED = 3;

/** @param {Model.Alert} alert */
const forged = (alert) =>
  alert.signature === "failed" &&
  h("p", { class: "callout bad" }, "This alert’s signature failed. Check it with its sender.");

/**
 * @param {Model.Alert} alert
 * @param {Model.IncidentDetail} incident
 */
const currentText = (alert, incident) =>
  h(
    "div",
    { class: "message", "data-key": alert.id },
    forged(alert),
    currentBody(alert),
    h("div", { class: "buttons" }, followUps(alert, incident)),
  );

/**
 * @param {Model.Warning} warning
 * @param {Map<string, Model.Alert>} messages
 * @param {Model.IncidentDetail} incident
 */
function textOf({ current }, messages, incident) {
  const alerts = (current ?? []).flatMap((id) => messages.get(id) ?? []);
  const missing = (current?.length ?? 0) - alerts.length;
  return [
    alerts.map((alert) => currentText(alert, incident)),
    missing > 0 && quiet(`The text of ${plural(missing, "alert")} did not fit on this page.`),
  ];
}

/** @param {Model.Warning} warning */
const caption = ({ title, area, state, severity, sender, start, end }) => [
  h("b", { dir: "auto" }, title),
  area && h("span", { class: "quiet", dir: "auto" }, area),
  h(
    "span",
    { class: "row-facts" },
    state === "active" ? severityBadge(severity) : h("span", { class: "tag" }, state),
    state === "active" &&
      Date.parse(start ?? "") > Date.now() &&
      h("span", { class: "tag later" }, "From ", timeAt(start)),
    h("span", {}, sender),
    state === "active" && end && h("span", {}, "Until ", timeAt(end)),
  ),
];

/** @param {Model.IncidentDetail} incident */
function lastMessage(incident) {
  const lead = incident.messages.find((alert) => alert.id === incident.lead);
  if (lead?.live) return card("In force", currentText(lead, incident));
  const last = incident.messages.findLast(
    (alert) => ["Cancel", "All-clear"].includes(kindOf(alert)) && !alert.unrelated,
  );
  const shown = !last || last.info.length === 0 ? lead : last;
  if (!shown) return undefined;
  const ending = !last
    ? "Its alerts have expired."
    : kindOf(last) === "Cancel"
      ? "It was cancelled."
      : "The all-clear was given.";
  return card(
    "Last message",
    incident.state === "ended" && h("p", { class: "callout" }, `No longer in force. ${ending}`),
    forged(shown),
    messageBody(shown),
  );
}

/** @param {Model.IncidentDetail} incident */
export function warningCards(incident) {
  const { warnings, warningsOmitted } = incident;
  const messages = new Map(incident.messages.map((alert) => [alert.id, alert]));
  const active = warnings?.filter(({ state }) => state === "active") ?? [];
  const ended = warnings?.filter(({ state }) => state !== "active") ?? [];
  const folded = (/** @type {Model.Warning} */ warning, /** @type {number} */ i) =>
    h(
      "details",
      { class: "warning", "data-key": warning.id, open: i < UNFOLDED },
      h("summary", {}, caption(warning)),
      textOf(warning, messages, incident),
    );
  return [
    active.length === 0
      ? lastMessage(incident)
      : card(
          "In force",
          active.length > 1 && quiet(`${number(active.length)} warnings, the worst first.`),
          active.length > 1 ? active.map(folded) : textOf(active[0], messages, incident),
        ),
    ended.length > 0 &&
      ended.length + active.length > 1 &&
      card(
        "Ended warnings",
        ended.map((warning) => h("div", { class: "warning-ended", "data-key": warning.id }, caption(warning))),
      ),
    warningsOmitted
      ? h("p", { class: "callout warn" }, `${plural(warningsOmitted, "more warning")} did not fit on this page.`)
      : undefined,
  ];
}
