// The incidents that were kept apart from one, each with the reason.
import { h } from "./dom.js";
import { capitalised, titleOf } from "./format.js";
import { ownership, selectAll } from "./rows.js";
import { card, incidentAddress, severityBadge } from "./widgets.js";

/**
 * @param {Model.RelatedIncident} other
 * @param {Model.IncidentDetail} incident
 */
const item = (other, incident) =>
  h(
    "li",
    { "data-key": other.id },
    h(
      "div",
      {},
      h("a", { href: incidentAddress(other.id), dir: "auto" }, titleOf(other)),
      h(
        "p",
        { class: "row-facts" },
        other.state === "active" ? severityBadge(other.severity) : h("span", { class: "tag" }, other.state),
        other.within && h("span", {}, "Within this area"),
        other.id === incident.under && h("span", {}, "Covers this area"),
        h("span", { dir: "auto" }, other.area),
      ),
      h("small", {}, capitalised(other.reason)),
    ),
    h("div", { class: "row-owner" }, ownership(other)),
  );

/** @param {Model.IncidentDetail} incident */
export function relatedCard(incident) {
  const relations = incident.relations ?? [];
  return (
    relations.length > 0 &&
    card(
      "Related incidents",
      h("div", { class: "buttons" }, selectAll([incident, ...relations.filter(({ within }) => within)])),
      h(
        "ul",
        { class: "related" },
        relations.map((other) => item(other, incident)),
      ),
    )
  );
}
