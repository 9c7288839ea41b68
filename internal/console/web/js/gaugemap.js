// Gauges as pins on a map.
import { get } from "./api.js";
import { h } from "./dom.js";
import { gaugeAddress, isRaised } from "./gauge.js";
import { live } from "./live.js";
import { severityClass } from "./widgets.js";

/** A map shows no more gauges than this, the worst first. */
export const MAX_PINS = 500;

/**
 * @param {Model.Sensor} gauge
 * @returns {[string, string, string]} its class, a sign for those who cannot tell the colours, and its state in words
 */
function look(gauge) {
  const doubt = gauge.outOfDate ? "out of date" : gauge.fault && "silent or faulty";
  if (isRaised(gauge))
    return [`raised ${severityClass(gauge.level)}`, "!", [gauge.level, doubt].filter(Boolean).join(", ")];
  if (gauge.over) return ["raised severe", "!", "shelved, and over its limit"];
  if (doubt) return ["silent", "?", doubt];
  if (gauge.shelved) return ["unjudged", "–", "shelved"];
  return gauge.state === "no-limits" ? ["unjudged", "–", "no limits"] : ["calm", "", "normal"];
}

/**
 * @param {ReturnType<typeof import("./map.js").createMap>} map
 * @param {AbortSignal} left
 * @returns {(gauges: Model.Sensor[]) => void} shows these and no others
 */
export function gaugePins(map, left) {
  /** @type {Map<string, L.Marker>} */
  let pins = new Map();
  return (gauges) => {
    if (left.aborted) return;
    const old = pins;
    pins = new Map();
    for (const gauge of gauges) {
      if (gauge.lat === undefined || gauge.lon === undefined) continue;
      const [className, sign, words] = look(gauge);
      const key = [gaugeAddress(gauge), gauge.lat, gauge.lon, className].join();
      const icon = L.divIcon({ className: `gauge-pin ${className}`, html: h("span", {}, sign), iconSize: [16, 16] });
      // The Gauges page is the keyboard's way to a gauge. An incident's pin stays on top.
      const options = { icon, keyboard: false, zIndexOffset: sign === "!" ? -6000 : -7000 };
      const pin =
        old.get(key) ??
        L.marker([gauge.lat, gauge.lon], options)
          .bindTooltip("")
          .on("click", () => location.assign(gaugeAddress(gauge)))
          .addTo(map.leaflet);
      pin.setTooltipContent(h("span", {}, `${gauge.sensor}: ${gauge.text ?? gauge.value ?? "no reading"}, ${words}`));
      pins.set(key, pin);
      old.delete(key);
    }
    for (const pin of old.values()) pin.remove();
    map.include([...pins.values()].map((pin) => pin.getLatLng()));
  };
}

/**
 * Puts the network's gauges on the map of incidents.
 * @param {Parameters<typeof gaugePins>} where
 */
export function followGauges(...where) {
  const show = gaugePins(...where);
  async function refresh() {
    if (live.status && !live.status.gauges) return show([]);
    const query = { order: "worst", limit: MAX_PINS, history: "false" };
    // The banner tells of a lost connection.
    const answer = await get("sensors", query).catch(() => undefined);
    if (answer) show(answer.sensors);
  }
  const timer = setInterval(refresh, 10_000);
  where[1].addEventListener("abort", () => clearInterval(timer));
  refresh();
}
