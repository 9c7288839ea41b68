// Natural Earth's towns, rivers and province borders, fetched square by square once a map is close enough.
import { h } from "./dom.js";

// detail.mjs writes the files by these two.
const SQUARE_DEGREES = 30;
const STEPS_PER_DEGREE = 200;

const FIRST_ZOOM = 5;
/** Lines are true to a kilometre or two. From closer, a river would seem to run through the wrong streets. */
const LAST_LINE_ZOOM = 11;
const MAX_TOWNS = 60;
const PIXELS_PER_TOWN = 12_000;
const NAME_FONT = "12px system-ui, sans-serif";
const NAME_HEIGHT = 16;
const OBSTACLES = ".pin, .grid-label span, .map-tools, .map-caution, .map-credit, .leaflet-control";

/** @typedef {{points: L.LatLngTuple[], bounds: L.LatLngBounds}} Line */
/** @typedef {{name: string, at: L.LatLngTuple, people: number}} Town */
/** @typedef {{towns: Town[], rivers: Line[], provinces: Line[]}} Square */

/** @type {Map<string, Promise<Square>>} */
const squares = new Map();

/** @param {number[]} steps */
function lineOf(steps) {
  /** @type {L.LatLngTuple[]} */
  const points = [];
  for (let i = 0, lon = 0, lat = 0; i < steps.length; i += 2) {
    lon += steps[i];
    lat += steps[i + 1];
    points.push([lat / STEPS_PER_DEGREE, lon / STEPS_PER_DEGREE]);
  }
  return { points, bounds: L.latLngBounds(points) };
}

/**
 * A square that cannot be loaded is empty, and is tried again at the next move.
 * @param {string} name
 * @returns {Promise<Square>}
 */
async function load(name) {
  /** @type {(packed: [string, number, number, number]) => Town} */
  const townOf = ([name, lon, lat, people]) => ({ name, at: [lat / STEPS_PER_DEGREE, lon / STEPS_PER_DEGREE], people });
  try {
    const { towns, rivers, provinces } = await (await fetch(`detail/${name}.json`)).json();
    return { towns: towns.map(townOf), rivers: rivers.map(lineOf), provinces: provinces.map(lineOf) };
  } catch {
    squares.delete(name);
    return { towns: [], rivers: [], provinces: [] };
  }
}

/** @param {L.LatLngBounds} view */
function squaresIn(view) {
  /** @type {(from: number, to: number, limit: number) => number[]} */
  const touched = (from, to, limit) =>
    [...Array((2 * limit) / SQUARE_DEGREES).keys()].filter(
      (i) => i * SQUARE_DEGREES <= to + limit && (i + 1) * SQUARE_DEGREES > from + limit,
    );
  const columns = touched(view.getWest(), view.getEast(), 180);
  const names = touched(view.getSouth(), view.getNorth(), 90).flatMap((row) => columns.map((at) => `${row}-${at}`));
  for (const name of names) if (!squares.has(name)) squares.set(name, load(name));
  return Promise.all(names.map((name) => /** @type {Promise<Square>} */ (squares.get(name))));
}

/**
 * The places of what a name must keep clear of, in the map's pixels.
 * @param {HTMLElement} surface
 */
function obstaclesOn(surface) {
  const { x, y } = surface.getBoundingClientRect();
  return [...(surface.parentElement?.querySelectorAll(OBSTACLES) ?? [])]
    .map((element) => element.getBoundingClientRect())
    .map((box) => L.bounds([box.left - x, box.top - y], [box.right - x, box.bottom - y]));
}

/**
 * Where a name's corner may lie from its town, best first. The wider gap clears a pin that stands on the town.
 * @param {number} width
 */
const cornersFor = (width) =>
  [6, 18].flatMap((gap) => [
    L.point(gap, -NAME_HEIGHT / 2),
    L.point(-gap - width, -NAME_HEIGHT / 2),
    L.point(-width / 2, -gap - NAME_HEIGHT),
    L.point(-width / 2, gap),
  ]);

/**
 * Larger towns choose first, and one whose name fits nowhere is left out.
 * @param {L.Map} map
 * @param {Town[]} towns
 */
function markersOf(map, towns) {
  const ruler = /** @type {CanvasRenderingContext2D} */ (document.createElement("canvas").getContext("2d"));
  ruler.font = NAME_FONT;
  const size = map.getSize();
  const [whole, taken] = [L.bounds([0, 0], size), obstaclesOn(map.getContainer())];
  /** @type {L.Bounds[]} */
  const named = [];
  const markers = [];
  for (const { name, at } of towns.sort((a, b) => b.people - a.people)) {
    if (markers.length >= Math.min(MAX_TOWNS, (size.x * size.y) / PIXELS_PER_TOWN)) break;
    const [point, width] = [map.latLngToContainerPoint(at), ruler.measureText(name).width];
    const dot = L.bounds(point.subtract([4, 4]), point.add([4, 4]));
    if (named.some((other) => other.intersects(dot))) continue;
    const boxAt = (/** @type {L.Point} */ from) => L.bounds(point.add(from), point.add(from).add([width, NAME_HEIGHT]));
    const isFree = (/** @type {L.Bounds} */ box) =>
      whole.contains(box) &&
      !taken.some((other) => other.intersects(box)) &&
      !named.some((other) => other.intersects(box));
    const corner = cornersFor(width).find((from) => isFree(boxAt(from)));
    if (!corner) continue;
    const box = boxAt(corner);
    named.push(dot, L.bounds(box.getTopLeft().subtract([6, 2]), box.getBottomRight().add([6, 2])));
    const html = h("span", { "aria-hidden": "true" }, name);
    html.style.translate = `${corner.x}px ${corner.y}px`;
    const icon = L.divIcon({ className: "town", html, iconSize: [0, 0] });
    markers.push(L.marker(at, { pane: "towns", icon, interactive: false, keyboard: false }));
  }
  return markers;
}

/**
 * @param {L.Map} map
 * @param {AbortSignal} left
 */
export function addDetail(map, left) {
  const layers = L.layerGroup().addTo(map);
  let latest = 0;
  map.on("moveend shapes", async () => {
    const turn = ++latest;
    const [view, zoom] = [map.getBounds(), map.getZoom()];
    const around = view.pad(0.25);
    const near = zoom < FIRST_ZOOM ? [] : await squaresIn(around);
    if (turn !== latest || left.aborted) return;
    layers.clearLayers();
    if (near.length === 0) return;
    /** @type {(className: string, lines: Line[]) => void} */
    const draw = (className, lines) => {
      const shown = lines.filter(({ bounds }) => around.intersects(bounds)).map(({ points }) => points);
      L.polyline(shown, { pane: "detail", className, interactive: false }).addTo(layers);
    };
    const [provinces, rivers] = [near.flatMap((square) => square.provinces), near.flatMap((square) => square.rivers)];
    const towns = near.flatMap((square) => square.towns).filter(({ at }) => view.contains(at));
    if (zoom <= LAST_LINE_ZOOM) {
      draw("province", provinces);
      draw("river", rivers);
    }
    for (const marker of markersOf(map, towns)) marker.addTo(layers);
  });
}
