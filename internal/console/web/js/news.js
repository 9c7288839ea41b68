// Works out what an owner has not yet been told about an incident, from how it stood when they last were.
import { inWords, number, ownerName, plural } from "./format.js";
import { liveBlocks, readable } from "./message.js";
import { isMe } from "./session.js";

/** An outline must reach this many degrees, about a kilometre, beyond all earlier ones to have grown. */
const GROWTH = 0.01;
const MAX_NAMED = 5;
const MAX_REMEMBERED = 1000;

/**
 * @typedef {object} Known
 * @property {string[]} decisions the events of merges, splits, closes and reopenings
 * @property {string[]} warnings
 * @property {string[]} places
 * @property {number[]} [extent] west, south, east and north of all its areas so far
 * @property {boolean} [reopened]
 */

/** @typedef {{key: string, headline: string, lines: string[], rings?: boolean}} News */

/** @type {Record<string, string>} */
const DECIDED = { merge: "merged", split: "split", close: "closed", reopen: "reopened" };

/** @param {Model.Entry} entry */
export const isDecision = ({ kind }) => Object.hasOwn(DECIDED, kind);

/** @param {Model.Info[]} blocks */
const placesOf = (blocks) =>
  blocks
    .flatMap((info) => info.area ?? [])
    .flatMap(({ areaDesc }) => areaDesc.split(";").map((place) => place.trim()))
    .filter(Boolean);

/**
 * @param {GeoJSON.Geometry | undefined} geometry
 * @param {number[]} [box] to extend
 * @returns {number[] | undefined}
 */
function extentOf(geometry, box) {
  if (!geometry) return box;
  if (geometry.type === "GeometryCollection") return geometry.geometries.reduce((all, g) => extentOf(g, all), box);
  const numbers = /** @type {number[]} */ (geometry.coordinates.flat(3));
  for (let i = 0; i < numbers.length; i += 2) {
    const [x, y] = [numbers[i], numbers[i + 1]];
    box = box ? [Math.min(box[0], x), Math.min(box[1], y), Math.max(box[2], x), Math.max(box[3], y)] : [x, y, x, y];
  }
  return box;
}

/** @param {Model.Entry} entry */
const grantsToMe = (entry) => entry.result === "granted" && isMe(entry.owner);

/**
 * How the incident stood when it became the operator's, for a browser that has not looked at it since.
 * @param {Model.IncidentDetail} incident
 * @returns {Known}
 */
function whenGranted({ timeline, messages, warnings }) {
  const since = timeline.findLastIndex(grantsToMe) + 1 || timeline.length;
  const later = new Set(timeline.slice(since).map((entry) => (entry.kind === "alert" ? entry.id : undefined)));
  const laterIn = (/** @type {string} */ id) => messages.filter((a) => a.warning === id && later.has(a.id)).length;
  return {
    decisions: timeline
      .slice(0, since)
      .filter(isDecision)
      .map((entry) => entry.event),
    warnings: (warnings ?? []).filter(({ id, count }) => count > laterIn(id)).map(({ id }) => id),
    places: placesOf(messages.filter(({ id }) => !later.has(id)).flatMap((alert) => alert.info)),
    reopened: !timeline.slice(since).some(({ kind }) => kind === "close"),
  };
}

/**
 * Says how the operator lost an incident, unless they still have it or gave it up themselves.
 * @param {Model.IncidentDetail} incident
 */
export function lossOf(incident) {
  const { owner, timeline } = incident;
  if (isMe(owner)) return undefined;
  const holder = owner ? `${ownerName(owner)} has it now.` : "Nobody has it now.";
  const merged = `It was merged with another incident. ${holder}`;
  if (incident.displaced?.some(isMe)) return merged;
  const at = timeline.findLastIndex(
    (entry) =>
      ["granted", "released"].includes(entry.result ?? "") && [entry, entry.owner, ...(entry.former ?? [])].some(isMe),
  );
  const last = timeline[at];
  if (!last || (isMe(last) && !isMe(last.owner))) return undefined;
  if (!last.former?.some(isMe)) {
    if (incident.reopened) return `A new alert reopened it. ${holder}`;
    return owner && timeline.slice(at).some(({ kind }) => kind === "merge") ? merged : holder;
  }
  if (last.kind !== "take-over") return `It was taken while this site was out of contact. ${holder}`;
  // The site settles who owns a merged incident by a take-over, with this reason.
  if (last.text?.startsWith("chosen as the owner in a merge")) return merged;
  return `${ownerName(last)} took it over${last.text ? `: “${last.text}”` : ""}. ${holder}`;
}

/** @param {string[]} names */
const some = (names) =>
  inWords(
    names.length > MAX_NAMED ? [...names.slice(0, MAX_NAMED), `${number(names.length - MAX_NAMED)} more`] : names,
  );

/**
 * @param {Model.IncidentDetail} incident
 * @param {Known} known
 */
function spread(incident, known) {
  const warnings = (incident.warnings ?? []).filter(({ id }) => !known.warnings.includes(id));
  const named = placesOf(incident.messages.flatMap((alert) => (alert.live ? readable(alert) : [])));
  const places = [...new Set(named)].filter((place) => !known.places.includes(place));
  const lines = warnings.map(({ severity, title }) => `New warning, ${severity}: ${title}`).reverse();
  if (places.length > 0)
    lines.push(`${places.length > 1 ? plural(places.length, "new place") : "New place"}: ${some(places)}`);
  const grown = extentOf(incident.geometry, known.extent)?.some(
    (edge, i) => known.extent && Math.abs(edge - known.extent[i]) > GROWTH,
  );
  return lines.length === 0 && grown ? ["Its area has grown."] : lines;
}

/**
 * @param {string[]} old
 * @param {string[]} fresh
 */
const together = (old, fresh) => [...new Set([...fresh, ...old])].slice(0, MAX_REMEMBERED);

/**
 * @param {Model.IncidentDetail} incident one that is, or was last, the operator's
 * @param {Known} [known]
 * @returns {{news: News[], known: Known}}
 */
export function newsOf(incident, known = whenGranted(incident)) {
  const { id, owner, reopened } = incident;
  const decisions = incident.timeline.filter((entry) => isDecision(entry) && !known.decisions.includes(entry.event));
  const loss = lossOf(incident);
  const stillMine = isMe(owner) || (!owner && loss !== undefined);
  /** @type {News[]} */
  const news = [];
  for (const entry of stillMine ? decisions.filter((entry) => !isMe(entry)) : []) {
    const done = DECIDED[entry.kind];
    news.push({
      key: `${entry.kind} ${id}`,
      headline: `Your incident was ${done}`,
      lines: [`${ownerName(entry)} ${done} it${entry.text ? `: “${entry.text}”` : "."}`],
      rings: entry.kind === "reopen",
    });
  }
  const closedSince = decisions.some(({ kind }) => kind === "close");
  if (reopened && (!known.reopened || closedSince) && (stillMine || loss)) {
    const now = isMe(owner) ? "You have it." : owner ? `${ownerName(owner)} has it now.` : "It needs an owner again.";
    const lines = [`A new alert came after it was closed. ${now}`];
    news.push({ key: `reopened ${id}`, headline: "Your incident was reopened", lines, rings: true });
  } else if (loss && (owner || incident.state !== "closed")) {
    news.push({ key: `lost ${id}`, headline: "You no longer have this incident", lines: [loss] });
  }
  // Whoever merges has just chosen what comes in.
  const mergedByMe = decisions.some((entry) => entry.kind === "merge" && isMe(entry));
  const lines = isMe(owner) && !mergedByMe ? spread(incident, known) : [];
  if (lines.length > 0) news.push({ key: `spread ${id}`, headline: "Your incident has spread", lines });

  return {
    news,
    known: {
      decisions: together(
        known.decisions,
        decisions.map((entry) => entry.event),
      ),
      warnings: together(known.warnings, incident.warnings?.map((warning) => warning.id) ?? []),
      places: together(known.places, placesOf(incident.messages.flatMap((a) => (a.live ? liveBlocks(a) : [])))),
      extent: extentOf(incident.geometry, known.extent),
      reopened,
    },
  };
}
