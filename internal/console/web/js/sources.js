// Where alerts come from and where notifications go: sensors, feeds and receivers.
import { get } from "./api.js";
import { ask, requiredInput } from "./dialog.js";
import { h, patch, svg } from "./dom.js";
import { duration, moment, number, plural, SEVERITIES } from "./format.js";
import { emit, live, on } from "./live.js";
import { mayWrite, session } from "./session.js";
import { button, card, choice, field, heading, quiet, severityBadge, state, table, timeAgo } from "./widgets.js";

const MAX_SENSORS = 100;
const SPARK = { width: 140, height: 32, margin: 4 };

/** @param {number} value */
const reading = (value) => number(Number(value.toPrecision(6)));

/** @param {Model.Sensor} sensor */
function sparkline({ history = [] }) {
  if (history.length < 2) return undefined;
  const { width, height, margin } = SPARK;
  /** @type {(values: number[], length: number) => number[]} */
  const spread = (values, length) => {
    const [least, most] = [Math.min(...values), Math.max(...values)];
    return values.map(
      (value) => margin + (length - 2 * margin) * (most > least ? (value - least) / (most - least) : 0.5),
    );
  };
  const [times, values] = [history.map((point) => Date.parse(point.time)), history.map((point) => point.value)];
  const [xs, ys] = [spread(times, width), spread(values, height).map((y) => height - y)];
  const [low, high] = [reading(Math.min(...values)), reading(Math.max(...values))];
  const span = duration((Math.max(...times) - times[0]) / 1000);
  const range = low === high ? `steady for ${span}` : `${low} to ${high} in ${span}`;
  return [
    svg(
      "svg",
      { class: "sparkline", width, height, "aria-hidden": "true" },
      svg("polyline", { points: xs.map((x, i) => `${x.toFixed(1)},${ys[i].toFixed(1)}`).join(" ") }),
      svg("circle", { cx: xs.at(-1), cy: ys.at(-1), r: 2.5 }),
    ),
    h("small", {}, range),
  ];
}

/**
 * @param {"shelve" | "unshelve" | "forget"} verb
 * @param {Model.Sensor} target
 * @param {string} action
 * @param {import("./dom.js").Content} body
 */
const askAbout = (verb, { rule, sensor }, action, body) =>
  ask({
    title: `${action} ${sensor}`,
    body,
    action,
    submit: (values, _, write) =>
      write(`sensors/${verb}`, { rule, sensor, by: session.name, ...values }).then(() => emit("change")),
  });

/** @param {Model.Sensor} sensor */
function sensorButtons(sensor) {
  const shelve = () =>
    askAbout("shelve", sensor, "Shelve", [
      quiet("It raises no alerts, at any site, until the time is up."),
      field(
        "For",
        choice(
          { name: "for" },
          [1, 4, 12, 24].map((hours) => [`${hours}h`, plural(hours, "hour")]),
        ),
      ),
      field("Reason", requiredInput("reason")),
    ]);
  const unshelve = () =>
    askAbout("unshelve", sensor, "Unshelve", quiet("It can raise alerts again from its next reading."));
  const forget = () =>
    askAbout(
      "forget",
      sensor,
      "Forget",
      quiet("Do this for a sensor that is gone for good. If it reports again, it comes back."),
    );
  return h(
    "div",
    { class: "buttons" },
    sensor.shelved ? button("Unshelve…", unshelve) : button("Shelve…", shelve),
    sensor.fault && button("Forget…", forget),
  );
}

/** @param {Model.Sensor} sensor */
function sensorRow(sensor) {
  const { value, level, fault, shelved, elsewhere } = sensor;
  return {
    key: JSON.stringify([sensor.rule, sensor.sensor]),
    cells: [
      [sensor.sensor, h("small", {}, sensor.rule)],
      [
        level !== "Normal" && !elsewhere
          ? [severityBadge(level), h("small", {}, sensor.limit)]
          : !fault && !shelved && state("good", "Normal"),
        fault && state("bad", fault),
        shelved && [
          state("warn", `Shelved until ${moment(shelved.until)}`),
          h("small", {}, `${shelved.by}: ${shelved.reason}`),
          shelved.local && h("small", {}, "At this site only. Shelve it at the others too."),
        ],
      ],
      value === null
        ? elsewhere
          ? "Not read at this site"
          : "None yet"
        : [
            h("b", { class: "reading" }, `${reading(value)} ${sensor.unit ?? ""}`),
            h("small", {}, `${duration(sensor.age)} ago`),
          ],
      sparkline(sensor),
      mayWrite() && sensorButtons(sensor),
    ],
  };
}

/**
 * Sensors past a limit come first, then faulty ones.
 * @param {Model.Sensor} sensor
 */
const calm = ({ level, fault }) =>
  SEVERITIES.includes(level) ? SEVERITIES.indexOf(level) : SEVERITIES.length + (fault ? 0 : 1);

/** @param {Model.Health} health */
function healthState(health) {
  if (!health.ok) return state("bad", "Failing");
  return health.untried ? state("quiet", "Untried from here") : state("good", "Working");
}

/**
 * @param {Model.Health[] | null | undefined} list
 * @param {string} counted what each one's count is of
 * @param {string} none
 */
function healthTable(list, counted, none) {
  if (!list?.length) return quiet(none);
  const rows = list
    .toSorted((a, b) => Number(a.ok) - Number(b.ok))
    .map((health) => ({
      key: `${health.kind} ${health.name}`,
      cells: [
        [health.name, h("small", {}, health.kind)],
        [healthState(health), health.error && h("small", {}, health.error)],
        timeAgo(health.lastSuccess),
        number(health.alerts),
      ],
    }));
  return table(["Name", "Health", "Last success", counted], rows);
}

/**
 * @param {AbortSignal} left
 * @returns {Page}
 */
export function sourcesPage(left) {
  const search = h("input", {
    type: "search",
    placeholder: "Find a sensor",
    "aria-label": "Find a sensor",
    hidden: true,
  });
  const [readings, health] = [h("div"), h("div", { class: "stack" })];
  /** @type {Model.Sensor[] | undefined} */
  let sensors;

  function drawSensors() {
    if (!sensors) return;
    const found = sensors.filter(({ rule, sensor }) =>
      `${rule} ${sensor}`.toLowerCase().includes(search.value.trim().toLowerCase()),
    );
    search.hidden = sensors.length <= 10 && !search.value;
    patch(
      readings,
      found.length > 0
        ? table(["Sensor", "Level", "Value", "Recent values", ""], found.slice(0, MAX_SENSORS).map(sensorRow))
        : quiet(sensors.length > 0 ? "No sensor matches." : "This site reads no sensors."),
      found.length > MAX_SENSORS &&
        quiet(`These are the worst ${MAX_SENSORS} of ${number(found.length)}. Search for the others.`),
    );
  }
  const drawHealth = () =>
    patch(
      health,
      live.status && [
        card(
          "Feeds and sensor rules",
          healthTable(live.status.sources, "Alerts", "This site has no feeds or sensor rules."),
        ),
        card("Notification receivers", healthTable(live.status.receivers, "Sent", "This site notifies nobody.")),
      ],
    );
  search.oninput = drawSensors;
  on("status", drawHealth, left);
  drawHealth();

  return {
    element: h(
      "div",
      { class: "page sources" },
      heading("Sources"),
      h("div", { class: "stack" }, card("Sensors", search, readings), health),
    ),
    every: 3000,
    async refresh() {
      /** @type {{sensors: Model.Sensor[]}} */
      const answer = await get("sensors");
      sensors = answer.sensors.sort((a, b) => calm(a) - calm(b));
      drawSensors();
    },
  };
}
