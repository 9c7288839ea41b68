// Shows what a CAP message says, in the reader's language.

import { h } from "./dom.js";
import { groupBy } from "./group.js";
import { languages } from "./language.js";
import { emit } from "./live.js";
import { saved } from "./storage.js";
import { button, facts, outsideLink, timeAt } from "./widgets.js";

/** A message can hold any number of parameters. */
const MAX_PARAMETERS = 50;

/** @param {Model.Info} info */
export const languageOf = (info) => info.language ?? "en-US";

/** @param {string} tag */
export function languageName(tag) {
  try {
    return new Intl.DisplayNames([tag], { type: "language" }).of(tag.split("-")[0]) ?? tag;
  } catch {
    return tag; // senders invent tags
  }
}

/**
 * The blocks that warn now or later, the worst first. An alert that is not live has only its past, so all of them.
 * @param {Model.Alert} alert
 */
export const liveBlocks = (alert) => alert.liveInfo?.map((i) => alert.info[i]) ?? alert.info;

/**
 * The blocks in the language that suits the reader best, or else in the first one's. A block stays, in its own language,
 * if none of those has its severity: nobody should miss a warning for want of a translation.
 * @param {Model.Info[]} blocks
 */
function inLanguage(blocks) {
  const offered = blocks.map(languageOf);
  const base = (/** @type {string} */ tag) => tag.toLowerCase().split("-")[0];
  const [best = offered[0]] = languages().flatMap((wanted) => [
    ...offered.filter((tag) => tag.toLowerCase() === wanted.toLowerCase()),
    ...offered.filter((tag) => base(tag) === base(wanted)),
  ]);
  const bySeverity = groupBy(blocks, (info) => info.severity);
  return blocks.filter((info) => {
    const tags = bySeverity.get(info.severity)?.map(languageOf) ?? [];
    return languageOf(info) === (tags.includes(best) ? best : tags[0]);
  });
}

/** @param {Model.Alert} alert */
export const readable = (alert) => inLanguage(liveBlocks(alert));

/** @param {Model.Alert} alert */
export function headlineOf(alert) {
  const [info] = readable(alert);
  return info?.headline || info?.event || alert.note || alert.identifier;
}

/** @param {Model.Alert} alert */
export const kindOf = (alert) =>
  alert.info.length > 0 &&
  alert.info.every((info) => info.responseType?.includes("AllClear")) &&
  alert.msgType !== "Cancel"
    ? "All-clear"
    : alert.msgType;

/** @param {Model.Alert} alert */
function languageChoice(alert) {
  const tags = [...new Set(liveBlocks(alert).map(languageOf))];
  if (tags.length < 2) return undefined;
  const names = tags.map(languageName);
  const chosen = languageOf(readable(alert)[0]);
  const options = tags.map((tag, i) => {
    const choose = () => {
      saved.set("language", tag);
      emit("redraw");
      emit("change");
    };
    const ambiguous = names.indexOf(names[i]) !== names.lastIndexOf(names[i]);
    return button(ambiguous ? tag : names[i], choose, { lang: tag, "aria-pressed": String(tag === chosen) });
  });
  return h("div", { class: "segments", role: "group", "aria-label": "Language" }, options);
}

/**
 * @param {Model.Info} info
 * @param {boolean} [over] it warned once, or never did
 */
export function block(info, over) {
  const start = info.onset ?? info.effective;
  const later = !over && Date.parse(start ?? "") > Date.now();
  const said = { lang: languageOf(info), dir: "auto" };
  const parameters = info.parameter?.slice(0, MAX_PARAMETERS) ?? [];
  return h(
    "div",
    { class: over ? "info over" : "info" },
    over && h("span", { class: "tag" }, "Not in force"),
    later && h("span", { class: "tag later" }, "Not yet in force: from ", timeAt(start)),
    h("h3", said, info.headline || info.event),
    info.instruction && h("p", { ...said, class: over ? "text" : "text instruction" }, info.instruction),
    info.description && h("p", { ...said, class: "text" }, info.description),
    facts([
      ["Event", info.event],
      ["Severity", info.severity],
      ["Urgency", info.urgency],
      ["Certainty", info.certainty],
      ["Response", info.responseType?.join(", ")],
      ["Onset", info.onset && timeAt(info.onset)],
      ["Expires", info.expires && timeAt(info.expires)],
    ]),
    facts([
      ["Area", [...new Set(info.area?.map((area) => area.areaDesc))].join("; ")],
      ["Issued by", info.senderName],
      ["Contact", info.contact],
      ["More", info.web && outsideLink(info.web)],
      ...(info.resource ?? []).map(
        ({ resourceDesc, uri }) => /** @type {[string, any]} */ ([resourceDesc, uri && outsideLink(uri)]),
      ),
    ]),
    parameters.length > 0 &&
      h("details", {}, h("summary", {}, "Parameters"), facts(parameters.map((pair) => [pair.valueName, pair.value]))),
  );
}

/**
 * @param {Model.Alert} alert
 * @param {HTMLElement[]} blocks
 */
const body = (alert, blocks) =>
  h(
    "div",
    { class: "message", "data-key": alert.id },
    languageChoice(alert),
    alert.note && h("p", { class: "text", dir: "auto" }, alert.note),
    blocks,
  );

/**
 * Only what the alert still warns of.
 * @param {Model.Alert} alert
 */
export const currentBody = (alert) =>
  body(
    alert,
    readable(alert).map((info) => block(info)),
  );

/**
 * All that the alert says, with what is not in force marked so.
 * @param {Model.Alert} alert
 */
export function messageBody(alert) {
  // A preview has no state, and the words of an ending hold although it is never live.
  const over = Boolean(alert.state) && !alert.live && ["Alert", "Update"].includes(kindOf(alert));
  const live = new Set(liveBlocks(alert));
  return body(alert, [
    ...readable(alert).map((info) => block(info, over)),
    ...inLanguage(alert.info.filter((info) => !live.has(info))).map((info) => block(info, true)),
  ]);
}
