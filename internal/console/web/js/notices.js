// Tells the operator what came of something. Good news fades; bad news stays until it is dismissed, in every tab and
// across reloads.
import { newKey } from "./api.js";
import { h, patch } from "./dom.js";
import { number } from "./format.js";
import { keepingFocus } from "./press.js";
import { saved } from "./storage.js";
import { button, icon, iconButton, incidentAddress, timeAt } from "./widgets.js";

const FADE_MS = 5000;
/** Beyond this, the oldest notice gives way. */
const MAX_NOTICES = 500;
const MAX_LINES = 6;

/**
 * @typedef {object} Notice
 * @property {string} key
 * @property {string} headline
 * @property {string[]} lines
 * @property {number} [earlier] counts the lines that gave way
 * @property {string} time
 * @property {{id: string, title: string, href?: string}} [incident]
 */

const standing = h("div", { class: "standing" });
export const notices = h("div", { class: "notices", "aria-live": "polite" }, standing);

let storeName = "notices";
const kept = () => saved.get(storeName, /** @type {Notice[]} */ ([]));

/** @param {Notice[]} list */
function keep(list) {
  saved.set(storeName, list.slice(0, MAX_NOTICES));
  draw();
}

/** @param {string} key of a notice that is dismissed, or holds no longer */
export const retract = (key) => keep(kept().filter((notice) => notice.key !== key));

/** @param {Notice} notice */
const item = ({ key, headline, lines, earlier, time, incident }) =>
  h(
    "div",
    { class: "notice", role: "alert", "data-key": key, tabindex: -1 },
    icon("warning"),
    h(
      "p",
      {},
      h("strong", {}, headline),
      incident && h("a", { href: incident.href ?? incidentAddress(incident.id), dir: "auto" }, incident.title),
      lines.map((line) => h("span", {}, line)),
      h("small", {}, "Told ", timeAt(time), earlier ? `, with ${number(earlier)} more before` : ""),
    ),
    iconButton("cross", "Dismiss", () => retract(key)),
  );

function draw() {
  const list = kept();
  const dismissAll = () => keep(kept().filter(({ key }) => !list.some((shown) => shown.key === key)));
  keepingFocus(
    () => patch(standing, list.map(item), list.length > 2 && button(`Dismiss all ${number(list.length)}`, dismissAll)),
    () => standing.querySelector(".notice") ?? document.querySelector("main h1"),
  );
}

/** @param {string} operator whose notices to show, since several may share a browser */
export function startNotices(operator) {
  storeName = `notices.${operator}`;
  addEventListener("storage", (event) => event.key?.endsWith(storeName) && draw());
  draw();
}

/** @param {string} text */
export function confirmDone(text) {
  const toast = h("div", { class: "notice done" }, icon("check"), h("p", {}, text));
  notices.querySelector(".done")?.remove();
  notices.prepend(toast);
  setTimeout(() => toast.remove(), FADE_MS);
}

/**
 * @param {string} headline
 * @param {string | string[]} detail
 * @param {Notice["incident"]} [about] an incident, or what href leads to
 * @param {string} [key] notices with one key are gathered into one
 */
export function tell(headline, detail, about, key = newKey()) {
  const list = kept();
  const before = list.find((notice) => notice.key === key);
  const lines = [...new Set([...(before?.lines ?? []), ...[detail].flat()])];
  const notice = {
    key,
    headline,
    lines: lines.slice(-MAX_LINES),
    earlier: (before?.earlier ?? 0) + Math.max(0, lines.length - MAX_LINES),
    time: new Date().toISOString(),
    incident: about && { id: about.id, title: about.title, href: about.href },
  };
  keep([notice, ...list.filter((other) => other !== before)]);
}
