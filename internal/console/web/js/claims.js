// Selects, releases and hands over incidents, and follows each request until the sites have decided it.
import { ApiError, failedWith, get, newKey, post, unanswered } from "./api.js";
import { causeOf, ownerName, plural, titleOf } from "./format.js";
import { emit, live } from "./live.js";
import { confirmDone, tell } from "./notices.js";
import { sleep } from "./pace.js";
import { session } from "./session.js";
import { inTab } from "./storage.js";
import { expectToHold } from "./watch.js";

const POLL_MS = 500;
/** After this long, the operator may no longer be there to take the incident. */
const RENEW_FOR_MS = 10 * 60_000;

/** The site takes no more incidents in one request. */
export const MAX_CLAIMED = 100;

const KINDS = {
  select: { route: "select", name: "Select", done: "You have" },
  takeOver: { route: "select", name: "Take-over", done: "You took over" },
  release: { route: "deselect", name: "Release", done: "You released" },
  handOver: { route: "transfer", name: "Hand-over", done: "You handed over" },
};

/**
 * A request about the incident with this ID and title, and any others with it: all of them, or none.
 * @typedef {{kind: keyof typeof KINDS, id: string, title: string, others?: string[], made: number, op?: string}} Claim
 * @typedef {Pick<Model.Incident, "id" | "title" | "alerts">} Subject
 */

/** @param {Claim} claim */
const idsOf = ({ id, others = [] }) => [id, ...others];

/** @type {Set<Claim>} */
const undecided = new Set();

function changed() {
  inTab.set("claims", [...undecided]);
  emit("redraw");
}

/**
 * Names this tab's undecided request about an incident, if there is one.
 * @param {Subject} incident
 */
export function pendingOn(incident) {
  const claim = [...undecided].find((one) =>
    idsOf(one).some((id) => id === incident.id || incident.alerts?.includes(id)),
  );
  return claim && `${KINDS[claim.kind].name} pending`;
}

/**
 * @param {Claim["kind"]} kind
 * @param {Subject | Subject[]} subject
 * @param {object} [details] further fields of the request
 */
export function claim(kind, subject, details = {}) {
  const [incident, ...others] = [subject].flat();
  if ([incident, ...others].some(pendingOn)) return;
  const wish = {
    kind,
    id: incident.id,
    title: titleOf(incident),
    others: others.map(({ id }) => id),
    made: Date.now(),
  };
  settle(wish, send(wish, details));
}

/**
 * @param {Claim} claim
 * @param {object} [details]
 * @returns {Promise<Model.Outcome>}
 */
function send(claim, details) {
  const request = { objects: idsOf(claim).map((id) => `incident/${id}`), by: session.name, timeout: "3s", ...details };
  const key = newKey();
  const attempt = () => post(KINDS[claim.kind].route, request, key);
  // If only the answer was lost, the repeat brings it.
  return attempt()
    .catch((error) => (unanswered(error) ? sleep(POLL_MS).then(attempt) : Promise.reject(error)))
    .catch(outcomeOfError);
}

/**
 * A site that is cut off drops a request that times out. Only a select is made again: it can take nothing from anyone,
 * whoever has the incident by then.
 * @param {Claim} claim
 */
const renewable = ({ kind, made }) => kind === "select" && Date.now() - made < RENEW_FOR_MS;

/** Takes up the requests that were undecided when the page was last loaded. */
export function resumeClaims() {
  for (const claim of inTab.get("claims", /** @type {Claim[]} */ ([]))) {
    if (claim.op) settle(claim, { result: "pending", op: claim.op });
    else if (renewable(claim)) settle(claim, { result: "void" });
    else settle(claim, { result: "unknown", error: "The page was left before the site answered" });
  }
}

/**
 * @param {Claim} claim
 * @param {Model.Outcome} outcome pending or void
 * @returns {Promise<Model.Outcome>}
 */
async function pursue(claim, outcome) {
  if (outcome.result === "void") {
    if (!live.status?.primary || live.lost) return outcome;
    claim.op = undefined;
    changed();
    return send(claim);
  }
  return get(`operations/${encodeURIComponent(claim.op ?? "")}`).catch((error) =>
    failedWith(error, 404) ? { result: "unknown", error: "The site no longer remembers the request" } : outcome,
  );
}

/**
 * @param {Claim} claim
 * @param {Model.Outcome | Promise<Model.Outcome>} answer
 */
async function settle(claim, answer) {
  undecided.add(claim);
  changed();
  let outcome = await answer;
  while (outcome.result === "pending" || (outcome.result === "void" && renewable(claim))) {
    if (outcome.op && outcome.op !== claim.op) {
      claim.op = outcome.op;
      changed();
    }
    await sleep(POLL_MS);
    outcome = { warning: outcome.warning, ...(await pursue(claim, outcome)) };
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
function announce(claim, { result, owner, error, warning }) {
  const { name, done, route } = KINDS[claim.kind];
  const others = claim.others?.length ?? 0;
  if (result === "granted" && warning) {
    tell("Check who has it now", `${warning}.`, claim);
  } else if (result === "granted" || result === "released") {
    if (route === "select") idsOf(claim).forEach(expectToHold);
    confirmDone(`${done} “${claim.title}”${others > 0 ? ` and ${plural(others, "other incident")}` : ""}.`);
  } else if (result === "refused" && owner && others > 0) {
    tell(`${name} refused`, `${ownerName(owner)} has one of the ${others + 1}, so none was selected.`, claim);
  } else if (result === "refused" && owner) {
    tell(`${name} refused`, `${ownerName(owner)} has it.`, claim);
  } else if (result === "unknown") {
    tell(`${name} not confirmed`, `${error}. Check who has the incident before you act on it.`, claim);
  } else {
    tell(
      `${name} did not take effect`,
      error ? causeOf(error) : "No majority of sites agreed in time. Try again.",
      claim,
    );
  }
}
