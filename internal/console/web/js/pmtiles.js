// The site's own PMTiles archive. Its libraries are loaded only at a site that has one.
import { languages } from "./language.js";

const VECTOR = 1;
const TILE_PIXELS = 256;
const systemIsDark = matchMedia("(prefers-color-scheme: dark)");

/** @param {string} name */
const library = async (name) => (await import(`../vendor/${name}.js`)).default;

function theme() {
  const chosen = document.documentElement.dataset.theme;
  return chosen === "dark" || (chosen !== "light" && systemIsDark.matches) ? "dark" : "light";
}

/**
 * Tiles go on canvases, since the page's policy allows no blob: images.
 * @param {import("pmtiles").PMTiles} archive
 * @param {L.GridLayerOptions} options
 * @returns {L.GridLayer}
 */
function rasterLayer(archive, options) {
  /** @type {(at: L.Coords, canvas: HTMLCanvasElement) => Promise<void>} */
  const paint = async ({ z, x, y }, canvas) => {
    const tile = await archive.getZxy(z, x, y);
    if (!tile) return;
    const image = await createImageBitmap(new Blob([tile.data]));
    Object.assign(canvas, { width: image.width, height: image.height });
    canvas.getContext("2d")?.drawImage(image, 0, 0);
    image.close();
  };
  /** @type {(at: L.Coords, done: L.DoneCallback) => HTMLElement} */
  const createTile = (at, done) => {
    const canvas = Object.assign(document.createElement("canvas"), { width: TILE_PIXELS, height: TILE_PIXELS });
    paint(at, canvas).then(
      () => done(undefined, canvas),
      (error) => done(error, canvas),
    );
    return canvas;
  };
  return Object.assign(L.gridLayer(options), { createTile });
}

/**
 * The library has a style only for Protomaps' layers. Any others are drawn as outlines.
 * @param {any} protomaps
 * @param {string[]} layers
 */
function styleFor(protomaps, layers) {
  if (layers.length === 0 || layers.includes("earth") || layers.includes("roads")) {
    return { flavor: theme(), lang: languages()[0]?.split("-")[0] };
  }
  const colorOf = (/** @type {string} */ layer) => (/water|river/i.test(layer) ? "#4f8fbf" : "#8794a2");
  const paintRules = layers.map((dataLayer) => ({
    dataLayer,
    symbolizer: new protomaps.LineSymbolizer({ color: colorOf(dataLayer), width: 0.8 }),
  }));
  return { paintRules };
}

/**
 * @param {L.Map} map
 * @param {AbortSignal} left
 */
export async function addArchive(map, left) {
  /** @type {typeof import("pmtiles")} */
  const { PMTiles, FetchSource } = await library("pmtiles");
  const archive = new PMTiles(new FetchSource("v1/map.pmtiles", new Headers({ "X-Requested-With": "console" })));
  const { tileType, minZoom, maxZoom, minLat, minLon, maxLat, maxLon } = await archive.getHeader();
  const bounds = minLat < maxLat && minLon < maxLon ? L.latLngBounds([minLat, minLon], [maxLat, maxLon]) : undefined;
  if (tileType !== VECTOR) {
    if (!left.aborted) rasterLayer(archive, { bounds, minZoom, maxNativeZoom: maxZoom }).addTo(map);
    return;
  }

  const protomaps = await library("protomaps-leaflet");
  const metadata = /** @type {{vector_layers?: {id: string}[]}} */ (await archive.getMetadata());
  const layers = metadata.vector_layers?.map(({ id }) => id) ?? [];
  if (left.aborted) return;
  /** @type {L.Layer | undefined} */
  let layer;
  const draw = () => {
    layer?.remove();
    const options = { url: archive, bounds, minZoom, maxDataZoom: maxZoom, ...styleFor(protomaps, layers) };
    // With no background, the bundled map shows where the archive has no tile.
    layer = Object.assign(protomaps.leafletLayer(options), { backgroundColor: undefined }).addTo(map);
  };
  const choices = new MutationObserver(draw);
  choices.observe(document.documentElement, { attributeFilter: ["data-theme"] });
  left.addEventListener("abort", () => choices.disconnect());
  systemIsDark.addEventListener("change", draw, { signal: left });
  draw();
}
