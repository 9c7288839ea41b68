// Copies the third-party assets from their pinned npm packages into web/vendor.
// With --check it changes nothing, and fails if the folder differs from them.
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";

// The folder is flat because a Go module's zip drops the subfolders of one named vendor.
const sources = {
  "leaflet.js": "leaflet/dist/leaflet.js",
  "leaflet.css": "leaflet/dist/leaflet.css",
  "leaflet.LICENSE.txt": "leaflet/LICENSE",
  "topojson-client.js": "topojson-client/dist/topojson-client.min.js",
  "topojson-client.LICENSE.txt": "topojson-client/LICENSE",
  "world-atlas-countries-50m.json": "world-atlas/countries-50m.json",
  "world-atlas.LICENSE.txt": "world-atlas/LICENSE",
  "pmtiles.js": "pmtiles/dist/pmtiles.js",
  // The package has no licence file, so this is a copy of the one in its repository.
  "pmtiles.LICENSE.txt": "../pmtiles.LICENSE.txt",
  "protomaps-leaflet.js": "protomaps-leaflet/dist/protomaps-leaflet.js",
  "protomaps-leaflet.LICENSE.txt": "protomaps-leaflet/LICENSE",
  // These are built into the two above.
  "color2k.LICENSE.txt": "color2k/LICENSE",
  "fflate.LICENSE.txt": "fflate/LICENSE",
  "pbf.LICENSE.txt": "pbf/LICENSE",
  "point-geometry.LICENSE.txt": "@mapbox/point-geometry/LICENSE",
  "potpack.LICENSE.txt": "potpack/LICENSE",
  "quickselect.LICENSE.txt": "quickselect/LICENSE",
  "rbush.LICENSE.txt": "rbush/LICENSE",
  "vector-tile.LICENSE.txt": "@mapbox/vector-tile/LICENSE.txt",
};

// The page's policy lets it import a module when it is needed, but not add a script.
const endings = {
  "pmtiles.js": "\n// PMTiles, by Protomaps, under the BSD-3-Clause licence.\nexport default pmtiles;\n",
  "protomaps-leaflet.js": "\nexport default protomapsL;\n",
};

const folder = new URL("web/vendor/", import.meta.url);
const read = (url) => readFileSync(url, "utf8").replaceAll("\r\n", "\n");
const original = (name) => read(new URL(`node_modules/${sources[name]}`, import.meta.url)) + (endings[name] ?? "");
const present = readdirSync(folder);

if (process.argv.includes("--check")) {
  const matches = (name) => name in sources && present.includes(name) && read(new URL(name, folder)) === original(name);
  const stale = [...new Set([...present, ...Object.keys(sources)])].filter((name) => !matches(name));
  if (stale.length > 0) {
    process.stderr.write(`web/vendor differs from the pinned packages in ${stale.join(", ")}: run "npm run vendor"\n`);
    process.exit(1);
  }
} else {
  for (const name of present) rmSync(new URL(name, folder));
  for (const name of Object.keys(sources)) writeFileSync(new URL(name, folder), original(name));
}
