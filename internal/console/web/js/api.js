// Calls the site's API. Addresses are relative, so the console also works under a proxy's prefix.
import { languages } from "./language.js";
import { inTab } from "./storage.js";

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
  // The site never asks the console for Basic, which would raise the browser's own prompt.
  const headers = { "X-Requested-With": "console", Prefer: "handling=strict", ...request.headers };
  let response, text;
  try {
    response = await fetch(`v1/${path}`, {
      cache: "no-store",
      signal: AbortSignal.timeout(TIMEOUT_MS),
      ...request,
      headers,
    });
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

/** crypto.randomUUID is missing on a page that is served without TLS. */
export const newKey = () => [...crypto.getRandomValues(new Uint32Array(4))].map((part) => part.toString(36)).join("-");

/**
 * @param {string} path
 * @param {object} body
 * @param {string} [key] the site takes a repeat with the same key as the same write
 */
export const post = (path, body, key = newKey()) =>
  call(path, {
    method: "POST",
    headers: { "Content-Type": "application/json", "Idempotency-Key": key },
    body: JSON.stringify(body),
  });

/**
 * @param {string} path
 * @param {object} body
 */
export const put = (path, body) =>
  call(path, { method: "PUT", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) });

/** @param {string} path */
export const remove = (path) => call(path, { method: "DELETE" });

/**
 * Whether a write that failed may have been stored all the same. An error without a body is a proxy's.
 * @param {unknown} error
 */
export const unanswered = (error) => error instanceof ApiError && (!error.body || error.status >= 502);

/**
 * Returns a post for one form. While a write is unanswered, sending the same again uses the same key.
 * @param {string} [name] under which the key outlives a reload
 */
export function writer(name) {
  /** @type {{request?: string, key?: string} | undefined} */
  let open = name ? inTab.get(name, {}) : undefined;
  const keep = (/** @type {typeof open} */ write) => {
    open = write;
    if (name) inTab.set(name, write);
  };
  return async (/** @type {string} */ path, /** @type {object} */ body) => {
    const request = JSON.stringify([path, body]);
    if (open?.request !== request) keep({ request, key: newKey() });
    try {
      const answer = await post(path, body, open?.key);
      keep(undefined);
      return answer;
    } catch (error) {
      if (!unanswered(error)) keep(undefined);
      throw error;
    }
  };
}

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
    const page = await get("incidents", {
      ...query,
      lang: languages().join(),
      brief: true,
      limit: limit - items.length,
      after,
    });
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
export const getIncident = (id) => get(`incidents/${encodeURIComponent(id)}`, { lang: languages().join() });
