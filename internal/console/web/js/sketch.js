// Lets the operator draw an alert's area. Each shape becomes a line of the form's coordinates, which remain the record.
import { announce } from "./controls.js";
import { h, patch } from "./dom.js";
import { createMap } from "./map.js";
import { inTab } from "./storage.js";
import { itemsOf } from "./values.js";
import { button } from "./widgets.js";

const HINTS = { circles: "Click the centre, then the edge.", polygons: "Click each corner, then Finish." };

/** @param {L.LatLng} point */
const written = (point) => `${point.lat.toFixed(4)},${point.wrap().lng.toFixed(4)}`;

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

  // A shape that is begun is kept with the draft, which cannot be sent until it is finished or stopped.
  const unfinished = listOf("unfinished");

  /** @type {keyof typeof HINTS | undefined} */
  let drawing;
  /** @type {L.LatLng[]} */
  let points = [];

  /** @param {typeof drawing} tool */
  function begin(tool) {
    [drawing, points] = [tool, []];
    keep();
  }

  function keep() {
    if (unfinished) unfinished.value = points.length > 0 ? JSON.stringify([drawing, points]) : "";
    announce(form);
    draw();
  }

  function finish() {
    const list = listOf(drawing ?? "");
    const km = (points[0].distanceTo(points[1]) / 1000).toFixed(2);
    const shape = drawing === "circles" ? `${written(points[0])} ${km}` : points.map(written).join(" ");
    if (list) list.value = `${list.value}\n${shape}`.trim();
    begin(undefined);
  }

  function clear() {
    for (const list of Object.keys(HINTS).map(listOf)) if (list) list.value = "";
    announce(form);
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
            button("Clear the drawing", clear),
          ],
    );
  }

  map.leaflet.doubleClickZoom.disable();
  map.leaflet.on("click", ({ latlng }) => {
    if (!drawing) return;
    points.push(latlng);
    if (drawing === "circles" && points.length === 2) finish();
    else keep();
  });
  unfinished?.addEventListener("filled", () => {
    const [tool, corners = []] = itemsOf(unfinished.value);
    [drawing, points] = [tool, corners.map((/** @type {L.LatLngLiteral} */ corner) => L.latLng(corner))];
    draw();
  });
  // A new alert is most likely about the region that the operator was just looking at.
  const view = inTab.get("view", /** @type {number[]} */ ([]));
  if (view.length > 0) map.leaflet.setView([view[0], view[1]], view[2]);
  draw();

  return {
    element: h("div", { class: "stack" }, map.element, tools),
    show: map.show,
  };
}
