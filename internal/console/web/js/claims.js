// Selects, releases and hands over incidents, and follows each request until the sites have decided it.
import { ApiError, failedWith, get, post } from "./api.js";
import { causeOf, ownerName, titleOf } from "./format.js";
import { emit } from "./live.js";
import { confirmDone, tell } from "./notices.js";
import { sleep } from "./pace.js";
import { session } from "./session.js";
import { inTab } from "./storage.js";
import { expectToHold } from "./watch.js";

const POLL_MS = 500;

const KINDS = {
  select: { route: "select", name: "Select", done: "You have" },
  takeOver: { route: "select", name: "Take-over", done: "You took over" },
  release: { route: "deselect", name: "Release", done: "You released" },
  handOver: { route: "transfer", name: "Hand-over", done: "You handed over" },
};

/** @typedef {{kind: keyof typeof KINDS, id: string, title: string, op?: string}} Claim */

/** @type {Set<Claim>} */
const undecided = new Set();

function changed() {
  inTab.set(
    "claims",
    [...undecided].filter((claim) => claim.op),
  );
  emit("redraw");
}

/**
 * Names this tab's undecided request about an incident, if there is one.
 * @param {Model.Incident} incident
 */
export function pendingOn(incident) {
  const claim = [...undecided].find(({ id }) => id === incident.id || incident.alerts?.includes(id));
  return claim && `${KINDS[claim.kind].name} pending`;
}

/**
 * @param {Claim["kind"]} kind
 * @param {Model.Incident} incident
 * @param {object} [details] further fields of the request
 */
export function claim(kind, incident, details = {}) {
  if (pendingOn(incident)) return;
  const request = { objects: [`incident/${incident.id}`], by: session.name, timeout: "1s", ...details };
  settle({ kind, id: incident.id, title: titleOf(incident) }, post(KINDS[kind].route, request));
}

/** Takes up the requests that were undecided when the page was last loaded. */
export function resumeClaims() {
  for (const claim of inTab.get("claims", /** @type {Claim[]} */ ([]))) {
    settle(claim, Promise.resolve({ result: "pending", op: claim.op }));
  }
}

/**
 * @param {Claim} claim
 * @param {Promise<Model.Outcome>} answer
 */
async function settle(claim, answer) {
  undecided.add(claim);
  changed();
  let outcome = await answer.catch(outcomeOfError);
  claim.op = outcome.op;
  changed();
  while (outcome.result === "pending") {
    await sleep(POLL_MS);
    outcome = await get(`operations/${encodeURIComponent(claim.op ?? "")}`).catch((error) =>
      failedWith(error, 404) ? { result: "unknown", error: "The site no longer remembers the request" } : outcome,
    );
  }
  undecided.delete(claim);
  announce(claim, outcome);
  changed();
  emit("change");
}

/**
 * @param {unknown} error
 * @returns {Model.Outcome}
 */
function outcomeOfError(error) {
  if (error instanceof ApiError && error.body?.result) return error.body;
  return { result: error instanceof ApiError && error.body ? "failed" : "unknown", error: causeOf(error) };
}

/**
 * @param {Claim} claim
 * @param {Model.Outcome} outcome
 */
function announce(claim, { result, owner, error }) {
  const { name, done, route } = KINDS[claim.kind];
  if (result === "granted" || result === "released") {
    if (route === "select") expectToHold(claim.id);
    confirmDone(`${done} “${claim.title}”.`);
  } else if (result === "refused" && owner) {
    tell(`${name} refused`, `${ownerName(owner)} has it.`, claim);
  } else if (result === "unknown") {
    tell(`${name} not confirmed`, `${error}. Check who has the incident before you act on it.`, claim);
  } else {
    tell(`${name} did not take effect`, error ? causeOf(error) : "Try again.", claim);
  }
}
