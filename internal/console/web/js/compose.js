// The page for writing an alert, an update, a cancel or an all-clear.
import { get } from "./api.js";
import { h, patch } from "./dom.js";
import { editor } from "./editor.js";
import { headlineOf } from "./message.js";
import { mayIssue, mayWrite, session } from "./session.js";
import { heading, icon, incidentAddress, quiet, statusTag } from "./widgets.js";

/** @type {Record<string, {title: string, purpose?: string}>} */
const KINDS = {
  alert: { title: "New alert" },
  update: { title: "Update", purpose: "It replaces" },
  "all-clear": { title: "All-clear", purpose: "It says that the danger is over for" },
  cancel: { title: "Cancel", purpose: "It withdraws, as sent in error," },
};

/**
 * @param {URLSearchParams} given the kind, the alert that a follow-up is of, and the draft to begin from
 * @param {AbortSignal} left
 * @returns {Page}
 */
export function composePage(given, left) {
  const of = given.get("of");
  const kind = Object.keys(KINDS).find((name) => of && name === given.get("kind")) ?? "alert";
  const { title, purpose } = KINDS[kind];
  const [context, body] = [h("div", { class: "stack" }), h("div")];
  const back = of && h("a", { class: "back", href: incidentAddress(of) }, icon("back"), "Incident");
  return {
    element: h("div", { class: "page compose" }, back, heading(title), context, body),
    every: 10_000,
    async refresh() {
      if (!mayWrite()) return patch(context, quiet("Your token can read, but not send."));
      /** @type {Model.Alert | undefined} */
      const earlier = of && purpose ? await get(`alerts/${encodeURIComponent(of)}`) : undefined;
      const from = given.get("from");
      const returned = from && !body.hasChildNodes() ? await get(`drafts/${encodeURIComponent(from)}`) : undefined;
      if (left.aborted) return;
      if (earlier && !earlier.followable && !earlier.endedBy && earlier.live) {
        return patch(
          context,
          h(
            "p",
            { class: "callout bad" },
            `Only ${earlier.sender} can follow up that alert. Go back to the incident and close it instead.`,
          ),
        );
      }
      patch(
        context,
        session.authority &&
          !mayIssue() &&
          h("p", { class: "callout warn" }, `Only an issuer can send in the name of ${session.authority.sender}.`),
        earlier &&
          quiet(
            `${purpose} “`,
            h("bdi", {}, headlineOf(earlier)),
            `”, in the name of ${earlier.sender}. `,
            statusTag(earlier.status),
          ),
        earlier?.endedBy &&
          h(
            "p",
            { class: "callout bad", role: "alert" },
            "A later message has replaced that alert, and this one would not end it. Go back to the incident and follow up the latest.",
          ),
      );
      if (!body.hasChildNodes()) body.append(editor(kind, earlier, returned, left));
    },
  };
}
