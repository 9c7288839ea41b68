// Watches, on every page, for incidents that need an owner and for those that the operator gains or loses.
// It compares states and does not count on events, so a loss is also told after the browser was closed.
import { ApiError, failedWith, getIncident, listIncidents, MAX_ROWS } from "./api.js";
import { ownerName, titleOf } from "./format.js";
import { emit, following, on } from "./live.js";
import { tell } from "./notices.js";
import { paced } from "./pace.js";
import { isMe, session } from "./session.js";
import { saved } from "./storage.js";

/** Alerts expire without an event. */
const EVERY_MS = 15_000;
const MAX_COUNTED = 99;

/** The worst active incidents that nobody has. */
export const unowned = { items: /** @type {Model.Incident[]} */ ([]), more: false };

/** @type {Set<string>} the incidents that were the operator's when last seen */
const held = new Set();

/** How many merged incidents, led by others, the operator held a part of. A split or a release gives such a part back. */
let partsHeld = 0;

const heldKey = () => `held.${session.site}.${session.name}`;

/** @param {string} id an incident whose loss must be told */
export function expectToHold(id) {
  held.add(id);
  saved.set(heldKey(), [...held]);
}

/**
 * Says how the operator lost an incident, unless they still have it or gave it up themselves.
 * @param {Model.IncidentDetail} incident
 */
export function lossOf(incident) {
  const { owner } = incident;
  if (isMe(owner)) return undefined;
  const holder = owner ? `${ownerName(owner)} has it now.` : "Nobody has it now.";
  if (incident.displaced?.some(isMe)) return `It was merged with another incident. ${holder}`;
  const last = incident.timeline.findLast(
    (entry) =>
      ["granted", "released"].includes(entry.result ?? "") && [entry, entry.owner, ...(entry.former ?? [])].some(isMe),
  );
  if (!last || (isMe(last) && !isMe(last.owner))) return undefined;
  if (!last.former?.some(isMe)) return holder;
  if (last.kind !== "take-over") return `It was taken while this site was out of contact. ${holder}`;
  return `${ownerName(last)} took it over${last.text ? `: “${last.text}”` : ""}. ${holder}`;
}

/** @param {string} id */
async function explainAbsence(id) {
  const incident = await getIncident(id).catch((error) => {
    if (!failedWith(error, 404)) throw error;
  });
  held.delete(id);
  if (!incident) return;
  const loss = lossOf(incident);
  if (loss) tell("You no longer have this incident", loss, { id: incident.id, title: titleOf(incident) });
  else if (isMe(incident.owner) && incident.state === "active") held.add(incident.id);
}

const look = paced(async () => {
  if (!following()) return;
  const active = { state: "active", order: "worst" };
  try {
    Object.assign(unowned, await listIncidents({ ...active, owned: false }, MAX_COUNTED));
    emit("status");
    const owned = await listIncidents({ ...active, owned: true }, MAX_ROWS);
    const mine = owned.items.filter((incident) => isMe(incident.owner));
    const parts = owned.items.filter((incident) => incident.displaced?.some(isMe)).length;
    for (const { id, title } of parts < partsHeld ? mine.filter(({ id }) => !held.has(id)) : []) {
      tell("An incident is yours again", "You had it before a merge, and nobody else holds it now.", { id, title });
    }
    partsHeld = parts;
    for (const id of [...held].filter((id) => !mine.some((incident) => incident.id === id))) await explainAbsence(id);
    for (const { id } of mine) held.add(id);
    saved.set(heldKey(), [...held]);
  } catch (error) {
    if (!(error instanceof ApiError)) throw error; // a banner tells of a site that does not answer
  }
}, 500);

/** @param {Model.Entry} entry */
function notice(entry) {
  if (!entry.incident || entry.result !== "granted" || isMe(entry)) return;
  if (entry.former?.some(isMe)) expectToHold(entry.incident);
  if (entry.kind === "transfer" && isMe(entry.owner)) {
    const id = entry.incident;
    getIncident(id)
      .then(titleOf, () => "Open the incident")
      .then((title) => tell("An incident was handed to you", `It comes from ${ownerName(entry)}.`, { id, title }));
  }
}

export function startWatch() {
  for (const id of saved.get(heldKey(), [])) held.add(id);
  on("entry", notice);
  on("change", look);
  setInterval(look, EVERY_MS);
}
