// Shows what was handed to the operator until they acknowledge it. The sites keep that, so it follows them to any browser.
import { ApiError, failedWith, get, getIncident, post } from "./api.js";
import { h, patch } from "./dom.js";
import { causeOf, number, ownerName, plural, titleOf } from "./format.js";
import { on } from "./live.js";
import { notices, tell } from "./notices.js";
import { paced } from "./pace.js";
import { keepingFocus } from "./press.js";
import { mayWrite, session } from "./session.js";
import { saved } from "./storage.js";
import { button, icon, incidentAddress, timeAt } from "./widgets.js";

const EVERY_MS = 15_000;
const MAX_NAMED = 5;
const MAX_REMEMBERED = 500;
const INCIDENT = "incident/";

const box = h("div", { class: "standing" });
/** @type {Model.HandOver[]} */
let waiting = [];
/** @type {Map<string, string>} by object */
let titles = new Map();

/** The browser remembers too, since a network with a site of the first release cannot. */
const seenKey = () => `acknowledged.${session.site}.${session.name}`;
const seen = () => saved.get(seenKey(), /** @type {string[]} */ ([]));
const unseen = () => waiting.filter(({ op }) => !seen().includes(op));

/** @param {Model.HandOver[]} list */
async function acknowledge(list) {
  try {
    for (const { op } of list) {
      if (mayWrite()) {
        await post("handovers/acknowledge", { op, by: session.name }).catch((error) => {
          if (!failedWith(error, 409) && !failedWith(error, 404)) throw error;
        });
      }
      saved.set(seenKey(), [op, ...seen()].slice(0, MAX_REMEMBERED));
    }
  } catch (error) {
    tell("The hand-over is not acknowledged", causeOf(error), undefined, "acknowledge");
  }
  draw();
}

/** @param {string} object */
const named = (object) =>
  object.startsWith(INCIDENT)
    ? h("a", { href: incidentAddress(object.slice(INCIDENT.length)), dir: "auto" }, titles.get(object) ?? object)
    : h("span", { dir: "auto" }, object);

/** @param {string[]} objects */
function headline(objects) {
  const incidents = objects.every((object) => object.startsWith(INCIDENT));
  if (objects.length === 1) return `${incidents ? "An incident" : "Something"} was handed to you`;
  return `${plural(objects.length, incidents ? "incident" : "item")} were handed to you`;
}

/** @param {Model.HandOver} handOver */
function item(handOver) {
  const { op, reason, time } = handOver;
  const objects = handOver.objects ?? [];
  return h(
    "div",
    { class: "notice", role: "alert", "data-key": op, tabindex: -1 },
    icon("warning"),
    h(
      "p",
      {},
      h("strong", {}, headline(objects)),
      objects.slice(0, MAX_NAMED).map(named),
      objects.length > MAX_NAMED && h("a", { href: "#/?view=mine" }, `And ${number(objects.length - MAX_NAMED)} more`),
      h("span", {}, `From ${ownerName(handOver)}${reason ? `: “${reason}”` : "."}`),
      h("small", {}, "Handed over ", timeAt(time)),
    ),
    button("Acknowledge", () => acknowledge([handOver])),
  );
}

function draw() {
  const list = unseen();
  const all = list.length > 2 && button(`Acknowledge all ${number(list.length)}`, () => acknowledge(list));
  // An empty box would leave a gap among the notices.
  if (list.length > 0 && !box.isConnected) notices.append(box);
  keepingFocus(
    () => patch(box, list.map(item), all),
    () => box.querySelector(".notice") ?? document.querySelector("main h1"),
  );
  if (list.length === 0) box.remove();
}

/** @param {string} object */
const titleFor = async (object) =>
  titles.get(object) ?? (await getIncident(object.slice(INCIDENT.length)).then(titleOf, () => undefined));

const look = paced(async () => {
  try {
    /** @type {Model.HandOvers} */
    const answer = await get("handovers", { by: session.name });
    waiting = answer.handovers ?? [];
    const fresh = new Map();
    for (const object of unseen().flatMap(({ objects }) => (objects ?? []).slice(0, MAX_NAMED))) {
      if (object.startsWith(INCIDENT)) fresh.set(object, await titleFor(object));
    }
    titles = fresh;
    draw();
  } catch (error) {
    if (!(error instanceof ApiError)) throw error; // a banner tells of a site that does not answer
  }
}, 500);

export function startHanded() {
  on("entry", (/** @type {Model.Entry} */ { kind }) => (kind === "transfer" || waiting.length > 0) && look());
  on("gap", look);
  setInterval(look, EVERY_MS);
  look();
}
