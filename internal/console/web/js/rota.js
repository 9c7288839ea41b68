// Who is on call in the coming week, and the overrides that operators make.
import { get, remove } from "./api.js";
import { ask, requiredInput } from "./dialog.js";
import { h, patch } from "./dom.js";
import { duration } from "./format.js";
import { emit } from "./live.js";
import { confirmDone, tell } from "./notices.js";
import { mayWrite, session } from "./session.js";
import { button, card, field, heading, quiet, state, table } from "./widgets.js";

const CLOCK = new Intl.DateTimeFormat("en-GB", {
  weekday: "short",
  day: "numeric",
  month: "short",
  hour: "2-digit",
  minute: "2-digit",
  hourCycle: "h23",
  timeZone: "UTC",
});

/**
 * The site writes times in the rota's zone, which this browser may not know, so they are shown as written.
 * @param {string} time
 */
const shiftTime = (time) => h("time", { datetime: time }, CLOCK.format(new Date(`${time.slice(0, 16)}Z`)));

/** @param {string[] | null} people */
const inTurn = (people) => (people?.length ? people.join(", then ") : state("warn", "Nobody"));

/** @param {Model.Rota} rota */
function add({ zone, week }) {
  const names = new Set(week?.flatMap((period) => period.people ?? []));
  return ask({
    title: "Add an override",
    body: [
      quiet("They take the place of whoever is first on call. The rest of the shift’s list follows them."),
      field("Who", requiredInput("who", { maxlength: 64, list: "rota-names" })),
      h(
        "datalist",
        { id: "rota-names" },
        [...names].map((value) => h("option", { value })),
      ),
      field("From", h("input", { name: "from", type: "datetime-local" }), `In ${zone}. If it is empty, from now.`),
      field(
        "Until",
        h("input", { name: "until", type: "datetime-local", required: true, value: week?.[0].until.slice(0, 16) }),
      ),
      field("Reason", h("input", { name: "reason", maxlength: 120, autocomplete: "off" })),
    ],
    action: "Add",
    async submit({ who, from, until, reason }, _, write) {
      /** @type {Model.Override} */
      const made = await write("rota/overrides", { who: [who], from, until, reason, by: session.name });
      if (made.warnings) tell("The override is added", `${made.warnings.join(". ")}.`);
      else confirmDone(`You added an override for ${who}.`);
      emit("change");
    },
  });
}

/** @param {Model.Override} override */
const drop = ({ id, who }) =>
  ask({
    title: `Remove the override for ${who?.join(", ")}`,
    body: quiet("Whoever they stand in for is on call again, at every site."),
    action: "Remove",
    async submit() {
      await remove(`rota/overrides/${encodeURIComponent(id)}?by=${encodeURIComponent(session.name)}`);
      emit("change");
    },
  });

/** @param {Model.Rota} rota */
const nowCard = ({ onCall, plan, warnings }) =>
  card(
    "On call now",
    h("p", {}, h("strong", {}, inTurn(onCall.people))),
    plan
      ? quiet(`The next person is paged when an incident has had no owner for ${duration(onCall.escalateSeconds)}.`)
      : quiet("There are no weekly shifts yet. An admin sets them with “alertnode rota set FILE”."),
    warnings?.map((warning) => h("p", {}, state("warn", `Warning: ${warning}.`))),
  );

/** @param {Model.Rota} rota */
function overridesCard(rota) {
  const rows = (rota.overrides ?? []).map((override) => ({
    key: override.id,
    cells: [
      inTurn(override.who),
      shiftTime(override.from),
      shiftTime(override.until),
      override.reason,
      override.by,
      mayWrite() &&
        button("Remove…", () => drop(override), { "aria-label": `Remove the override for ${override.who?.[0]}` }),
    ],
  }));
  return card(
    "Overrides",
    rows.length > 0 ? table(["Who", "From", "Until", "Reason", "Made by", ""], rows) : quiet("There are none."),
    mayWrite() &&
      h(
        "p",
        {},
        button("Add an override…", () => add(rota)),
      ),
  );
}

/** @param {Model.Rota} rota */
function weekCard({ week, zone }) {
  const rows = (week ?? []).map(({ from, until, people, override }, i) => ({
    key: String(i),
    cells: [
      i === 0 ? "Now" : shiftTime(from),
      shiftTime(until),
      [inTurn(people), override && [" ", h("span", { class: "tag" }, "Override")]],
    ],
  }));
  return card("The coming week", quiet(`Times are in ${zone}.`), table(["From", "Until", "On call"], rows));
}

/** @returns {Page} */
export function rotaPage() {
  const cards = h("div", { class: "stack" });
  return {
    element: h("div", { class: "page" }, heading("Rota"), cards),
    every: 5000,
    async refresh() {
      /** @type {Model.Rota} */
      const rota = await get("rota");
      patch(cards, nowCard(rota), overridesCard(rota), weekCard(rota));
    },
  };
}
