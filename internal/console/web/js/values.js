// Turns what the form holds into a draft, and a draft or an earlier alert into what the form holds.
import { languageOf } from "./message.js";
import { session } from "./session.js";

/** @typedef {Record<string, string>} Values by the names of the form's controls */
/** @typedef {{field: "places" | "areasOf", name: string, label: string}} Picked an area that the site looks up */

/** What each language says for itself. */
export const WORDS = /** @type {const} */ (["event", "headline", "description", "instruction", "area"]);
const TEXTS = /** @type {const} */ ([
  "sender",
  "status",
  "scope",
  "restriction",
  "category",
  "severity",
  "urgency",
  "certainty",
  "expires",
  "web",
  "profile",
]);
/** These have one item on each line. */
const LISTS = /** @type {const} */ (["circles", "polygons", "geocodes", "eventCodes", "parameters", "response"]);
/** A template's blank, as the site reads it. */
export const BLANK = /\{[\p{L}\p{N}_][\p{L}\p{N}\p{M}_ -]*\}/gu;
const UNIT_MS = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

/** @type {(name: string, column: number) => string} the name of a control in one language's column */
export const inColumn = (name, column) => (column === 0 ? name : `${name}-${column}`);

/** @param {Values} values */
export function columnsOf(values) {
  const columns = [0];
  while (inColumn("language", columns.length) in values) columns.push(columns.length);
  return columns;
}

/** @type {(json: string | undefined) => any[]} */
export const itemsOf = (json) => JSON.parse(json || "[]");

/**
 * A time, or a duration from now, as a datetime-local control holds it.
 * @param {string} [time]
 */
function localTime(time = "") {
  const parts = /^([\d.]+[smhd])+$/.test(time) ? [...time.matchAll(/([\d.]+)([smhd])/g)] : [];
  const after = parts.reduce((sum, [, count, unit]) => sum + Number(count) * Reflect.get(UNIT_MS, unit), 0);
  const at = new Date(parts.length > 0 ? Date.now() + after : time);
  if (Number.isNaN(at.getTime())) return "";
  return new Date(at.getTime() - at.getTimezoneOffset() * 60_000).toISOString().slice(0, 16);
}

/**
 * What a form begins with. An update begins with the earlier words, so that the operator edits and need not retype them.
 * @param {string} kind
 * @param {Model.Alert} [earlier]
 * @returns {Values}
 */
export function startOf(kind, earlier) {
  const tags = earlier ? [...new Set(earlier.info.map(languageOf))] : (session.authority?.languages ?? []);
  /** @type {Values} */
  const values = Object.fromEntries(tags.map((tag, column) => [inColumn("language", column), tag]));
  if (!earlier) return { ...values, expires: "24h", category: "Met", scope: "Public" };
  if (kind !== "update") return values;
  for (const [column, tag] of tags.entries()) {
    const info = earlier.info.find((block) => languageOf(block) === tag);
    for (const name of WORDS) if (name !== "area") values[inColumn(name, column)] = info?.[name] ?? "";
  }
  const [first] = earlier.info;
  const pairs = (/** @type {Model.Pair[]} */ list = []) => list.map((p) => `${p.valueName}=${p.value}`).join("\n");
  return {
    ...values,
    addAreas: "on",
    response: first?.responseType?.toSorted().join("\n") ?? "",
    eventCodes: pairs(first?.eventCode),
    parameters: pairs(first?.parameter),
    web: first?.web ?? "",
    onset: localTime(first?.onset),
  };
}

/**
 * Of a follow-up, only what was changed is sent, since the rest would overwrite the earlier alert's other blocks.
 * @param {Values} values
 * @param {string} kind
 * @param {Model.Alert} [earlier]
 * @returns {Model.Draft}
 */
export function draftOf(values, kind, earlier) {
  const start = earlier ? startOf(kind, earlier) : {};
  const plain = (text = "") => text.replaceAll("\r", "").trim();
  const changed = (/** @type {string} */ name) =>
    plain(values[name]) === plain(start[name]) ? "" : plain(values[name]);
  const emptied = (/** @type {string} */ name) => Boolean(plain(start[name])) && !plain(values[name]);
  const [first, ...others] = columnsOf(values).map((column) => ({
    ...Object.fromEntries(WORDS.map((name) => [name, changed(inColumn(name, column))])),
    language: plain(values[inColumn("language", column)]),
    clear: WORDS.filter((name) => name !== "event" && emptied(inColumn(name, column))),
  }));
  /** @type {(field: Picked["field"]) => string[]} */
  const picked = (field) => itemsOf(values.picked).flatMap((area) => (area.field === field ? area.name : []));
  const lines = (/** @type {string} */ name) => changed(name).split("\n").map(plain).filter(Boolean);
  return {
    ...Object.fromEntries([...TEXTS.map((name) => [name, changed(name)]), ...LISTS.map((name) => [name, lines(name)])]),
    ...first,
    kind,
    of: earlier?.id,
    by: session.name,
    translations: others.filter((words) => words.clear.length > 0 || WORDS.some((name) => Reflect.get(words, name))),
    clear: [
      ...first.clear,
      ...[...LISTS, "web", "onset"].filter(emptied),
      ...(values.dropAttachments ? ["attachments"] : []),
    ],
    onset: changed("onset") && new Date(values.onset).toISOString(),
    places: picked("places"),
    areasOf: picked("areasOf"),
    addAreas: Boolean(values.addAreas),
    attachments: itemsOf(values.attachments),
  };
}

/**
 * Lays a template, or a draft that was not sent, over what the form begins with.
 * @param {Model.Draft} draft
 * @param {Values} start
 * @returns {Values}
 */
export function valuesFrom(draft, start) {
  const values = { ...start };
  const tags = columnsOf(start).flatMap((column) => start[inColumn("language", column)] ?? []);
  for (const words of [draft, ...(draft.translations ?? [])]) {
    const tag = words.language ?? tags[0] ?? "";
    if (!tags.includes(tag)) tags.push(tag);
    const column = tags.indexOf(tag);
    values[inColumn("language", column)] = tag;
    for (const name of words.clear ?? []) values[inColumn(name, column)] = "";
    for (const name of WORDS) if (words[name]) values[inColumn(name, column)] = words[name];
  }
  for (const name of TEXTS) if (draft[name]) values[name] = draft[name];
  for (const name of LISTS) if (draft[name]) values[name] = draft[name].join("\n");
  if (draft.onset) values.onset = localTime(draft.onset);
  const picked = (/** @type {Picked["field"]} */ field) =>
    (draft[field] ?? []).map((name) => ({ field, name, label: name }));
  return {
    ...values,
    picked: JSON.stringify([...picked("places"), ...picked("areasOf")]),
    attachments: JSON.stringify(draft.attachments ?? []),
    addAreas: draft.addAreas ? "on" : "",
    dropAttachments: draft.clear?.includes("attachments") ? "on" : "",
  };
}
