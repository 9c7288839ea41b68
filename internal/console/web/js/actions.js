// What an operator can do with an incident, and the questions that each action asks first.
import { get, listIncidents, post } from "./api.js";
import { claim, pendingOn } from "./claims.js";
import { ask, requiredInput } from "./dialog.js";
import { h, patch } from "./dom.js";
import { causeOf, moment, ownerName, titleOf } from "./format.js";
import { emit, live } from "./live.js";
import { headlineOf, kindOf } from "./message.js";
import { confirmDone } from "./notices.js";
import { paced } from "./pace.js";
import { isMe, mayWrite, session } from "./session.js";
import { button, choice, field, incidentAddress, quiet, severityBadge, statusTag } from "./widgets.js";

const MERGE_CANDIDATES = 30;

/**
 * @param {Model.Incident} incident
 * @param {"merge" | "split" | "close" | "reopen"} verb
 * @param {object} decision
 * @param {string} done
 * @returns {Promise<Model.Incident>}
 */
async function decide(incident, verb, decision, done) {
  const result = await post(`incidents/${incident.id}/${verb}`, { by: session.name, ...decision });
  confirmDone(done);
  emit("change");
  return result;
}

/**
 * @param {string} id
 * @param {import("./dom.js").Content} label
 * @param {import("./dom.js").Content} detail
 */
const pick = (id, label, detail) =>
  h(
    "label",
    { "data-key": id },
    h("input", { type: "checkbox", name: "picked", value: id }),
    h("span", {}, label, h("small", {}, detail)),
  );

/** @param {Model.Incident} incident */
function handOver(incident) {
  const sites = (live.status?.sites ?? []).map(({ id, state }) => [id, state === "active" ? id : `${id} (${state})`]);
  const known = h("datalist", { id: "known-names" });
  get("selections").then(
    (/** @type {{selections: Model.Owner[]}} */ { selections }) =>
      patch(
        known,
        [...new Set(selections.map(({ by }) => by))].map((value) => h("option", { value })),
      ),
    () => {}, // the names are only suggestions
  );
  return ask({
    title: "Hand over",
    body: [
      quiet(
        "The incident becomes theirs at once, so speak to them first. Give their name exactly as their console shows it.",
      ),
      field("To", requiredInput("to", { list: known.id, maxlength: 64 })),
      known,
      field("At site", choice({ name: "toSite" }, sites, session.site)),
    ],
    action: "Hand over",
    submit: (receiver) => claim("handOver", incident, receiver),
  });
}

/**
 * @param {Model.Incident} incident
 * @param {Model.Owner} owner
 */
const takeOver = (incident, owner) =>
  ask({
    title: `Take over from ${ownerName(owner)}`,
    body: [quiet("They are told that you have it, and why."), field("Reason", requiredInput("reason"))],
    action: "Take over",
    submit: ({ reason }) => claim("takeOver", incident, { takeOver: true, reason }),
  });

/** @param {Model.Incident} incident */
function merge(incident) {
  const search = h("input", { type: "search" });
  const candidates = h("div", { class: "picks" });
  /** @type {Model.Incident[]} */
  let offered = [];
  const find = paced(async () => {
    try {
      const { items } = await listIncidents({ order: "worst", text: search.value }, MERGE_CANDIDATES);
      // What is ticked stays in view through further searches.
      const ticked = [...candidates.querySelectorAll(":checked")].map((box) => box.getAttribute("value"));
      const kept = offered.filter(({ id }) => ticked.includes(id));
      offered = [...kept, ...items.filter(({ id }) => id !== incident.id && !ticked.includes(id))];
      const picks = offered.map((other) =>
        pick(other.id, titleOf(other), [
          severityBadge(other.severity),
          statusTag(other.status),
          [other.area, other.state, other.owner && ownerName(other.owner)].filter(Boolean).join(" · "),
        ]),
      );
      patch(candidates, picks.length > 0 ? picks : quiet("No other incident matches."));
    } catch (error) {
      candidates.append(h("p", { class: "problem" }, causeOf(error)));
    }
  }, 200);
  search.oninput = find;
  search.onkeydown = (event) => event.key !== "Enter";
  find();
  return ask({
    title: "Merge with other incidents",
    body: [
      quiet("They become one incident with one owner. Any other owner is told."),
      field("Search", search),
      candidates,
    ],
    action: "Merge",
    submit(_, form) {
      if (!form.has("picked")) throw new Error("tick at least one incident");
      return decide(incident, "merge", { with: form.getAll("picked") }, "Merged.");
    },
  });
}

/** @param {Model.IncidentDetail} incident */
const split = (incident) =>
  ask({
    title: "Split off alerts",
    body: [
      quiet("The alerts that you tick become a new incident. Their updates and cancels go with them."),
      h(
        "div",
        { class: "picks" },
        incident.messages.map((alert) =>
          pick(
            alert.id,
            headlineOf(alert),
            [kindOf(alert), alert.sender, alert.sent && moment(alert.sent)].filter(Boolean).join(" · "),
          ),
        ),
      ),
    ],
    action: "Split",
    async submit(_, form) {
      if (!form.has("picked")) throw new Error("tick at least one alert");
      const part = await decide(
        incident,
        "split",
        { alerts: form.getAll("picked") },
        "Split. This is the new incident.",
      );
      location.assign(incidentAddress(part.id));
    },
  });

/** @param {Model.Incident} incident */
const close = (incident) =>
  ask({
    title: "Close the incident",
    body: [
      incident.state === "active" &&
        h("p", { class: "callout warn" }, "Its alerts are still in force. Closing sends no cancel and no all-clear."),
      quiet("It leaves the active list at every site. A worse alert opens it again."),
      field("Reason (optional)", h("input", { name: "reason", autocomplete: "off" })),
    ],
    action: "Close incident",
    submit: ({ reason }) => decide(incident, "close", { reason }, "Closed."),
  });

/** @param {Model.Incident} incident */
const reopen = (incident) =>
  ask({
    title: "Reopen the incident",
    body: field("Reason (optional)", h("input", { name: "reason", autocomplete: "off" })),
    action: "Reopen",
    submit: ({ reason }) => decide(incident, "reopen", { reason }, "Reopened."),
  });

/** @param {Model.Incident} incident */
export const setField = (incident) =>
  ask({
    title: "Set a field",
    body: [
      quiet("Only the owner can write a field. A name that exists gets the new value."),
      field("Name", requiredInput("name", { placeholder: "crew" })),
      field("Value", h("input", { name: "value", autocomplete: "off" })),
    ],
    action: "Save",
    submit: (values) => post("fields", { object: `incident/${incident.id}`, by: session.name, ...values }),
  });

/** @param {Model.Incident} incident */
export function ownershipButtons(incident) {
  const { owner } = incident;
  if (!mayWrite() || pendingOn(incident)) return [];
  const release = () => claim("release", incident);
  if (isMe(owner)) return [button("Hand over…", () => handOver(incident)), button("Release", release)];
  return [
    incident.displaced?.some(isMe) && button("Release your part", release),
    owner && !owner.orphaned
      ? button("Take over…", () => takeOver(incident, owner))
      : button("Select", () => claim("select", incident), { class: incident.state === "active" && "primary" }),
  ];
}

/** @param {Model.IncidentDetail} incident */
export const decisionButtons = (incident) =>
  mayWrite() && [
    button("Merge…", () => merge(incident)),
    incident.count > 1 && button("Split…", () => split(incident)),
    incident.state === "closed" ? button("Reopen…", () => reopen(incident)) : button("Close…", () => close(incident)),
  ];
