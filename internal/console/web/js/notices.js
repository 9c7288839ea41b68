// Tells the operator what came of something. Good news fades; bad news stays until it is dismissed.
import { h } from "./dom.js";
import { icon, iconButton, incidentAddress } from "./widgets.js";

const FADE_MS = 5000;
const MAX_NOTICES = 50;

export const notices = h("div", { class: "notices", "aria-live": "polite" });

/** @param {string} text */
export function confirmDone(text) {
  const toast = h("div", { class: "notice done" }, icon("check"), h("p", {}, text));
  notices.querySelector(".done")?.remove();
  notices.prepend(toast);
  setTimeout(() => toast.remove(), FADE_MS);
}

/**
 * @param {string} headline
 * @param {string} detail
 * @param {{id: string, title: string}} [incident]
 */
export function tell(headline, detail, incident) {
  const link = incident && h("a", { href: incidentAddress(incident.id), dir: "auto" }, incident.title);
  /** @type {HTMLElement} */
  const notice = h(
    "div",
    { class: "notice", role: "alert" },
    icon("warning"),
    h("p", {}, h("strong", {}, headline), link, h("span", {}, detail)),
    iconButton("cross", "Dismiss", () => notice.remove()),
  );
  notices.prepend(notice);
  notices.children[MAX_NOTICES]?.remove();
}
