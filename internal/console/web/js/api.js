// Calls the site's API. Addresses are relative, so the console also works under a proxy's prefix.

const TIMEOUT_MS = 15_000;
/** A search gives up after this many pages, however few of them held a match. */
const MAX_PAGES = 50;
/** The longest list that the console asks for. */
export const MAX_ROWS = 1000;

/** @typedef {Record<string, string | number | boolean | undefined>} Query */

export class ApiError extends Error {
  /**
   * @param {number} status 0 if the site did not answer
   * @param {any} body
   */
  constructor(status, body) {
    super(body?.error ?? (status ? `the site answered with status ${status}` : "the site did not answer"));
    this.status = status;
    this.body = body;
  }
}

/**
 * @param {unknown} error
 * @param {number} status
 */
export const failedWith = (error, status) => error instanceof ApiError && error.status === status;

/** @param {Query} query empty values are left out */
export function queryString(query) {
  const given = Object.entries(query).filter(([, value]) => value !== undefined && value !== "");
  return given.length > 0 ? `?${new URLSearchParams(given.map(([name, value]) => [name, String(value)]))}` : "";
}

/**
 * @param {string} path
 * @param {RequestInit} request
 * @returns {Promise<any>}
 */
async function call(path, request) {
  let response, text;
  try {
    response = await fetch(`v1/${path}`, { cache: "no-store", signal: AbortSignal.timeout(TIMEOUT_MS), ...request });
    text = await response.text();
  } catch {
    throw new ApiError(0, null);
  }
  let body = null;
  try {
    if (text) body = JSON.parse(text);
  } catch {
    throw new ApiError(response.ok ? 0 : response.status, null); // a proxy's page
  }
  if (!response.ok) throw new ApiError(response.status, body);
  return body;
}

/**
 * @param {string} path
 * @param {Query} [query]
 * @param {RequestInit} [request]
 */
export const get = (path, query = {}, request = {}) => call(path + queryString(query), request);

/**
 * @param {string} path
 * @param {object} body
 */
export const post = (path, body) =>
  call(path, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) });

/**
 * Sending the same document twice stores it once, so a failed send is safe to repeat.
 * @param {string} cap
 * @returns {Promise<{alerts: {id: string}[]}>}
 */
export const sendAlert = (cap) =>
  call("alerts", { method: "POST", headers: { "Content-Type": "application/xml" }, body: cap });

/**
 * Reads pages until it has enough, since a filtered page can be short before the end.
 * @param {Query} query
 * @param {number} limit
 * @param {"incidents" | "features"} field
 */
async function collect(query, limit, field) {
  const items = [];
  let after = "";
  for (let pages = 0; pages < MAX_PAGES; pages++) {
    const page = await get("incidents", { ...query, brief: true, limit: limit - items.length, after });
    items.push(...(page[field] ?? []));
    after = page.next;
    if (!after || items.length >= limit) break;
  }
  return { items, more: Boolean(after) };
}

/**
 * @param {Query} query
 * @param {number} limit
 * @returns {Promise<{items: Model.Incident[], more: boolean}>}
 */
export const listIncidents = (query, limit) => collect(query, limit, "incidents");

/**
 * @param {Query} query
 * @param {number} limit
 * @returns {Promise<Model.Feature[]>}
 */
export const listShapes = async (query, limit) =>
  (await collect({ ...query, format: "geojson" }, limit, "features")).items;

/**
 * @param {string} id
 * @returns {Promise<Model.IncidentDetail>}
 */
export const getIncident = (id) => get(`incidents/${encodeURIComponent(id)}`);
