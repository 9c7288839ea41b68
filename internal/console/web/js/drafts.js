// The drafts that wait for a second issuer, and the page on which one is approved or rejected.
import { get, post, queryString } from "./api.js";
import { draftAddress, lookForDrafts } from "./approvals.js";
import { confirmSending } from "./confirm.js";
import { ask, requiredInput } from "./dialog.js";
import { h, patch } from "./dom.js";
import { ownerName } from "./format.js";
import { emit } from "./live.js";
import { headlineOf, kindOf } from "./message.js";
import { confirmDone } from "./notices.js";
import { proofWithMap } from "./proof.js";
import { isMe, mayIssue, mayWrite, session } from "./session.js";
import {
  button,
  card,
  field,
  heading,
  icon,
  incidentAddress,
  quiet,
  severityBadge,
  state,
  statusTag,
  table,
  timeAt,
} from "./widgets.js";

/** @param {Model.Submission} draft */
function standing({ state: now, emergency, decidedBy, reason }) {
  if (now === "waiting") return state("warn", "Waits for approval");
  if (now === "sent" && emergency) return state("bad", `Sent without approval: ${reason}`);
  if (now === "sent") return state("good", decidedBy ? `Approved by ${decidedBy}, and sent` : "Sent");
  if (now === "rejected") return state("bad", `Rejected by ${decidedBy}`, reason && `: ${reason}`);
  return state("quiet", now === "lapsed" ? "Lapsed" : "Withdrawn", reason && `: ${reason}`);
}

/** @param {Model.Submission[]} drafts */
const listed = (drafts) =>
  table(
    ["Draft", "Kind", "Written by", "State"],
    drafts.map((draft) => {
      const { alert } = draft.message;
      const cells = [
        h("a", { href: draftAddress(draft.id), dir: "auto" }, headlineOf(alert)),
        h(
          "span",
          { class: "row-facts" },
          kindOf(alert),
          alert.severity && severityBadge(alert.severity),
          statusTag(alert.status),
        ),
        [ownerName(draft), ", ", timeAt(draft.submitted)],
        standing(draft),
      ];
      return { key: draft.id, cells };
    }),
  );

/** @returns {Page} */
export function draftsPage() {
  const body = h("div", { class: "stack" });
  return {
    element: h("div", { class: "page stack" }, heading("Drafts"), body),
    every: 10_000,
    async refresh() {
      /** @type {Model.Submission[]} */
      const drafts = (await get("drafts")).drafts ?? [];
      const waiting = drafts.filter((draft) => draft.state === "waiting");
      const recent = drafts.filter((draft) => draft.state !== "waiting");
      patch(
        body,
        card("Waiting for approval", waiting.length > 0 ? listed(waiting) : quiet("No draft waits.")),
        recent.length > 0 && card("Recent", listed(recent)),
      );
    },
  };
}

/** @param {Model.Submission} draft as the page shows it */
function actions(draft) {
  /** @type {(verb: string, done: string, reason?: string) => Promise<void>} */
  const decide = async (verb, done, reason) => {
    await post(`drafts/${encodeURIComponent(draft.id)}/${verb}`, { digest: draft.digest, by: session.name, reason });
    confirmDone(done);
    emit("change");
    lookForDrafts();
  };
  const approve = () => confirmSending(draft.message, () => decide("approve", "Approved and sent."));
  const reject = () =>
    ask({
      title: "Reject the draft",
      body: field("Reason", requiredInput("reason"), `${draft.by} is told, and can edit it.`),
      action: "Reject draft",
      submit: ({ reason }) => decide("reject", "Rejected.", reason),
    });
  const withdraw = () =>
    ask({
      title: "Withdraw the draft",
      body: quiet("You can then edit it and ask again, or send it alone in an emergency."),
      action: "Withdraw draft",
      submit: () => decide("withdraw", "Withdrawn."),
    });
  if (draft.alert && draft.state === "sent")
    return h("a", { class: "button", href: incidentAddress(draft.alert) }, "Open its incident");
  if (!mayWrite()) return undefined;
  if (draft.state !== "waiting") {
    const query = queryString({ kind: draft.draft?.kind, of: draft.draft?.of, from: draft.id });
    return draft.draft && h("a", { class: "button", href: `#/compose${query}` }, "Edit as a new draft");
  }
  if (!isMe(draft) && !mayIssue()) return quiet("Only an issuer can approve it.");
  return isMe(draft)
    ? button("Withdraw…", withdraw)
    : [button("Approve…", approve, { class: "primary" }), button("Reject…", reject)];
}

/**
 * @param {string} id
 * @param {AbortSignal} left
 * @returns {Page}
 */
export function draftPage(id, left) {
  const [top, text] = [h("div", { class: "spread", role: "status" }), h("div")];
  const back = h("a", { class: "back", href: "#/drafts" }, icon("back"), "Drafts");
  let shown = "";
  return {
    element: h("div", { class: "page stack" }, back, heading("Draft"), top, text),
    every: 10_000,
    async refresh() {
      /** @type {Model.Submission} */
      const draft = await get(`drafts/${id}`);
      if (left.aborted) return;
      patch(
        top,
        h(
          "div",
          {},
          standing(draft),
          quiet(`${kindOf(draft.message.alert)} by ${ownerName(draft)}, `, timeAt(draft.submitted)),
        ),
        h("div", { class: "buttons" }, actions(draft)),
      );
      if (draft.digest !== shown) text.replaceChildren(card("The message", proofWithMap(draft.message, left)));
      shown = draft.digest;
    },
  };
}
