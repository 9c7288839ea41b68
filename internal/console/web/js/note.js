// The form for a note, whose draft outlives a reload.
import { writer } from "./api.js";
import { h } from "./dom.js";
import { causeOf } from "./format.js";
import { emit } from "./live.js";
import { session } from "./session.js";
import { inTab } from "./storage.js";

/** @param {string} id of the incident */
export function noteForm(id) {
  const draft = `note.${id}`;
  const write = writer(`${draft}.key`);
  const text = h("textarea", {
    name: "note",
    rows: 2,
    required: true,
    "aria-label": "Note",
    placeholder: "What should the other sites know?",
  });
  const add = h("button", {}, "Add note");
  const problem = h("p", { class: "problem", role: "alert" });
  const form = h("form", { class: "note-form" }, text, problem, add);
  text.value = inTab.get(draft, "");
  text.oninput = () => inTab.set(draft, text.value || undefined);
  text.onkeydown = (event) => {
    if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) add.click();
  };
  /** A button that is really disabled loses the focus. */
  const setBusy = (/** @type {boolean} */ busy) => {
    text.readOnly = busy;
    add.ariaDisabled = busy ? "true" : null;
  };
  form.onsubmit = async (event) => {
    event.preventDefault();
    if (text.readOnly) return;
    setBusy(true);
    try {
      await write("notes", { object: `incident/${id}`, by: session.name, text: text.value.trim() });
      text.value = problem.textContent = "";
      inTab.set(draft, undefined);
      emit("change");
    } catch (error) {
      problem.textContent = causeOf(error);
    }
    setBusy(false);
  };
  return form;
}
