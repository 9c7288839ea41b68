// Writes web/detail: Natural Earth's towns, rivers and province borders at 1:10 million, cut into squares so that a
// map fetches only what is near. It takes the folder of the shapefiles: see docs/console.md.
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { read } from "shapefile";
import simplify from "simplify-js";

// detail.js reads the files by these two.
const SQUARE_DEGREES = 30;
const STEPS_PER_DEGREE = 200;
const TOLERANCE_DEGREES = 0.012;

const source = process.argv[2];
if (!source) {
  process.stderr.write("usage: node detail.mjs FOLDER, which holds Natural Earth's ne_10m_*.shp and .dbf\n");
  process.exit(2);
}

const features = async (name) =>
  (await read(`${source}/ne_10m_${name}.shp`, undefined, { encoding: "windows-1252" })).features.filter(
    ({ geometry }) => geometry,
  );
const steps = (degrees) => Math.round(degrees * STEPS_PER_DEGREE);

const squares = Array.from({ length: 180 / SQUARE_DEGREES }, () =>
  Array.from({ length: 360 / SQUARE_DEGREES }, () => ({ towns: [], rivers: [], provinces: [] })),
);
function squareAt(lon, lat) {
  const row = squares[Math.min(Math.floor((lat + 90) / SQUARE_DEGREES), squares.length - 1)];
  return row[Math.max(0, Math.min(Math.floor((lon + 180) / SQUARE_DEGREES), row.length - 1))];
}

/** Longitudes and latitudes in turn, each as the steps from the one before. */
const packed = (points) =>
  points.flatMap(({ x, y }, i) => [steps(x) - steps(points[i - 1]?.x ?? 0), steps(y) - steps(points[i - 1]?.y ?? 0)]);

function addLines(kind, { type, coordinates }) {
  for (const line of type === "LineString" ? [coordinates] : coordinates) {
    const exact = line.map(([x, y]) => ({ x, y }));
    const points = simplify(exact, TOLERANCE_DEGREES, true);
    let start = 0;
    for (let end = 1; end < points.length; end++) {
      const [from, to] = [points[start], points[end]].map(({ x, y }) => squareAt(x, y));
      if (from === to && end < points.length - 1) continue;
      from[kind].push(packed(points.slice(start, end + 1)));
      // The stretch that crosses into the next square belongs to both.
      if (from !== to) to[kind].push(packed(points.slice(end - 1, end + 1)));
      start = end;
    }
  }
}

for (const { geometry } of await features("rivers_lake_centerlines")) addLines("rivers", geometry);
for (const { geometry } of await features("admin_1_states_provinces_lines")) addLines("provinces", geometry);
for (const { geometry, properties } of await features("populated_places_simple")) {
  const [lon, lat] = geometry.coordinates;
  // Letters that the table's encoding lacks have become question marks.
  const name = properties.name.includes("?") ? properties.nameascii : properties.name;
  squareAt(lon, lat).towns.push([name, steps(lon), steps(lat), Math.max(0, properties.pop_max)]);
}

const folder = new URL("web/detail/", import.meta.url);
rmSync(folder, { recursive: true, force: true });
mkdirSync(folder);
for (const [row, inRow] of squares.entries()) {
  for (const [column, square] of inRow.entries()) {
    writeFileSync(new URL(`${row}-${column}.json`, folder), `${JSON.stringify(square)}\n`);
  }
}
