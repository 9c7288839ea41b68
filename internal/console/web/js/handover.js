// Asks whom to hand an incident to, or everything at the end of a shift.
import { failedWith, get } from "./api.js";
import { claim } from "./claims.js";
import { ask } from "./dialog.js";
import { h, patch } from "./dom.js";
import { plural } from "./format.js";
import { emit, live } from "./live.js";
import { confirmDone, tell } from "./notices.js";
import { session } from "./session.js";
import { choice, field, quiet } from "./widgets.js";

/** The staff who may own, if there are any, and a field for any other name. Choosing in one clears the other. */
function receiverFields() {
  const known = h("datalist", { id: "known-names" });
  const name = h("input", { name: "to", list: known.id, maxlength: 64, autocomplete: "off" });
  const member = h("select", { name: "member" });
  const staffField = h("div", { hidden: true }, field("Member of staff", member));
  const label = h("span", {}, "To");
  member.oninput = () => {
    name.value = "";
  };
  name.oninput = () => {
    member.value = "";
  };
  const offer = (/** @type {string[]} */ names) =>
    [...new Set(names)].filter((one) => one !== session.name).map((value) => h("option", { value }, value));
  // A name can still be typed if either list fails.
  get("staff").then(
    (/** @type {Model.Staff} */ { staff }) => {
      const options = offer((staff ?? []).filter(({ role }) => role !== "viewer").map((one) => one.name));
      if (options.length === 0) return;
      member.append(h("option", { value: "" }, "Choose…"), ...options);
      staffField.hidden = false;
      label.textContent = "Or another name, exactly as their console shows it";
      if (document.activeElement === name && !name.value) member.focus();
    },
    () => {},
  );
  get("selections").then(
    (/** @type {{selections: Model.Owner[]}} */ { selections }) => patch(known, offer(selections.map(({ by }) => by))),
    () => {},
  );
  return [staffField, h("label", { class: "field" }, label, name), known];
}

/**
 * @param {import("./dialog.js").Write} write
 * @param {{to: string, toSite: string}} receiver
 */
async function passAll(write, receiver) {
  /** @type {Model.Outcome} */
  const outcome = await write("transfer", { all: true, by: session.name, timeout: "3s", ...receiver }).catch((error) =>
    failedWith(error, 409) && error.body?.result ? error.body : Promise.reject(error),
  );
  const { result, handed = 0, warning } = outcome;
  emit("change");
  if (result === "pending" || result === "refused") tell("The hand-over is not complete", `${warning}.`);
  else if (warning) tell("Check who has it now", `${warning}.`);
  else if (handed === 0) confirmDone("You have nothing to hand over.");
  else confirmDone(`You handed ${plural(handed, "item")} to ${receiver.to}.`);
}

/** @param {Model.Incident} [incident] without one, everything is handed over */
export function handOver(incident) {
  const sites = (live.status?.sites ?? []).map(({ id, state }) => [id, state === "active" ? id : `${id} (${state})`]);
  const everything = h("input", { type: "checkbox", name: "all" });
  return ask({
    title: incident ? "Hand over" : "Hand over everything",
    body: [
      quiet(
        incident
          ? "The incident becomes theirs at once, so speak to them first."
          : "All that you own becomes theirs at once, whatever the filters show, so speak to them first.",
      ),
      receiverFields(),
      field("At site", choice({ name: "toSite" }, sites, session.site)),
      incident && h("div", { class: "picks" }, h("label", {}, everything, "With everything else that I own")),
    ],
    action: "Hand over",
    submit({ member, to, toSite }, _, write) {
      const receiver = { to: member || to, toSite };
      if (!receiver.to) throw new Error("say who is to have it");
      return incident && !everything.checked ? claim("handOver", incident, receiver) : passAll(write, receiver);
    },
  });
}
