// Shows what a CAP message says, in the reader's language.
import { h } from "./dom.js";
import { emit } from "./live.js";
import { saved } from "./storage.js";
import { button, facts, outsideLink, timeAt } from "./widgets.js";

/** A message can hold any number of parameters. */
const MAX_PARAMETERS = 50;

/** @param {Model.Info} info */
const languageOf = (info) => info.language ?? "en-US";

/** @param {string} tag */
function languageName(tag) {
  try {
    return new Intl.DisplayNames([tag], { type: "language" }).of(tag.split("-")[0]) ?? tag;
  } catch {
    return tag; // senders invent tags
  }
}

/**
 * The blocks in the language that suits the reader best, or else in the message's first.
 * @param {Model.Alert} alert
 */
export function readable(alert) {
  const offered = alert.info.map(languageOf);
  const base = (/** @type {string} */ tag) => tag.toLowerCase().split("-")[0];
  const matches = [saved.get("language", ""), ...navigator.languages].flatMap((wanted) => [
    ...offered.filter((tag) => tag.toLowerCase() === wanted.toLowerCase()),
    ...offered.filter((tag) => base(tag) === base(wanted)),
  ]);
  return alert.info.filter((info) => languageOf(info) === (matches[0] ?? offered[0]));
}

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
  const tags = [...new Set(alert.info.map(languageOf))];
  if (tags.length < 2) return undefined;
  const names = tags.map(languageName);
  const chosen = languageOf(readable(alert)[0]);
  const options = tags.map((tag, i) => {
    const choose = () => {
      saved.set("language", tag);
      emit("redraw");
    };
    const ambiguous = names.indexOf(names[i]) !== names.lastIndexOf(names[i]);
    return button(ambiguous ? tag : names[i], choose, { lang: tag, "aria-pressed": String(tag === chosen) });
  });
  return h("div", { class: "segments", role: "group", "aria-label": "Language" }, options);
}

/** @param {Model.Info} info */
function block(info) {
  const said = { lang: languageOf(info), dir: "auto" };
  const parameters = info.parameter?.slice(0, MAX_PARAMETERS) ?? [];
  return h(
    "div",
    { class: "info" },
    h("h3", said, info.headline || info.event),
    info.instruction && h("p", { ...said, class: "text instruction" }, info.instruction),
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
      ["Area", info.area?.map((area) => area.areaDesc).join("; ")],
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

/** @param {Model.Alert} alert */
export const messageBody = (alert) =>
  h(
    "div",
    { class: "message", "data-key": alert.id },
    languageChoice(alert),
    alert.note && h("p", { class: "text", dir: "auto" }, alert.note),
    readable(alert).map(block),
  );
