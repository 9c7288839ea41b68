// The form in which an operator writes an alert or a follow-up. Its controls are named after the fields of a draft.
import { areaPicker } from "./areas.js";
import { attachmentList } from "./attachments.js";
import { fill, folded, line, lines, tick, together, valuesOf } from "./controls.js";
import { h } from "./dom.js";
import { SEVERITIES } from "./format.js";
import { languageOf } from "./message.js";
import { choice, field } from "./widgets.js";
import { wordColumns } from "./words.js";

const STATUSES = { Actual: "Real: people will act on it", Exercise: "A drill", Test: "A technical test" };
const CATEGORIES = "Met Geo Safety Security Rescue Fire Health Env Transport Infra CBRNE Other".split(" ");
/** In the order of the alphabet, as startOf gives an earlier alert's. */
const RESPONSES = "Assess Avoid Evacuate Execute Monitor None Prepare Shelter".split(" ");
const LIFETIMES = [1, 3, 6, 12, 24, 48, 72].map((hours) => [`${hours}h`, `in ${hours} h`]);
const PROFILES = [
  ["", "The authority’s"],
  ["ipaws", "IPAWS"],
  ["cap-cp", "CAP-CP"],
  ["cap-au", "CAP-AU"],
];

/** @type {(update: boolean) => string[][]} */
const asBefore = (update) => (update ? [["", "As before"]] : []);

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
    field("Expires", choice({ name: "expires" }, [...asBefore(update), ...LIFETIMES])),
  );
}

/** @param {boolean} update */
const place = (update) => [
  areaPicker(),
  update && tick("addAreas", "Keep the earlier areas beside any that I add"),
  folded(
    "Coordinates and geocodes, or draw on the map",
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
    field("Geocodes", lines("geocodes", 2, "SAME=006113"), "One on each line: NAME=VALUE."),
    h("input", { type: "hidden", name: "unfinished" }),
  ),
];

/** @param {Model.Alert} [earlier] */
const extras = (earlier) =>
  folded(
    "Response, onset, link and attachments",
    h(
      "fieldset",
      { class: "ticks" },
      h("legend", {}, "Response type"),
      RESPONSES.map((type) => tick("response", type, type)),
    ),
    together(
      field("Onset, in your local time", line("onset", { type: "datetime-local", max: "9999-12-31T23:59" })),
      field("Link", line("web", { placeholder: "https://" })),
    ),
    attachmentList(),
    earlier?.info.some((info) => info.resource) &&
      tick("dropAttachments", "Leave out the earlier attachments. New ones replace them in any case."),
  );

/** @param {boolean} update */
const rarities = (update) =>
  folded(
    "Category, audience and codes",
    together(
      field("Category", choice({ name: "category" }, [...asBefore(update), ...CATEGORIES])),
      field("Scope", choice({ name: "scope" }, [...asBefore(update), "Public", "Restricted"])),
      field("Profile to check", choice({ name: "profile" }, PROFILES)),
    ),
    field("Who may see it, if it is Restricted", line("restriction")),
    field("Event codes", lines("eventCodes", 2, "SAME=FLW"), "One on each line: NAME=VALUE."),
    field("Parameters", lines("parameters", 2), "One on each line: NAME=VALUE."),
    h("input", { type: "hidden", name: "sender" }),
  );

/**
 * @param {string} kind
 * @param {Model.Alert} [earlier] the alert to follow up
 */
export function draftForm(kind, earlier) {
  const form = h("form", { class: "draft" });
  const update = kind === "update";
  const words = wordColumns(kind, new Set(earlier?.info.map(languageOf)).size, () => valuesOf(form));
  const fields =
    !earlier || update
      ? [!earlier && statusChoice(), grades(update), words.element, place(update), extras(earlier), rarities(update)]
      : words.element;
  form.append(h("div", {}, fields));
  // A browser cannot point at a fault that is folded away.
  form.addEventListener(
    "invalid",
    ({ target }) => /** @type {Element} */ (target).closest("details")?.setAttribute("open", ""),
    true,
  );
  return {
    form,
    /** @param {import("./values.js").Values} values */
    load(values) {
      words.show(values);
      fill(form, values);
      // An inherited "Evacuate" must not hide under new words.
      if (values.response) form.querySelector("details:has([name=response])")?.setAttribute("open", "");
    },
  };
}
