// Shows all that a composed alert will say. Its author and whoever approves it see the same.
import { h } from "./dom.js";
import { capitalised, plural } from "./format.js";
import { groupBy } from "./group.js";
import { createMap } from "./map.js";
import { block, languageName, languageOf } from "./message.js";
import { facts, severityBadge, statusTag } from "./widgets.js";

/** @param {Model.Composed} composed */
export function shapesOf({ alert, geometry }) {
  const severity = alert.severity ?? "Unknown";
  const key = JSON.stringify([geometry, severity]);
  return geometry ? [{ key, geometry: /** @type {GeoJSON.Geometry} */ (geometry), severity }] : [];
}

/** @param {Model.Composed} composed */
const objections = ({ cautions = [], problems = [] }) => [
  cautions.map((text) => h("p", { class: "callout warn" }, capitalised(text))),
  problems.map(({ level, message }) =>
    h("p", { class: level === "error" ? "callout bad" : "callout warn" }, `Profile ${level}: ${message}`),
  ),
];

/** @param {Model.Change} change */
const changeItem = ({ field, language, before, after }) =>
  h(
    "li",
    {},
    h(
      "b",
      {},
      capitalised(field.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`)),
      language && ` (${language})`,
    ),
    before && h("del", { dir: "auto" }, h("span", { class: "unseen" }, "was "), before),
    h("ins", { dir: "auto" }, h("span", { class: "unseen" }, "becomes "), after || "(empty)"),
  );

/** @param {Model.Pair[] | undefined} list */
const pairs = (list) => list?.map(({ valueName, value }) => `${valueName}=${value}`).join(", ");

/**
 * What the incident's page leaves out of a block.
 * @param {Model.Info} info
 */
function particulars(info) {
  const areas = info.area ?? [];
  const polygons = areas.flatMap((area) => area.polygon ?? []).length;
  const circles = areas.flatMap((area) => area.circle ?? []).map(({ radius }) => `a circle of radius ${radius} km`);
  return facts([
    ["Shapes", [...(polygons > 0 ? [plural(polygons, "polygon")] : []), ...circles].join(", ")],
    ["Geocodes", pairs(areas.flatMap((area) => area.geocode ?? []))],
    ["Category", info.category?.join(", ")],
    ["Event codes", pairs(info.eventCode)],
    ["Audience", info.audience],
    [
      "Attached",
      info.resource
        ?.filter(({ uri }) => !uri)
        .map(({ resourceDesc }) => resourceDesc)
        .join("; "),
    ],
  ]);
}

/**
 * @param {Model.Composed} composed
 * @param {HTMLElement} [map]
 */
export function proof(composed, map) {
  const { alert, cap, changes } = composed;
  const audience = alert.restriction ?? alert.addresses?.join(", ") ?? "";
  const languages = [...groupBy(alert.info, languageOf)].map(([tag, blocks]) =>
    h(
      "section",
      { class: "message", "data-key": tag, "aria-label": tag },
      h("p", { class: "quiet" }, `${languageName(tag)} (${tag})`),
      blocks.map((info) => [block(info), particulars(info)]),
    ),
  );
  return h(
    "div",
    { class: "proof" },
    h(
      "p",
      { class: "row-facts" },
      alert.severity && severityBadge(alert.severity),
      statusTag(alert.status),
      h("span", {}, `${alert.scope}, from ${alert.sender}`),
      alert.signed && h("span", { class: "tag" }, "Signed"),
    ),
    alert.scope !== "Public" &&
      h("p", { class: "callout warn" }, `${alert.scope}: it stays out of the public feed. ${audience}`),
    objections(composed),
    changes?.length
      ? h("section", { class: "changes" }, h("h3", {}, "What changes"), h("ul", {}, changes.map(changeItem)))
      : undefined,
    alert.note && h("p", { class: "text", dir: "auto" }, `Note: ${alert.note}`),
    h("div", { class: "languages" }, languages),
    map,
    h("details", {}, h("summary", {}, "CAP"), h("pre", { tabindex: 0 }, cap)),
  );
}

/**
 * @param {Model.Composed} composed
 * @param {AbortSignal} left
 */
export function proofWithMap(composed, left) {
  if (!composed.geometry)
    return proof(composed, h("p", { class: "callout" }, "It has no shape that this site can draw."));
  const map = createMap(left, 12);
  map.show(shapesOf(composed));
  return proof(composed, map.element);
}
