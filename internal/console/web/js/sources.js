// Where alerts come from and where notifications go: sensors, feeds and receivers.
import { h, patch } from "./dom.js";
import { number } from "./format.js";
import { gaugeTable } from "./gauges.js";
import { live, on } from "./live.js";
import { awaited, card, heading, quiet, state, table, timeAgo } from "./widgets.js";

/** @param {Model.Health} health */
function healthState(health) {
  if (live.lost) return state("quiet", health.ok ? "Was working" : "Was failing");
  if (!health.ok) return state("bad", "Failing");
  return health.untried ? state("quiet", "Untried from here") : state("good", "Working");
}

/**
 * @param {Model.Health[] | null | undefined} list
 * @param {string} counted what each one's count is of
 * @param {string} none
 */
function healthTable(list, counted, none) {
  if (!live.status) return awaited();
  if (!list?.length) return quiet(none);
  const rows = list
    .toSorted((a, b) => Number(a.ok) - Number(b.ok))
    .map((health) => ({
      key: `${health.kind} ${health.name}`,
      cells: [
        [health.name, h("small", {}, health.kind)],
        [healthState(health), [health.error, health.caution].map((text) => text && h("small", {}, text))],
        timeAgo(health.lastSuccess),
        number(health.alerts),
      ],
    }));
  return table(["Name", "Health", "Last success", counted], rows);
}

/**
 * @param {AbortSignal} left
 * @returns {Page}
 */
export function sourcesPage(left) {
  const [sensors, health] = [gaugeTable(), h("div", { class: "stack" })];
  const drawHealth = () =>
    patch(health, [
      card(
        "Feeds and sensor rules",
        healthTable(live.status?.sources, "Alerts", "This site has no feeds or sensor rules."),
      ),
      card("Notification receivers", healthTable(live.status?.receivers, "Sent", "This site notifies nobody.")),
    ]);
  on("status", drawHealth, left);
  drawHealth();

  return {
    element: h(
      "div",
      { class: "page sources" },
      heading("Sources"),
      h("div", { class: "stack" }, card("Sensors", sensors.search, sensors.rows), health),
    ),
    every: 3000,
    async refresh() {
      await sensors.refresh();
    },
  };
}
