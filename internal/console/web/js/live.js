// Follows the site: its status by polling, and its events by a stream that resumes where it broke off.
import { failedWith, get, queryString } from "./api.js";
import { paced, sleep } from "./pace.js";
import { saved } from "./storage.js";

const STATUS_EVERY_MS = 2000;
const STATUS_TIMEOUT_MS = 8000;
/** The site pings every 5 s. */
const SILENCE_MS = 12_000;
const RETRY_MS = 1000;

export const live = {
  /** @type {Model.Status | undefined} */
  status: undefined,
  /** When the site last answered. */
  heard: Date.now(),
  /** The site does not answer, so what is shown may be out of date. */
  lost: false,
};

/**
 * status: live has changed. change: the site's data may have. redraw: something in this browser has.
 * entry: an event other than an alert. signed-out: the site no longer accepts the cookie.
 * gap: events were missed. reopened: an incident of the operator's was.
 * @typedef {"status" | "change" | "redraw" | "entry" | "signed-out" | "gap" | "reopened"} Topic
 */

const bus = new EventTarget();

/**
 * @param {Topic} topic
 * @param {(detail: any) => unknown} listener
 * @param {AbortSignal} [signal] ends the subscription
 */
export function on(topic, listener, signal) {
  bus.addEventListener(topic, (event) => listener(/** @type {CustomEvent} */ (event).detail), { signal });
}

/**
 * @param {Topic} topic
 * @param {unknown} [detail]
 */
export const emit = (topic, detail) => bus.dispatchEvent(new CustomEvent(topic, { detail }));

const tab = Math.random();
let cursor = "";
let connection = new AbortController();

/**
 * A browser opens only six connections to a site, so of its hidden tabs only the one that was last in view follows it.
 * The others catch up when they are shown.
 */
export const following = () => !document.hidden || saved.get("front-tab", tab) === tab;

function takeTurn() {
  if (!following()) return connection.abort();
  saved.set("front-tab", tab);
  emit("change");
  checkStatus();
}

const checkStatus = paced(async () => {
  if (!following()) return;
  const wasLost = live.lost;
  try {
    /** @type {Model.Status} */
    const status = await get("status", {}, { signal: AbortSignal.timeout(STATUS_TIMEOUT_MS) });
    // The cursor also moves if a proxy holds the stream back, and the page then stays live by polling.
    const moved = status.cursor !== live.status?.cursor;
    Object.assign(live, { status, heard: Date.now(), lost: false });
    cursor ||= status.cursor;
    if (moved || wasLost) emit("change");
  } catch (error) {
    live.lost = true;
    if (failedWith(error, 401)) emit("signed-out");
  }
  emit("status");
}, 250);

/** @param {string} block one server-sent event */
function receive(block) {
  const fields = Object.fromEntries([...block.matchAll(/^(\w+): ?([^\n]*)/gm)].map((match) => match.slice(1)));
  cursor = fields.id ?? cursor;
  if (!fields.event || fields.event === "ping") return;
  if (fields.event === "gap") emit("gap");
  else if (fields.event !== "alert") emit("entry", JSON.parse(fields.data));
  if (fields.event === "view" || fields.event === "contact") checkStatus();
  emit("change");
}

async function readStream() {
  connection = new AbortController();
  const watch = () => setTimeout(() => connection.abort(), SILENCE_MS);
  let watchdog = watch();
  try {
    const response = await fetch(`v1/events${queryString({ after: cursor })}`, {
      cache: "no-store",
      signal: connection.signal,
    });
    if (response.status === 400) cursor = ""; // the site was restored and does not know it
    if (!response.ok || !response.body) return;
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    let rest = "";
    for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
      clearTimeout(watchdog);
      watchdog = watch();
      const blocks = (rest + chunk.value).split("\n\n");
      rest = blocks.pop() ?? "";
      blocks.forEach(receive);
    }
  } catch {
    // Whether the site is lost is for the status to say.
  } finally {
    clearTimeout(watchdog);
    connection.abort();
  }
}

/** Follows the site for as long as the page is open. */
export async function follow() {
  document.addEventListener("visibilitychange", takeTurn);
  addEventListener(
    "storage",
    (event) => event.key?.endsWith("front-tab") && (document.hidden || !event.newValue) && takeTurn(),
  );
  addEventListener("pagehide", () => {
    // A closing tab passes its turn on, and must not take it back as it is hidden.
    document.removeEventListener("visibilitychange", takeTurn);
    if (saved.get("front-tab", 0) === tab) saved.set("front-tab", undefined);
  });
  addEventListener("pageshow", (event) => event.persisted && location.reload());
  setInterval(checkStatus, STATUS_EVERY_MS);
  takeTurn();
  for (;;) {
    const due = following() && cursor && !live.lost;
    if (due) {
      await readStream();
      checkStatus();
    }
    await sleep(due ? RETRY_MS : RETRY_MS / 10);
  }
}
