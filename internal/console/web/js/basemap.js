// What lies under the alerts: Natural Earth or the site's tiles, a graticule, and the site's own GeoJSON.
import { get } from "./api.js";
import { addDetail } from "./detail.js";
import { h } from "./dom.js";
import { addArchive } from "./pmtiles.js";
import { session } from "./session.js";

const GRID_STEPS = [0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 30, 60];

/** Below this zoom, several of the atlas's points fall on one pixel, and only one in THINNING is drawn. */
const FULL_DETAIL_ZOOM = 3;
const THINNING = 6;

/** @typedef {{rings: number[][][], bounds: L.LatLngBounds}} Land */

/** @type {Promise<Land[]> | undefined} */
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
  return polygons.map((rings) => rings.map(flatten)).map((rings) => ({ rings, bounds: boundsOf(rings[0]) }));
}

/** @param {number[][]} ring */
function boundsOf(ring) {
  const [lats, lons] = [ring.map((point) => point[0]), ring.map((point) => point[1])];
  return L.latLngBounds([Math.min(...lats), Math.min(...lons)], [Math.max(...lats), Math.max(...lons)]);
}

/**
 * The last points stay, since they may close the ring through the pole.
 * @param {number[][]} ring
 */
const thinned = (ring) => ring.filter((_, i) => i % THINNING === 0 || i >= ring.length - 3);

/**
 * Projecting the whole atlas would slow every page that has a map, so the layer holds only what is near the view.
 * @param {L.Map} map
 * @param {Land[]} lands
 */
function addLand(map, lands) {
  const layer = L.polygon([], { pane: "land", className: "land", interactive: false }).addTo(map);
  const draw = () => {
    const view = map.getBounds().pad(0.5);
    const near = lands.filter(({ bounds }) => view.intersects(bounds)).map(({ rings }) => rings);
    const shown = map.getZoom() < FULL_DETAIL_ZOOM ? near.map((rings) => rings.map(thinned)) : near;
    layer.setLatLngs(/** @type {L.LatLngTuple[][][]} */ (shown));
  };
  map.on("moveend", draw);
  draw();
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
  for (const [pane, level] of Object.entries({ land: 100, detail: 120, grid: 150, towns: 160, own: 300 })) {
    map.createPane(pane).style.zIndex = String(level);
  }
  addGraticule(map);
  addDetail(map, left);
  if (session.pmtiles) addArchive(map, left).catch(() => map.fire("archiveerror"));
  if (session.tiles) L.tileLayer(session.tiles, { referrerPolicy: "origin", zIndex: 2 }).addTo(map);

  countries ??= loadCountries();
  countries.then(
    (lands) => left.aborted || addLand(map, lands),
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
