// Watches, on every page, for drafts that wait for approval, for what became of the operator's own, and for emergencies.
import { ApiError, get } from "./api.js";
import { ownerName } from "./format.js";
import { emit, following, on } from "./live.js";
import { headlineOf } from "./message.js";
import { retract, tell } from "./notices.js";
import { paced } from "./pace.js";
import { isMe, mayIssue, session } from "./session.js";
import { saved } from "./storage.js";

/** A draft lapses without an event. */
const EVERY_MS = 15_000;
/** A browser that has not been here before is not told of older emergencies. */
const RECENT_MS = 24 * 3_600_000;

export const approvals = { waiting: 0 };

/** @param {string} id */
export const draftAddress = (id) => `#/drafts/${encodeURIComponent(id)}`;

/**
 * @param {Model.Submission} draft
 * @returns {[string, string] | undefined} a headline and its detail
 */
function newsOf(draft) {
  const { state, decidedBy, reason } = draft;
  if (state === "waiting") {
    return mayIssue() && !isMe(draft) ? ["A draft waits for approval", `${ownerName(draft)} wrote it.`] : undefined;
  }
  if (Date.now() - Date.parse(draft.submitted) > RECENT_MS) return undefined;
  if (draft.emergency) return ["An alert was sent without approval", `${ownerName(draft)} gave the reason: ${reason}`];
  if (!isMe(draft)) return undefined;
  if (state === "rejected") return ["Your draft was rejected", `${decidedBy}: ${reason ?? "no reason given"}`];
  if (state === "lapsed") return ["Your draft lapsed", "Nothing was sent."];
  return state === "sent" && decidedBy ? ["Your draft was sent", `${decidedBy} approved it.`] : undefined;
}

export const lookForDrafts = paced(async () => {
  if (!following()) return;
  try {
    /** @type {Model.Submission[]} */
    const drafts = (await get("drafts")).drafts ?? [];
    const store = `drafts-told.${session.site}.${session.name}`;
    const told = new Map(saved.get(store, /** @type {[string, string][]} */ ([])));
    for (const draft of drafts.filter(({ id, state }) => told.get(id) !== state)) {
      retract(`draft ${draft.id}`);
      const news = newsOf(draft);
      const about = { id: draft.id, title: headlineOf(draft.message.alert), href: draftAddress(draft.id) };
      if (news) tell(...news, about, `draft ${draft.id}`);
    }
    saved.set(
      store,
      drafts.map(({ id, state }) => [id, state]),
    );
    approvals.waiting = drafts.filter(({ state }) => state === "waiting").length;
    emit("status");
  } catch (error) {
    if (!(error instanceof ApiError)) throw error; // a banner tells of a site that does not answer
  }
}, 500);

export function startApprovals() {
  on("entry", lookForDrafts);
  on("gap", lookForDrafts);
  setInterval(lookForDrafts, EVERY_MS);
  lookForDrafts();
}
