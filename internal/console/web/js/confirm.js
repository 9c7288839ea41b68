// The last question before an alert goes out, or goes for approval.
import { ask, requiredInput } from "./dialog.js";
import { h, patch } from "./dom.js";
import { live } from "./live.js";
import { kindOf } from "./message.js";
import { proofWithMap } from "./proof.js";
import { button, field, quiet, state } from "./widgets.js";

/** @import { Content } from "./dom.js" */

const SLOW_MS = 3000;

/**
 * @param {Model.Composed} composed
 * @param {Parameters<typeof ask>[0] & {lead: Content}} question whose lead stands above the alert, and body below
 */
async function askAbout(composed, question) {
  const closed = new AbortController();
  const progress = h("div", { class: "progress", role: "status" });
  const delay =
    live.status?.primary === false &&
    h("p", { class: "callout warn" }, "This site is cut off. Sites that it cannot reach get this when a link is back.");
  // The focus begins at the top, or the dialog would open scrolled past what will be sent.
  const lead = h("div", { class: "lead", tabindex: -1, autofocus: true }, question.lead);
  const text = h(
    "section",
    { class: "to-send", "aria-label": "All that will be sent" },
    proofWithMap(composed, closed.signal),
  );
  await ask({
    ...question,
    look: `confirm ${question.look ?? ""}`,
    body: [lead, delay, text, question.body, progress],
    async submit(...given) {
      patch(progress, state("warn", "Sending…"));
      const slow = setTimeout(
        () => patch(progress, state("warn", "The site has not answered yet. Still trying…")),
        SLOW_MS,
      );
      try {
        await question.submit(...given);
      } finally {
        clearTimeout(slow);
        patch(progress);
      }
    },
  });
  closed.abort();
}

/**
 * An Actual alert and a drill are confirmed with different words, looks and movements, so that habit sends neither.
 * @param {Model.Composed} composed
 * @param {(values: Record<string, string>) => unknown} submit
 * @param {Content} [more] to ask for
 */
export function confirmSending(composed, submit, more) {
  const { status, scope } = composed.alert;
  const kind = kindOf(composed.alert).toLowerCase();
  if (status !== "Actual") {
    return askAbout(composed, {
      title: `${status} only: send the ${kind}?`,
      lead: quiet(`It is marked as ${status} at every site, and asks nobody to act.`),
      body: more,
      action: `Send ${status.toLowerCase()}`,
      submit,
      look: "drill",
    });
  }
  const audience = scope === "Public" ? "every site and to the public feed" : "every site";
  const word = requiredInput("confirmation", { pattern: "\\s*[Aa][Cc][Tt][Uu][Aa][Ll]\\s*", title: "The word ACTUAL" });
  return askAbout(composed, {
    title: `This is a real ${kind}`,
    lead: h("p", {}, `It goes to ${audience}, and people will act on it. It cannot be taken back.`),
    body: [more, field("Type ACTUAL to send it", word)],
    action: `Send real ${kind}`,
    submit,
    look: "actual",
  });
}

/**
 * Asks an author to send, or to ask for approval if the authority wants that.
 * @param {Model.Composed} composed
 * @param {(emergency?: string) => Promise<void>} send
 */
export async function confirmDraft(composed, send) {
  if (!composed.needsApproval) return confirmSending(composed, () => send());
  let alone = false;
  const goAlone = (/** @type {Event} */ { target }) => {
    alone = true;
    /** @type {Element} */ (target).closest("dialog")?.close();
  };
  await askAbout(composed, {
    title: "A second issuer must approve this",
    lead: quiet("Nothing goes out until someone else, at any site, approves exactly this text."),
    body: h("div", { class: "buttons" }, button("Emergency: send it alone…", goAlone)),
    action: "Ask for approval",
    submit: () => send(),
  });
  if (!alone) return;
  const reason = field(
    "Why it cannot wait for approval",
    requiredInput("emergency"),
    "This is recorded, and everyone is told.",
  );
  await confirmSending(composed, ({ emergency }) => send(emergency), reason);
}
