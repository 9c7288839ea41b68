import { h } from "./dom.js";
import { causeOf } from "./format.js";
import { button } from "./widgets.js";

/**
 * Opens a modal form. If submit fails, the form stays open with the cause and all that was typed.
 * @param {object} options
 * @param {string} options.title
 * @param {import("./dom.js").Content} options.body
 * @param {string} options.action the label of the button that submits
 * @param {(values: Record<string, string>, form: FormData) => unknown} options.submit
 * @param {string} [options.look] a class
 * @param {boolean} [options.required] there is no way to cancel
 * @returns {Promise<boolean>} whether it was submitted
 */
export function ask({ title, body, action, submit, look = "", required = false }) {
  const problem = h("p", { class: "problem", role: "alert" });
  const confirm = h("button", { class: "primary" }, action);
  const cancel = button("Back", () => dialog.close());
  const form = h(
    "form",
    {},
    h("h2", {}, title),
    h("div", { class: "dialog-body" }, body),
    problem,
    h("footer", {}, !required && cancel, confirm),
  );
  const dialog = h("dialog", { class: look, "aria-label": title }, form);
  let done = false;

  form.onsubmit = async (event) => {
    event.preventDefault();
    const data = new FormData(form);
    confirm.disabled = cancel.disabled = true;
    problem.textContent = "";
    try {
      await submit(Object.fromEntries([...data].map(([name, value]) => [name, String(value).trim()])), data);
      done = true;
      dialog.close();
    } catch (error) {
      problem.textContent = causeOf(error);
    }
    confirm.disabled = cancel.disabled = false;
  };
  dialog.oncancel = (event) => {
    if (required || confirm.disabled) event.preventDefault();
  };
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => {
      // A browser closes a dialog on a second Escape, whatever oncancel says.
      if (required && !done) return dialog.showModal();
      dialog.remove();
      resolve(done);
    };
  });
}

/**
 * An input that white space does not satisfy.
 * @param {string} name
 * @param {import("./dom.js").Attributes} [attributes]
 */
export const requiredInput = (name, attributes = {}) =>
  h("input", { name, required: true, pattern: ".*\\S.*", autocomplete: "off", ...attributes });
