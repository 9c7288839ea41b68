// Every site's gauges, and the page of one.
import { get } from "./api.js";
import { chart } from "./chart.js";
import { h, patch } from "./dom.js";
import { number, plural } from "./format.js";
import { condition, gaugeAddress, latest, measure, readers, sparkline } from "./gauge.js";
import { gaugePins, MAX_PINS } from "./gaugemap.js";
import { emit } from "./live.js";
import { createMap } from "./map.js";
import { gaugeButtons } from "./shelving.js";
import { awaited, card, facts, heading, quiet, severityBadge, table } from "./widgets.js";

const MAX_ROWS = 100;
const LIMIT_WORDS = new Map(Object.entries({ rise: "a rise of", fall: "a fall of" }));

/** @param {Model.Sensor} gauge */
const gaugeRow = (gauge) => ({
  key: JSON.stringify([gauge.rule, gauge.sensor]),
  cells: [
    [
      h("a", { href: gaugeAddress(gauge) }, gauge.sensor),
      h("small", {}, [gauge.rule, gauge.area !== gauge.sensor && gauge.area].filter(Boolean).join(" · ")),
    ],
    condition(gauge),
    latest(gauge),
    sparkline(gauge),
    readers(gauge),
    gaugeButtons(gauge),
  ],
});

/**
 * A table of gauges, the worst first, with its search box.
 * @param {string} [text] to search for at first
 */
export function gaugeTable(text = "") {
  const label = "Find a gauge";
  const search = h("input", { type: "search", name: "gauge", placeholder: label, "aria-label": label, value: text });
  const rows = h("div", { class: "gauges" }, awaited());
  search.oninput = () => emit("change");
  async function refresh() {
    const text = search.value.trim();
    /** @type {Model.Sensors} */
    const answer = await get("sensors", { text, order: "worst", limit: MAX_ROWS });
    const [gauges, total] = [answer.sensors ?? [], answer.total];
    patch(
      rows,
      total > 0
        ? table(["Gauge", "Level", "Value", "Recent values", "Read at", ""], gauges.map(gaugeRow))
        : quiet(text ? "No gauge matches." : "No site has told of any gauges."),
      total > MAX_ROWS && quiet(`These are the worst ${MAX_ROWS} of ${number(total)}. Search for the others.`),
    );
    return { text, gauges, total };
  }
  return { search, rows, refresh };
}

/** @param {Model.Sensor} gauge */
const isPlaced = (gauge) => gauge.lat !== undefined;

/**
 * @param {URLSearchParams} parameters
 * @param {AbortSignal} left
 * @returns {Page}
 */
export function gaugesPage(parameters, left) {
  const [rule, sensor] = [parameters.get("rule"), parameters.get("sensor")];
  if (rule && sensor) return gaugePage(rule, sensor, left);
  const list = gaugeTable(parameters.get("text") ?? "");
  const map = createMap(left, 11);
  const pin = gaugePins(map, left);
  map.element.hidden = true;
  return {
    element: h(
      "div",
      { class: "page" },
      heading("Gauges"),
      h("div", { class: "stack" }, list.search, map.element, card("Worst first", list.rows)),
    ),
    every: 3000,
    async refresh() {
      const { text, gauges, total } = await list.refresh();
      const query = { text, order: "worst", limit: MAX_PINS, history: "false" };
      /** @type {Model.Sensor[]} */
      const placed = (total > gauges.length ? (await get("sensors", query)).sensors : gauges).filter(isPlaced);
      if (left.aborted) return;
      history.replaceState(null, "", text ? `#/gauges?${new URLSearchParams({ text })}` : "#/gauges");
      map.element.hidden = placed.length === 0;
      map.caution(placed.length < total ? `Not drawn: ${plural(total - placed.length, "gauge")}.` : "");
      pin(placed);
    },
  };
}

/** @param {Model.Sensor} gauge */
const limitsOf = (gauge) =>
  gauge.limits?.map(({ kind, value, severity }) =>
    h(
      "p",
      { class: "gauge-limit" },
      severityBadge(severity),
      ` ${LIMIT_WORDS.get(kind) ?? kind} ${measure(value, gauge)}`,
    ),
  ) ?? "None, so nothing can raise it";

/**
 * @param {string} rule
 * @param {string} sensor
 * @param {AbortSignal} left
 * @returns {Page}
 */
function gaugePage(rule, sensor, left) {
  // An empty element has no width to measure.
  const [drawing, details] = [h("div", {}, quiet("Loading…")), h("div", { class: "gauges stack" })];
  const map = createMap(left, 11);
  const pin = gaugePins(map, left);
  map.element.hidden = true;
  return {
    element: h(
      "div",
      { class: "page gauge" },
      heading(sensor),
      h(
        "div",
        { class: "columns" },
        h("div", {}, card("Readings", drawing), map.element),
        h("div", {}, card("Now", details)),
      ),
    ),
    every: 3000,
    async refresh() {
      /** @type {Model.Sensor | undefined} */
      const gauge = (await get("sensors", { rule, sensor })).sensors[0];
      map.element.hidden = !gauge || !isPlaced(gauge);
      pin(gauge ? [gauge] : []);
      patch(drawing, gauge && chart(gauge, Math.max(280, drawing.clientWidth)));
      if (!gauge) return patch(details, quiet(`No site has told of this gauge of rule ${rule}. It may be forgotten.`));
      patch(
        details,
        facts([
          ["Level", condition(gauge)],
          ["Value", latest(gauge)],
          ["Limits", gauge.site && limitsOf(gauge)],
          ["Read at", gauge.site && readers(gauge)],
          ["Area", gauge.area],
          ["Rule", rule],
        ]),
        gaugeButtons(gauge),
      );
    },
  };
}
