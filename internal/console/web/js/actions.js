// What an operator can do with an incident, and the questions that each action asks first.
import { failedWith, getIncident, listIncidents } from "./api.js";
import { claim, pendingOn } from "./claims.js";
import { ask, requiredInput } from "./dialog.js";
import { h, patch } from "./dom.js";
import { causeOf, moment, number, ownerName, SEVERITIES, titleOf } from "./format.js";
import { groupBy } from "./group.js";
import { handOver } from "./handover.js";
import { emit } from "./live.js";
import { headlineOf, kindOf } from "./message.js";
import { confirmDone } from "./notices.js";
import { paced } from "./pace.js";
import { single } from "./press.js";
import { isMe, mayWrite, session } from "./session.js";
import { button, field, incidentAddress, quiet, severityBadge, statusTag } from "./widgets.js";

const MERGE_CANDIDATES = 30;
const MAX_ARRIVALS = 10;

/**
 * @param {import("./dialog.js").Write} write
 * @param {Model.Incident} incident
 * @param {"merge" | "split" | "close" | "reopen"} verb
 * @param {object} decision
 * @param {string} done
 * @returns {Promise<Model.Incident>}
 */
async function decide(write, incident, verb, decision, done) {
  const result = await write(`incidents/${incident.id}/${verb}`, { by: session.name, ...decision });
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

/**
 * @param {Model.Incident} incident
 * @param {Model.Owner} owner
 */
const takeOver = (incident, owner) =>
  ask({
    title: `Take over from ${ownerName(owner)}`,
    body: [quiet("They are told that you have it, and why."), field("Reason", requiredInput("reason"))],
    action: "Take over",
    submit: ({ reason }) => claim("takeOver", incident, { takeOver: true, reason, expect: owner.token }),
  });

/**
 * Says who will own a merged incident, and asks if it could be more than one.
 * @param {Model.Incident[]} parts
 */
function futureOwner(parts) {
  const owned = parts.flatMap((part) => (part.owner ? { ...part, owner: part.owner } : []));
  const byOwner = [...groupBy(owned, ({ owner }) => ownerName(owner))];
  if (byOwner.length === 0) return h("p", { class: "callout" }, "Nobody will own the result until someone selects it.");
  if (byOwner.length === 1) {
    const [{ id, owner }] = owned;
    const keep = h("input", { type: "hidden", name: "keep", value: id });
    return h("p", { class: "callout" }, `${isMe(owner) ? "You" : ownerName(owner)} will own the result.`, keep);
  }
  return h(
    "fieldset",
    { class: "picks" },
    h("legend", {}, "Who will own the result? The others are told."),
    byOwner.map(([name, [part]]) =>
      h(
        "label",
        { "data-key": `${name} ${part.id}` },
        h("input", { type: "radio", name: "keep", value: part.id, required: true }),
        h("span", {}, isMe(part.owner) ? "You" : name, h("small", {}, `Now on “${titleOf(part)}”`)),
      ),
    ),
  );
}

/** @param {Model.Incident} incident */
function merge(incident) {
  const search = h("input", { type: "search" });
  const candidates = h("div", { class: "picks" });
  /** @type {Model.Incident[]} */
  let offered = [];
  const outcome = h("div", { role: "status" });
  const tickedIds = () => [...candidates.querySelectorAll(":checked")].map((box) => box.getAttribute("value"));
  const showOwner = () => {
    const others = offered.filter(({ id }) => tickedIds().includes(id));
    patch(outcome, others.length > 0 && futureOwner([incident, ...others]));
  };
  candidates.onchange = showOwner;
  const find = paced(async () => {
    try {
      const { items } = await listIncidents({ order: "worst", text: search.value }, MERGE_CANDIDATES);
      // What is ticked stays in view through further searches.
      const ticked = tickedIds();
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
    body: [quiet("They become one incident with one owner."), field("Search", search), candidates, outcome],
    action: "Merge",
    submit({ keep }, form, write) {
      if (!form.has("picked")) throw new Error("tick at least one incident");
      return decide(write, incident, "merge", { with: form.getAll("picked"), keep }, "Merged.");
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
    async submit(_, form, write) {
      if (!form.has("picked")) throw new Error("tick at least one alert");
      const part = await decide(
        write,
        incident,
        "split",
        { alerts: form.getAll("picked") },
        "Split. This is the new incident.",
      );
      location.assign(incidentAddress(part.id));
    },
  });

/**
 * What has come since the operator last looked. The tick keeps a second press from closing it unread.
 * @param {Model.IncidentDetail} before
 * @param {Model.IncidentDetail} now
 */
function arrivals(before, now) {
  const known = new Set(before.alerts);
  const fresh = now.messages.filter((alert) => !known.has(alert.id) && alert.live);
  fresh.sort((a, b) => SEVERITIES.indexOf(a.severity ?? "Unknown") - SEVERITIES.indexOf(b.severity ?? "Unknown"));
  return h(
    "div",
    { class: "picks arrivals", "data-key": now.count },
    fresh
      .slice(0, MAX_ARRIVALS)
      .map((alert) => h("p", {}, severityBadge(alert.severity ?? "Unknown"), " ", h("bdi", {}, headlineOf(alert)))),
    fresh.length > MAX_ARRIVALS && quiet(`And ${number(fresh.length - MAX_ARRIVALS)} more.`),
    h("label", {}, h("input", { type: "checkbox", required: true }), "I have read this, and it is to be closed too"),
  );
}

/** @param {Model.IncidentDetail} incident */
export function close(incident) {
  const news = h("div", { hidden: true });
  let seen = incident.count;
  return ask({
    title: "Close the incident",
    body: [
      incident.state === "active" &&
        h("p", { class: "callout warn" }, "Its alerts are still in force. Closing sends no cancel and no all-clear."),
      quiet("It leaves the active list at every site. A worse alert opens it again."),
      field("Reason (optional)", h("input", { name: "reason", autocomplete: "off" })),
      news,
    ],
    action: "Close incident",
    async submit({ reason }, _, write) {
      try {
        await decide(write, incident, "close", { reason, seen }, "Closed.");
      } catch (error) {
        const now = failedWith(error, 409) && (await getIncident(incident.id));
        if (!now || now.count === seen) throw error;
        seen = now.count;
        news.hidden = false;
        patch(news, h("p", { class: "callout bad" }, "This came while you were deciding."), arrivals(incident, now));
        throw new Error("it is still open");
      }
    },
  });
}

/** @param {Model.Incident} incident */
const reopen = (incident) =>
  ask({
    title: "Reopen the incident",
    body: field("Reason (optional)", h("input", { name: "reason", autocomplete: "off" })),
    action: "Reopen",
    submit: ({ reason }, _, write) => decide(write, incident, "reopen", { reason }, "Reopened."),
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
    submit: (values, _, write) => write("fields", { object: `incident/${incident.id}`, by: session.name, ...values }),
  });

/** @param {Model.Incident} incident */
export function ownershipButtons(incident) {
  const { owner } = incident;
  if (!mayWrite() || pendingOn(incident)) return [];
  const release = single(() => claim("release", incident));
  if (isMe(owner)) return [button("Hand over…", () => handOver(incident)), button("Release", release)];
  return [
    incident.displaced?.some(isMe) && button("Release your part", release),
    owner && !owner.orphaned
      ? button("Take over…", () => takeOver(incident, owner))
      : button(
          "Select",
          single(() => claim("select", incident)),
          { class: incident.state === "active" && "primary" },
        ),
  ];
}

/** @param {Model.IncidentDetail} incident */
export const decisionButtons = (incident) =>
  mayWrite() && [
    button("Merge…", () => merge(incident)),
    incident.count > 1 && button("Split…", () => split(incident)),
    incident.state === "closed" ? button("Reopen…", () => reopen(incident)) : button("Close…", () => close(incident)),
  ];
