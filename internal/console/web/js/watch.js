// Watches, on every page, for incidents that need an owner and for what happens to the operator's own.
// It compares states and does not count on events, so it also tells what happened while the browser was closed.
import { ApiError, failedWith, getIncident, listIncidents, MAX_ROWS } from "./api.js";
import { titleOf } from "./format.js";
import { emit, following, on } from "./live.js";
import { isDecision, lossOf, newsOf } from "./news.js";
import { tell } from "./notices.js";
import { paced } from "./pace.js";
import { isMe, session } from "./session.js";
import { saved } from "./storage.js";

/** Alerts expire without an event. */
const EVERY_MS = 15_000;
const MAX_COUNTED = 99;
/** Of the operator's ended and closed incidents, the latest are still watched, since they can come back. */
const MAX_RESTING = 50;

/** The worst active incidents that nobody has. */
export const unowned = { items: /** @type {Model.Incident[]} */ ([]), more: false };

/** @typedef {{resting?: boolean, count?: number, known?: import("./news.js").Known}} Watched */

const watchedKey = () => `watched.${session.site}.${session.name}`;

/** The incidents that were the operator's when last seen. Each use reads them anew, since tabs take turns to watch. */
const watched = () => new Map(saved.get(watchedKey(), /** @type {[string, Watched][]} */ ([])));

/**
 * @param {string} id
 * @param {Watched} [record] undefined ends the watch
 */
function remember(id, record) {
  const all = watched();
  all.delete(id);
  if (record) all.set(id, record);
  const resting = [...all].filter(([, { resting }]) => resting);
  for (const [old] of resting.slice(0, -MAX_RESTING)) all.delete(old);
  saved.set(watchedKey(), [...all]);
}

/** @type {Set<string>} watched incidents that may have changed in ways that a list does not show */
const stirred = new Set();

/** How many merged incidents, led by others, the operator held a part of. A split or a release gives such a part back. */
let partsHeld = 0;

/** @param {string} id an incident that has become the operator's */
export function expectToHold(id) {
  if (!watched().has(id)) remember(id, {});
}

/** @param {string} id */
async function examine(id) {
  const incident = await getIncident(id).catch((error) => {
    if (!failedWith(error, 404)) throw error;
  });
  const record = watched().get(id);
  if (!record || !incident) return remember(id);
  const { owner, state, count } = incident;
  if (incident.id !== id) {
    remember(id);
    if (watched().get(incident.id)?.known) return void stirred.add(incident.id); // two of the operator's have merged
  }
  const { news, known } = newsOf(incident, record.known);
  for (const { key, headline, lines, rings } of news) {
    tell(headline, lines, { id: incident.id, title: titleOf(incident) }, key);
    if (rings) emit("reopened");
  }
  const mine = isMe(owner) || (state === "closed" && !owner && lossOf(incident));
  remember(incident.id, mine ? { resting: state !== "active", count, known } : undefined);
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
    for (const { id, title } of parts < partsHeld ? mine.filter(({ id }) => !watched().has(id)) : []) {
      tell("An incident is yours again", "You had it before a merge, and nobody else holds it now.", { id, title });
    }
    partsHeld = parts;
    for (const { id } of mine) expectToHold(id);
    const listed = new Map([...unowned.items, ...owned.items].map((incident) => [incident.id, incident]));
    for (const [id, { resting, count }] of watched()) {
      const now = listed.get(id);
      const changed = resting ? now : !now || !isMe(now.owner) || now.count !== count;
      if (!stirred.delete(id) && !changed) continue;
      await examine(id).catch((error) => {
        stirred.add(id);
        throw error;
      });
    }
  } catch (error) {
    if (!(error instanceof ApiError)) throw error; // a banner tells of a site that does not answer
  }
}, 500);

function stirAll() {
  for (const id of watched().keys()) stirred.add(id);
}

/** @param {Model.Entry} entry */
function notice(entry) {
  if (!entry.incident) return;
  // A merge or a split changes IDs, so the entry may name another incident.
  if (entry.kind === "merge" || entry.kind === "split") stirAll();
  else if (isDecision(entry)) stirred.add(entry.incident);
  if (entry.result !== "granted" || isMe(entry)) return;
  if (entry.former?.some(isMe)) {
    expectToHold(entry.incident);
    stirred.add(entry.incident);
  }
}

export function startWatch() {
  // The first release kept only IDs, under this name.
  const formerKey = `held.${session.site}.${session.name}`;
  for (const id of saved.get(formerKey, [])) expectToHold(id);
  saved.set(formerKey, undefined);
  stirAll();
  on("entry", notice);
  on("gap", stirAll);
  on("change", look);
  setInterval(() => {
    if (unowned.more) stirAll(); // one that has reopened may be beyond those counted
    look();
  }, EVERY_MS);
}
