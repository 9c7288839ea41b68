// What lies under the alerts: Natural Earth's countries or the site's tiles, a graticule, and the site's own GeoJSON.
import { get } from "./api.js";
import { h } from "./dom.js";
import { session } from "./session.js";

const GRID_STEPS = [0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 30, 60];

/** @type {Promise<number[][][][]> | undefined} */
let countries;
/** @type {Promise<GeoJSON.GeoJsonObject> | undefined} */
let overlay;

/**
 * The atlas is drawn on a sphere. On a flat map, a ring that crosses 180° must run on past it and not jump back, and
 * one that goes round the South Pole must be closed through it.
 * @param {GeoJSON.Position[]} ring
 * @returns {number[][]} latitudes and longitudes
 */
function flatten(ring) {
  let last = ring[0][0];
  const points = ring.map(([lon, lat]) => {
    last = lon + 360 * Math.round((last - lon) / 360);
    return [lat, last];
  });
  if (Math.abs(last - ring[0][0]) > 180) points.push([-90, last], [-90, ring[0][0]]);
  const middle = points.reduce((sum, [, lon]) => sum + lon, 0) / points.length;
  return points.map(([lat, lon]) => [lat, lon - 360 * Math.round(middle / 360)]);
}

async function loadCountries() {
  const atlas = await (await fetch("vendor/world-atlas-countries-50m.json")).json();
  const collection = /** @type {any} */ (topojson.feature(atlas, atlas.objects.countries));
  /** @type {(GeoJSON.Polygon | GeoJSON.MultiPolygon)[]} */
  const shapes = collection.features.map((/** @type {GeoJSON.Feature} */ feature) => feature.geometry);
  const polygons = shapes.flatMap((shape) => (shape.type === "Polygon" ? [shape.coordinates] : shape.coordinates));
  return polygons.map((rings) => rings.map(flatten));
}

/**
 * Far from any coast or border the base map is blank, and these lines are what gives a sense of place.
 * @param {L.Map} map
 */
function addGraticule(map) {
  const lines = L.layerGroup().addTo(map);
  const look = { pane: "grid", interactive: false };
  /** @type {(degrees: number, sides: string, at: L.LatLngTuple, side: string) => void} */
  const label = (degrees, sides, at, side) => {
    const text = `${Number(Math.abs(degrees).toFixed(3))}°${sides[degrees < 0 ? 1 : 0]}`;
    const icon = L.divIcon({
      className: `grid-label ${side}`,
      html: h("span", { "aria-hidden": "true" }, text),
      iconSize: [0, 0],
    });
    L.marker(at, { ...look, icon, keyboard: false }).addTo(lines);
  };
  map.on("moveend", () => {
    const view = map.getBounds();
    const [south, west, north, east] = [view.getSouth(), view.getWest(), view.getNorth(), view.getEast()];
    const step = GRID_STEPS.find((size) => size * 5 >= east - west) ?? 90;
    lines.clearLayers();
    for (let lat = Math.ceil(south / step) * step; lat < north; lat += step) {
      L.polyline(
        [
          [lat, west],
          [lat, east],
        ],
        { ...look, className: "grid-line" },
      ).addTo(lines);
      label(lat, "NS", [lat, west], "latitude");
    }
    for (let lon = Math.ceil(west / step) * step; lon < east; lon += step) {
      L.polyline(
        [
          [south, lon],
          [north, lon],
        ],
        { ...look, className: "grid-line" },
      ).addTo(lines);
      label(L.latLng(0, lon).wrap().lng, "EW", [north, lon], "longitude");
    }
  });
}

/**
 * A layer that cannot be loaded is left out, and tried again with the next map.
 * @param {L.Map} map
 * @param {AbortSignal} left
 */
export function addBase(map, left) {
  // Tiles, at 200, cover the land, which shows again wherever they fail.
  for (const [pane, level] of Object.entries({ land: 100, grid: 150, own: 300 })) {
    map.createPane(pane).style.zIndex = String(level);
  }
  addGraticule(map);
  if (session.tiles) L.tileLayer(session.tiles, { referrerPolicy: "origin" }).addTo(map);

  countries ??= loadCountries();
  countries.then(
    (polygons) => {
      if (left.aborted) return;
      const rings = /** @type {L.LatLngTuple[][][]} */ (polygons);
      L.polygon(rings, { pane: "land", className: "land", interactive: false }).addTo(map);
    },
    () => {
      countries = undefined;
    },
  );

  if (!session.overlay) return;
  const style = { pane: "own", className: "own", interactive: false, radius: 3 };
  overlay ??= get("overlay");
  overlay
    .then(
      (data) =>
        left.aborted ||
        L.geoJSON(data, { ...style, style, pointToLayer: (_, at) => L.circleMarker(at, style) }).addTo(map),
    )
    .catch(() => {
      overlay = undefined;
    });
}
