import { writer } from "./api.js";
import { h } from "./dom.js";
import { causeOf } from "./format.js";
import { tell } from "./notices.js";
import { button } from "./widgets.js";

/** @typedef {ReturnType<typeof writer>} Write a post that is harmless to repeat from the same dialog */

/**
 * Opens a modal form. If submit fails, the form stays open with the cause and all that was typed.
 * Leaving the page closes it, so that it never acts on something that is no longer shown.
 * @param {object} options
 * @param {string} options.title
 * @param {import("./dom.js").Content} options.body
 * @param {string} options.action the label of the button that submits
 * @param {(values: Record<string, string>, form: FormData, write: Write) => unknown} options.submit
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
  const write = writer();
  const gone = new AbortController();
  let done = false;

  form.onsubmit = async (event) => {
    event.preventDefault();
    const data = new FormData(form);
    confirm.disabled = cancel.disabled = true;
    problem.textContent = "";
    try {
      await submit(Object.fromEntries([...data].map(([name, value]) => [name, String(value).trim()])), data, write);
      done = true;
      dialog.close();
    } catch (error) {
      if (dialog.open) problem.textContent = causeOf(error);
      else tell(`“${title}” failed`, causeOf(error));
    }
    confirm.disabled = cancel.disabled = false;
    if (dialog.open && !dialog.contains(document.activeElement)) confirm.focus();
  };
  dialog.oncancel = (event) => {
    if (required || confirm.disabled) event.preventDefault();
  };
  if (!required) addEventListener("hashchange", () => dialog.close(), { signal: gone.signal });
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => {
      // A browser closes a dialog on a second Escape, whatever oncancel says.
      if (required && !done) return dialog.showModal();
      gone.abort();
      dialog.remove();
      // The button that opened it may have gone.
      const home = document.querySelector(".owner-bar p") ?? document.querySelector("main h1");
      if (document.activeElement === document.body && home instanceof HTMLElement) home.focus({ preventScroll: true });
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
