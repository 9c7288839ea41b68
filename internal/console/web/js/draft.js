// The form in which an operator writes an alert or a follow-up. Its controls are named after the fields of a draft.
import { h } from "./dom.js";
import { SEVERITIES } from "./format.js";
import { readable } from "./message.js";
import { choice, field } from "./widgets.js";

const STATUSES = { Actual: "Real: people will act on it", Exercise: "A drill", Test: "A technical test" };
const CATEGORIES = "Met Geo Safety Security Rescue Fire Health Env Transport Infra CBRNE Other".split(" ");
const LIFETIMES = [1, 3, 6, 12, 24, 48, 72].map((hours) => [`${hours}h`, `in ${hours} h`]);
/** What an update starts from, so that the operator edits the words and need not retype them. */
const WORDS = /** @type {const} */ (["headline", "description", "instruction"]);

/** @typedef {Record<string, string>} Values */

/** @type {(name: string, attributes?: import("./dom.js").Attributes) => HTMLInputElement} */
const line = (name, attributes = {}) => h("input", { name, autocomplete: "off", dir: "auto", ...attributes });

/** @type {(name: string, rows: number, placeholder?: string) => HTMLTextAreaElement} */
const lines = (name, rows, placeholder) => h("textarea", { name, rows, placeholder, dir: "auto" });

/** @param {import("./dom.js").Content[]} fields */
const together = (...fields) => h("div", { class: "fields" }, fields);

// Neither mistake is safe, a drill sent as real or a warning sent as a drill, so nothing is chosen at first.
const statusChoice = () =>
  h(
    "fieldset",
    { class: "statuses" },
    h("legend", {}, "Status"),
    Object.entries(STATUSES).map(([value, meaning]) =>
      h(
        "label",
        {},
        h("input", { type: "radio", name: "status", value, required: true }),
        h("span", {}, h("b", {}, value), h("small", {}, meaning)),
      ),
    ),
  );

/** @param {boolean} update */
function grades(update) {
  const open = ["", update ? "As before" : "Unknown"];
  return together(
    field(
      "Severity",
      choice({ name: "severity", required: !update }, [update ? open : ["", "Choose…"], ...SEVERITIES]),
    ),
    field("Urgency", choice({ name: "urgency" }, [open, "Immediate", "Expected", "Future", "Past"])),
    field("Certainty", choice({ name: "certainty" }, [open, "Observed", "Likely", "Possible", "Unlikely"])),
    field(
      "Expires",
      update ? choice({ name: "expires" }, [open, ...LIFETIMES]) : choice({ name: "expires" }, LIFETIMES, "24h"),
    ),
  );
}

/** @param {string} placeholder what an empty headline becomes */
const words = (placeholder) => [
  field("Headline", line("headline", { placeholder })),
  field("Description", lines("description", 3)),
  field("Instruction: what people should do", lines("instruction", 3)),
];

/** @param {boolean} update */
const place = (update) => [
  field("Area", line("area", { placeholder: update && "As before" })),
  h(
    "details",
    {},
    h("summary", {}, "Coordinates, or draw on the map"),
    field(
      "Circles",
      lines("circles", 2, "52.71,-2.75 3"),
      "One on each line: latitude,longitude and the radius in km.",
    ),
    field(
      "Polygons",
      lines("polygons", 2, "52.71,-2.78 52.72,-2.73 52.69,-2.74"),
      "One on each line: three corners or more.",
    ),
  ),
];

const rarities = () =>
  h(
    "details",
    {},
    h("summary", {}, "Category, audience and language"),
    together(
      field("Category", choice({ name: "category" }, CATEGORIES)),
      field("Scope", choice({ name: "scope" }, ["Public", "Restricted"])),
      field("Language", line("language", { placeholder: "en-US" })),
    ),
  );

/** @param {Model.Alert} earlier */
function languageChoice(earlier) {
  const tags = [...new Set(earlier.info.map((info) => info.language ?? "en-US"))];
  const hint = "Your words replace those of this language only. Check the others in the preview.";
  return tags.length > 1 && field("Language", choice({ name: "language" }, tags, readable(earlier)[0].language), hint);
}

/**
 * @param {HTMLFormElement} form
 * @param {Values} values
 */
export function fillForm(form, values) {
  for (const [name, value] of Object.entries(values)) Reflect.set(form.elements.namedItem(name) ?? {}, "value", value);
}

/** @param {HTMLFormElement} form */
export const valuesOf = (form) => /** @type {Values} */ (Object.fromEntries(new FormData(form)));

/**
 * @param {Model.Alert} earlier
 * @param {string} [language]
 * @returns {Values}
 */
function wordsOf(earlier, language) {
  const info = earlier.info.find((block) => block.language === language) ?? earlier.info[0];
  return Object.fromEntries(WORDS.map((name) => [name, info?.[name] ?? ""]));
}

/**
 * @param {string} kind
 * @param {Model.Alert} [earlier] the alert to follow up
 */
export function draftForm(kind, earlier) {
  const form = h("form", { class: "draft" });
  const event = field("Event", line("event", { required: true, placeholder: "Flood" }));
  const automatic = "Made from the event and the area";
  if (!earlier) {
    form.append(h("div", {}, statusChoice(), event, grades(false), words(automatic), place(false), rarities()));
  } else if (kind === "update") {
    form.append(
      h(
        "div",
        {},
        earlier.info.length === 0 && event,
        grades(true),
        languageChoice(earlier),
        words("As before"),
        place(true),
      ),
    );
    const prefill = () => fillForm(form, wordsOf(earlier, valuesOf(form).language));
    form.querySelector("[name=language]")?.addEventListener("input", prefill);
    prefill();
  } else {
    form.append(h("div", {}, languageChoice(earlier), words(automatic)));
  }
  return form;
}

/**
 * The request for POST /v1/compose.
 * @param {Values} values
 * @param {Model.Alert} [earlier]
 * @param {string} [kind]
 */
export function draftOf({ circles = "", polygons = "", ...values }, earlier, kind) {
  // Words that were left alone are not sent, since they would overwrite those of the language's other blocks.
  const before = earlier && kind === "update" ? wordsOf(earlier, values.language) : {};
  const changed = Object.entries(values).filter(([name, value]) => value !== before[name]);
  const listed = (/** @type {string} */ text) => text.split("\n").filter((shape) => shape.trim());
  return {
    ...Object.fromEntries(changed),
    kind,
    of: earlier?.id,
    circles: listed(circles),
    polygons: listed(polygons),
  };
}
