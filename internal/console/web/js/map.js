// A map of alerts' areas.
import { addBase } from "./basemap.js";
import { h, patch } from "./dom.js";
import { SEVERITIES } from "./format.js";
import { session } from "./session.js";
import { inTab } from "./storage.js";
import { iconButton, severityClass, severityShape, statusTag } from "./widgets.js";

/**
 * @typedef {object} Shape
 * @property {string} key changes whenever the shape must be drawn again
 * @property {GeoJSON.Geometry} geometry
 * @property {string} severity
 * @property {string} [id]
 * @property {string} [label]
 * @property {string} [status] as in CAP
 * @property {string} [href]
 * @property {boolean} [muted] it is not a live, Actual alert
 */

/**
 * Where two of an incident's areas overlap, the fill leaves a hole unless they wind the same way. A real hole, which is
 * any ring but the first, must wind the other way.
 * @param {GeoJSON.Position[]} ring
 * @param {number} place in its polygon
 */
function wound(ring, place) {
  const area = ring.slice(1).reduce((sum, [x, y], i) => sum + (ring[i][0] - x) * (ring[i][1] + y), 0);
  return area < 0 === (place === 0) ? ring.toReversed() : ring;
}

/**
 * @param {GeoJSON.Geometry} geometry
 * @returns {GeoJSON.Geometry}
 */
function woundAlike(geometry) {
  if (geometry.type === "GeometryCollection") return { ...geometry, geometries: geometry.geometries.map(woundAlike) };
  if (geometry.type === "Polygon") return { ...geometry, coordinates: geometry.coordinates.map(wound) };
  if (geometry.type !== "MultiPolygon") return geometry;
  return { ...geometry, coordinates: geometry.coordinates.map((rings) => rings.map(wound)) };
}

/** @param {Shape} shape */
function layerOf({ geometry, severity, label, status, href, muted }) {
  const className = `${severityClass(severity)}${muted ? " muted" : ""}`;
  const fillRule = /** @type {const} */ ("nonzero");
  const style = { className: `area ${className}`, interactive: Boolean(href), radius: 3, fillRule, smoothFactor: 0.3 };
  const layer = L.geoJSON(woundAlike(geometry), {
    ...style,
    style,
    pointToLayer: (_, at) => L.circleMarker(at, style),
  });
  if (!href || !layer.getBounds().isValid()) return layer;
  const icon = L.divIcon({
    className: `pin ${className}`,
    html: h("span", {}, severityShape(severity)),
    iconSize: [24, 24],
  });
  // The list beside the map is the keyboard's way to an incident.
  const pin = L.marker(anchorOf(layer), { icon, keyboard: false, zIndexOffset: -1000 * SEVERITIES.indexOf(severity) });
  return layer
    .addLayer(pin)
    .bindTooltip(h("span", {}, statusTag(status ?? ""), ` ${severity}: ${label}`), { sticky: true })
    .on("click", () => location.assign(href));
}

/**
 * The middle of the largest part, since the middle of all parts may lie in none.
 * @param {L.GeoJSON} layer
 */
function anchorOf(layer) {
  /** @type {(points: any[]) => L.LatLng[][]} */
  const ringsOf = (points) => (Array.isArray(points[0]) ? points.flatMap(ringsOf) : [points]);
  const size = (/** @type {L.LatLngBounds} */ box) => box.getNorthEast().distanceTo(box.getSouthWest());
  const parts = layer.getLayers().flatMap((part) => (part instanceof L.Polygon ? ringsOf(part.getLatLngs()) : []));
  const boxes = parts.map((ring) => L.latLngBounds(ring)).filter((box) => box.isValid());
  return (boxes.sort((a, b) => size(b) - size(a))[0] ?? layer.getBounds()).getCenter();
}

/**
 * @param {AbortSignal} left
 * @param {number} closest the zoom that the map never passes by itself
 */
export function createMap(left, closest) {
  const surface = h("div", { class: "map-surface", role: "application", "aria-label": "Map of the areas" });
  const map = L.map(surface, {
    zoomControl: false,
    attributionControl: false,
    zoomAnimation: false,
    fadeAnimation: false,
    trackResize: false,
    minZoom: 1,
    maxZoom: 17,
    zoomSnap: 0.5,
  });
  addBase(map, left);
  L.control.scale({ imperial: false }).addTo(map);
  map.setView([30, 0], 1);

  /** @type {Map<string, {shape: Shape, layer: L.GeoJSON}>} */
  const drawn = new Map();
  // The map keeps everything in view until the operator moves it.
  let steered = false;
  const steer = () => {
    steered = true;
  };
  for (const gesture of ["pointerdown", "wheel", "keydown"])
    surface.addEventListener(gesture, steer, { passive: true });

  /** @type {L.LatLng[]} */
  let included = [];

  function fit() {
    const bounds = L.latLngBounds(drawn.size > 0 ? [] : included);
    for (const { layer } of drawn.values()) bounds.extend(layer.getBounds());
    if (steered || !bounds.isValid() || surface.clientWidth === 0) return;
    map.fitBounds(bounds, { padding: [44, 44], maxZoom: closest, animate: false });
  }

  const sizes = new ResizeObserver(() => {
    map.invalidateSize();
    fit();
  });
  sizes.observe(surface);
  left.addEventListener("abort", () => {
    if (drawn.size > 0) inTab.set("view", [map.getCenter().lat, map.getCenter().lng, map.getZoom()]);
    sizes.disconnect();
    map.remove();
  });

  /** @param {number} by */
  function zoom(by) {
    steer();
    map.setZoom(map.getZoom() + by);
  }
  function follow() {
    steered = false;
    fit();
  }
  const omitted = h("p", { class: "map-caution", role: "status" });
  const credit = h(
    "small",
    { class: "map-credit" },
    [session.credit, "Natural Earth", "Leaflet"].filter(Boolean).join(" · "),
  );
  map.on("archiveerror", () => credit.prepend("The site’s own map cannot be read · "));
  const tools = h(
    "div",
    { class: "map-tools" },
    iconButton("plus", "Zoom in", () => zoom(1)),
    iconButton("minus", "Zoom out", () => zoom(-1)),
    iconButton("frame", "Show all areas", follow),
  );

  return {
    element: h("div", { class: "map" }, surface, tools, omitted, credit),
    leaflet: map,
    /** Keeps everything in view again, after the operator has moved the map. */
    follow,

    /** @param {L.LatLng[]} points to keep in view while there are no shapes */
    include(points) {
      included = points;
      if (drawn.size === 0) fit();
    },

    /** @param {string} text says what the map leaves out, if anything */
    caution: (text) => patch(omitted, text),

    /** @param {Shape[]} shapes */
    show(shapes) {
      if (left.aborted) return;
      const wanted = new Set(shapes.map((shape) => shape.key));
      const gone = [...drawn].filter(([key]) => !wanted.has(key));
      const added = shapes.filter((shape) => !drawn.has(shape.key));
      for (const [key, { layer }] of gone) {
        layer.remove();
        drawn.delete(key);
      }
      // The worst comes first, and must be drawn last.
      for (const shape of added.reverse()) drawn.set(shape.key, { shape, layer: layerOf(shape).addTo(map) });
      if (gone.length + added.length === 0) return;
      fit();
      map.fire("shapes");
    },

    /** @param {string} [id] the incident to pick out, if any */
    highlight(id) {
      for (const { shape, layer } of drawn.values()) {
        for (const part of layer.getLayers()) {
          if (part instanceof L.Path || part instanceof L.Marker)
            part.getElement()?.classList.toggle("picked", shape.id === id);
        }
      }
    },
  };
}
