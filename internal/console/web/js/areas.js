// Finds an alert's areas by name, among the site's places, incidents and gauges.
import { get, listIncidents } from "./api.js";
import { chips } from "./controls.js";
import { h, patch } from "./dom.js";
import { causeOf, number, titleOf } from "./format.js";
import { paced } from "./pace.js";
import { button, field, quiet } from "./widgets.js";

/** @import { Picked } from "./values.js" */

/** Of each kind. */
const MAX_FOUND = 6;

/** @param {string} text */
async function find(text) {
  const [{ places, total }, incidents, { sensors }] = await Promise.all([
    /** @type {Promise<Model.Places>} */ (get("places", { text, limit: MAX_FOUND })),
    listIncidents({ state: "active", order: "worst", text }, MAX_FOUND),
    /** @type {Promise<Model.Sensors>} */ (get("sensors", { text, limit: MAX_FOUND + 1, history: "false" })),
  ]);
  const gauges = (sensors ?? []).filter(({ site }) => site);
  /** @type {(field: Picked["field"], name: string, label: string) => Picked} */
  const area = (field, name, label) => ({ field, name, label });
  return {
    found: [
      ...(places ?? []).map(({ scheme, code, name }) =>
        area("places", `${scheme}=${code}`, `${name} (${scheme} ${code})`),
      ),
      ...incidents.items.map((incident) =>
        area("areasOf", `incident/${incident.id}`, `Incident: ${titleOf(incident)}`),
      ),
      ...gauges
        .slice(0, MAX_FOUND)
        .map(({ rule, sensor }) => area("areasOf", `sensor/${rule}/${sensor}`, `Gauge: ${sensor} (${rule})`)),
    ],
    more: total > MAX_FOUND || incidents.more || gauges.length > MAX_FOUND,
  };
}

export function areaPicker() {
  const picked = chips("picked", (/** @type {Picked} */ area) => area.label);
  const search = h("input", { type: "search", autocomplete: "off", placeholder: "A name or a code" });
  const offered = h("div", { class: "found" });
  const outcome = h("div", { role: "status" });

  /** @param {Picked} area */
  function pick(area) {
    picked.add(area);
    search.value = "";
    patch(offered);
    patch(outcome);
    search.focus();
  }

  const look = paced(async () => {
    const text = search.value.trim();
    try {
      const { found, more } = text ? await find(text) : { found: [], more: false };
      if (text !== search.value.trim()) return;
      patch(
        offered,
        found.map((area) => button(area.label, () => pick(area), { "data-key": area.name })),
      );
      const count =
        found.length > 0
          ? `${number(found.length)} found${more ? ", and more: keep typing" : ""}.`
          : "Nothing has that name.";
      patch(outcome, text && quiet(count));
    } catch (error) {
      patch(outcome, h("p", { class: "problem" }, causeOf(error)));
    }
  }, 200);
  search.oninput = (event) => {
    event.stopPropagation(); // a search is no change to the draft
    look();
  };
  search.onkeydown = (event) => {
    if (event.key !== "Enter" && event.key !== "ArrowDown") return;
    event.preventDefault();
    offered.querySelector("button")?.focus();
  };
  return h(
    "div",
    { class: "picker" },
    field("Add the area of a place, an incident or a gauge", search),
    offered,
    outcome,
    picked.element,
  );
}
