// The silences of the whole network, and the mark on what they cover.
import { get } from "./api.js";
import { ask, requiredInput } from "./dialog.js";
import { h, patch } from "./dom.js";
import { moment } from "./format.js";
import { emit, live } from "./live.js";
import { confirmDone, tell } from "./notices.js";
import { mayWrite, session } from "./session.js";
import { button, card, choice, field, heading, icon, quiet, table, timeAt } from "./widgets.js";

/** @param {Model.Incident} incident */
export const silenceMark = ({ silenced }) =>
  silenced &&
  h(
    "span",
    { class: "silenced" },
    icon("silent"),
    h(
      "span",
      {},
      `${silenced.partly ? "Partly silenced" : "Silenced"} until ${moment(silenced.until)}: `,
      h("bdi", {}, silenced.reason),
    ),
  );

/** @param {string} local what a datetime-local input holds */
const withZone = (local) => (local ? new Date(local).toISOString() : undefined);

/**
 * @param {string} text
 * @param {RegExp} separator
 */
const parts = (text, separator) => text.split(separator).filter((part) => part.trim());

/** @param {string[]} options */
const optional = (options) => [["", "–"], ...options];

const add = () =>
  ask({
    title: "Add a silence",
    action: "Silence",
    body: [
      quiet("Fill in at least one of the first five. All that you fill in must match."),
      field(
        "Site",
        choice({ name: "site" }, optional(live.status?.sites.map((site) => site.id) ?? [])),
        "Alone, it covers the site's absence and its sensors' faults.",
      ),
      field("Sensor", h("input", { name: "sensor", autocomplete: "off" })),
      field("Hazard", choice({ name: "hazard" }, optional(session.hazards ?? []))),
      field(
        "Area",
        h("input", { name: "area", placeholder: "52.1,-2.3 10" }),
        "A circle, “lat,lon km”, or a polygon. A warning that reaches outside it is still paged.",
      ),
      field("Geocodes", h("input", { name: "geocodes" }), "With commas between them"),
      field("From", h("input", { name: "from", type: "datetime-local" }), "In your time zone. Empty means now."),
      field("For", requiredInput("for", { value: "2h" }), "Such as 30m, 4h or 2d"),
      field("Reason", requiredInput("reason", { maxlength: 500 })),
    ],
    async submit({ hazard, area, geocodes, from, ...rest }, _, write) {
      /** @type {Model.Silence} */
      const added = await write("silences", {
        ...rest,
        hazards: parts(hazard, /,/),
        area: parts(area, /;/),
        geocodes: parts(geocodes, /,/),
        from: withZone(from),
        by: session.name,
      });
      if (added.warning) tell("The silence may cover nothing", `The ${added.warning}.`);
      else confirmDone(`You silenced ${added.covers}.`);
      emit("change");
    },
  });

/** @param {Model.Silence} silence */
const end = ({ id, covers }) =>
  ask({
    title: `End the silence of ${covers}`,
    body: quiet("Whatever it holds back and is still live is paged at once."),
    action: "End it",
    submit: (_, __, write) => write(`silences/${id}/end`, { by: session.name }).then(() => emit("change")),
  });

/** @param {Model.Silence} silence */
const row = (silence) => ({
  key: silence.id,
  cells: [
    silence.covers,
    [h("bdi", {}, silence.reason), h("small", {}, silence.by)],
    timeAt(silence.from),
    [timeAt(silence.ended ?? silence.until), silence.endedBy && h("small", {}, `Ended by ${silence.endedBy}`)],
    silence.state !== "ended" &&
      mayWrite() &&
      button("End…", () => end(silence), { "aria-label": `End the silence of ${silence.covers}` }),
  ],
});

const SECTIONS = [
  ["in force", "In force"],
  ["scheduled", "Scheduled"],
  ["ended", "Lately ended"],
];

/** @returns {Page} */
export function silencesPage() {
  const lists = h("div", { class: "stack" });
  return {
    element: h(
      "div",
      { class: "page" },
      heading("Silences"),
      h(
        "div",
        { class: "stack" },
        quiet("A silence holds back pages at every site. It hides nothing, and what is live at its end is paged then."),
        mayWrite() && h("p", {}, button("Add a silence…", add)),
        lists,
      ),
    ),
    every: 5000,
    async refresh() {
      /** @type {Model.Silences} */
      const { silences } = await get("silences");
      patch(
        lists,
        SECTIONS.map(([state, title]) => {
          const rows = (silences ?? []).filter((silence) => silence.state === state).map(row);
          return card(title, rows.length > 0 ? table(["Covers", "Reason", "From", "Until", ""], rows) : quiet("None"));
        }),
      );
    },
  };
}
