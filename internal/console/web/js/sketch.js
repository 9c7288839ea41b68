// Lets the operator draw an alert's area. Each shape becomes a line of the form's coordinates, which remain the record.
import { h, patch } from "./dom.js";
import { createMap } from "./map.js";
import { inTab } from "./storage.js";
import { button } from "./widgets.js";

const KM_PER_DEGREE = 111.2;
const CIRCLE_CORNERS = 48;

const HINTS = { circles: "Click the centre, then the edge.", polygons: "Click each corner, then Finish." };

/** @param {L.LatLng} point */
const written = (point) => `${point.lat.toFixed(4)},${point.wrap().lng.toFixed(4)}`;

/**
 * An outline that is good enough to look at.
 * @param {{center: Model.Point, radius: number}} circle
 */
const outline = ({ center, radius }) =>
  Array.from({ length: CIRCLE_CORNERS }, (_, i) => {
    const [angle, degrees] = [(2 * Math.PI * i) / CIRCLE_CORNERS, radius / KM_PER_DEGREE];
    return {
      lat: center.lat + degrees * Math.sin(angle),
      lon: center.lon + (degrees * Math.cos(angle)) / Math.cos((center.lat * Math.PI) / 180),
    };
  });

/**
 * @param {Model.Alert} alert
 * @returns {import("./map.js").Shape[]}
 */
function shapesOf(alert) {
  const areas = alert.info.flatMap((info) => info.area ?? []);
  const rings = areas.flatMap((area) => [...(area.polygon ?? []), ...(area.circle ?? []).map(outline)]);
  const shapes = rings.map((ring) => {
    /** @type {GeoJSON.Polygon} */
    const geometry = { type: "Polygon", coordinates: [ring.map(({ lat, lon }) => [lon, lat])] };
    return { key: JSON.stringify([geometry, alert.severity]), geometry, severity: alert.severity ?? "Unknown" };
  });
  // Each language repeats the areas.
  return [...new Map(shapes.map((shape) => [shape.key, shape])).values()];
}

/**
 * @param {HTMLFormElement} form
 * @param {AbortSignal} left
 */
export function createSketch(form, left) {
  const map = createMap(left, 12);
  const tools = h("div", { class: "buttons" });
  const trace = L.layerGroup().addTo(map.leaflet);
  const listOf = (/** @type {string} */ name) =>
    /** @type {HTMLTextAreaElement | null} */ (form.elements.namedItem(name));

  /** @type {keyof typeof HINTS | undefined} */
  let drawing;
  /** @type {L.LatLng[]} */
  let points = [];

  /** @param {typeof drawing} tool */
  function begin(tool) {
    [drawing, points] = [tool, []];
    draw();
  }

  function finish() {
    const list = listOf(drawing ?? "");
    const km = (points[0].distanceTo(points[1]) / 1000).toFixed(2);
    const shape = drawing === "circles" ? `${written(points[0])} ${km}` : points.map(written).join(" ");
    if (list) list.value = `${list.value}\n${shape}`.trim();
    form.dispatchEvent(new Event("input"));
    begin(undefined);
  }

  function clear() {
    for (const list of Object.keys(HINTS).map(listOf)) if (list) list.value = "";
    form.dispatchEvent(new Event("input"));
  }

  function draw() {
    const look = { className: "trace", interactive: false };
    trace.clearLayers().addLayer(L.polyline(points, look));
    for (const point of points) trace.addLayer(L.circleMarker(point, { ...look, radius: 3 }));
    map.element.classList.toggle("drawing", Boolean(drawing));
    if (!listOf("circles")) return;
    patch(
      tools,
      drawing
        ? [
            h("span", { role: "status" }, HINTS[drawing]),
            points.length > 2 && button("Finish", finish),
            button("Stop", () => begin(undefined)),
          ]
        : [
            button("Draw a circle", () => begin("circles")),
            button("Draw a polygon", () => begin("polygons")),
            button("Clear", clear),
          ],
    );
  }

  map.leaflet.doubleClickZoom.disable();
  map.leaflet.on("click", ({ latlng }) => {
    if (!drawing) return;
    points.push(latlng);
    if (drawing === "circles" && points.length === 2) finish();
    else draw();
  });
  // A new alert is most likely about the region that the operator was just looking at.
  const view = inTab.get("view", /** @type {number[]} */ ([]));
  if (view.length > 0) map.leaflet.setView([view[0], view[1]], view[2]);
  draw();

  return {
    element: h("div", { class: "stack" }, map.element, tools),
    /** @param {Model.Alert} alert */
    show: (alert) => map.show(shapesOf(alert)),
  };
}
