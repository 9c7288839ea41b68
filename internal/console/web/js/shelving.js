// Shelves, unshelves and forgets a gauge.
import { ask, requiredInput } from "./dialog.js";
import { h } from "./dom.js";
import { plural } from "./format.js";
import { isRaised } from "./gauge.js";
import { emit } from "./live.js";
import { mayWrite, session } from "./session.js";
import { button, choice, field, quiet } from "./widgets.js";

const LENGTHS = [
  ...[1, 4, 12, 24].map((hours) => [`${hours}h`, plural(hours, "hour")]),
  ...[3, 7, 14, 30, 60, 90].map((days) => [`${24 * days}h`, plural(days, "day")]),
];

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
    async submit({ warning, ...values }, _, write) {
      // A warning that was raised while the dialog was open is kept too.
      const keeping = verb === "forget" && { keepWarning: warning !== "cancel" };
      await write(`sensors/${verb}`, { rule, sensor, by: session.name, ...values, ...keeping });
      emit("change");
    },
  });

/** @param {Model.Sensor} gauge */
const shelve = (gauge) =>
  askAbout("shelve", gauge, "Shelve", [
    quiet("It raises no alerts, at any site, until the time is up."),
    field("For", choice({ name: "for" }, LENGTHS)),
    field("Reason", requiredInput("reason")),
  ]);

/** @param {Model.Sensor} gauge */
const unshelve = (gauge) =>
  askAbout("unshelve", gauge, "Unshelve", quiet("It can raise alerts again from its next reading."));

/** @param {Model.Sensor} gauge */
const forget = (gauge) =>
  askAbout("forget", gauge, "Forget", [
    quiet("Do this for a gauge that is gone for good. If it reports again, it comes back."),
    isRaised(gauge) &&
      field(
        `Its live ${gauge.level} warning`,
        choice({ name: "warning" }, [
          ["keep", "Leave it to stand until it expires"],
          ["cancel", "Cancel it at every site"],
        ]),
        "Cancelling ends the warning at every site, and pages “Ended” to those who were told of it.",
      ),
  ]);

/**
 * A gauge can be forgotten where it is read, and only if the fault is its own.
 * @param {Model.Sensor} gauge
 */
export const gaugeButtons = (gauge) =>
  mayWrite() &&
  h(
    "div",
    { class: "buttons" },
    gauge.shelved ? button("Unshelve…", () => unshelve(gauge)) : button("Shelve…", () => shelve(gauge)),
    gauge.fault &&
      !gauge.sourceDown &&
      !gauge.elsewhere &&
      !gauge.others?.some((other) => other.here) &&
      button("Forget…", () => forget(gauge)),
  );
