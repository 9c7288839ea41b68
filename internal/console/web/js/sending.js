// Sends a draft once, and finds out what became of a send that had no answer.
import { failedWith, get, newKey, post, unanswered } from "./api.js";
import { draftAddress, lookForDrafts } from "./approvals.js";
import { confirmDraft } from "./confirm.js";
import { h, patch } from "./dom.js";
import { causeOf, moment } from "./format.js";
import { on } from "./live.js";
import { confirmDone } from "./notices.js";
import { paced } from "./pace.js";
import { session } from "./session.js";
import { incidentAddress } from "./widgets.js";

/** @param {Model.Submission} submission */
const addressOf = ({ id, state, alert }) => (state === "sent" && alert ? incidentAddress(alert) : draftAddress(id));

/**
 * @param {ReturnType<typeof import("./kept.js").keptDraft>} kept
 * @param {AbortSignal} left
 */
export function createSender(kept, left) {
  const element = h("div", { class: "stack", role: "status" });
  /** @type {(...content: import("./dom.js").Content[]) => void} */
  const say = (...content) => patch(element, h("p", { class: "callout warn" }, content));
  const written = () => JSON.stringify(kept.get().values ?? {});
  let confirming = false;

  /**
   * @param {Model.Submission} submission
   * @param {boolean} same it holds what the form holds
   * @param {string} [when] it went
   */
  function settle(submission, same, when = "") {
    lookForDrafts();
    const what = submission.state === "sent" ? "Sent" : "Submitted for approval";
    if (same) {
      kept.forget();
      confirmDone(`${what}${when}.`);
      if (!left.aborted) location.assign(addressOf(submission));
      return;
    }
    kept.set({ id: newKey(), tried: undefined });
    say(
      `An earlier version of this draft was ${what.toLowerCase()} at ${moment(submission.submitted)}, without any later changes. Sending this one makes a second message. `,
      h("a", { href: addressOf(submission) }, "See what went"),
    );
    element.scrollIntoView({ block: "nearest" });
  }

  /** @returns {Promise<Model.Submission | undefined>} */
  const submitted = () =>
    get(`drafts/${kept.get().id}`).catch((error) => {
      if (!failedWith(error, 404)) throw error;
    });

  /** Returns whether the site has the draft already. */
  async function went() {
    const { id } = kept.get();
    const submission = await submitted();
    if (submission && id === kept.get().id)
      settle(submission, kept.get().tried === written(), ` at ${moment(submission.submitted)}`);
    return Boolean(submission);
  }

  const findOut = paced(async () => {
    if (!kept.get().tried || confirming || left.aborted) return;
    try {
      if (!(await went()))
        say("Your last send has not reached the site, so nothing went out. Send it again: it cannot go twice.");
    } catch (error) {
      say(`It is not known yet whether your last send went out. ${causeOf(error)}. The console keeps asking.`);
    }
  }, 1000);

  /**
   * @param {Model.Draft} draft
   * @param {Model.Composed} composed
   * @param {string} [emergency]
   */
  async function send(draft, { cap, basis }, emergency) {
    const { id, tried } = kept.get();
    // An earlier try may still arrive first, and then it is that one's text which goes out.
    const text = written();
    kept.set({ tried: !tried || tried === text ? text : "several texts" });
    try {
      /** @type {Model.Submission} */
      const submission = await post(`drafts/${id}/send`, { cap, basis, by: session.name, draft, emergency });
      settle(submission, text === written());
    } catch (error) {
      if (unanswered(error))
        throw new Error(`${causeOf(error)}, so it may or may not have gone. Send it again: it cannot go twice`);
      kept.set({ tried });
      if (!failedWith(error, 409)) throw error;
      if (!(await went())) throw new Error(`Nothing was sent. ${causeOf(error)}`);
    }
  }

  on("status", findOut, left);
  findOut();
  return {
    element,
    /** @param {Model.Draft} draft */
    async review(draft) {
      confirming = true;
      try {
        if (await went()) return;
        /** @type {Model.Composed} */
        const composed = await post("compose", draft);
        if (!left.aborted) await confirmDraft(composed, (emergency) => send(draft, composed, emergency));
      } finally {
        confirming = false;
        findOut();
      }
    },
  };
}
