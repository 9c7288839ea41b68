// The controls that the form for an alert is made of, and the way to read and fill them.
import { h, patch } from "./dom.js";
import { itemsOf } from "./values.js";
import { iconButton } from "./widgets.js";

/** @import { Attributes, Content } from "./dom.js" */
/** @import { Values } from "./values.js" */

/** @type {(name: string, attributes?: Attributes) => HTMLInputElement} */
export const line = (name, attributes = {}) => h("input", { name, autocomplete: "off", dir: "auto", ...attributes });

/** @type {(name: string, rows: number, placeholder?: string) => HTMLTextAreaElement} */
export const lines = (name, rows, placeholder) => h("textarea", { name, rows, placeholder, dir: "auto" });

/** @type {(name: string, label: string, value?: string) => HTMLElement} */
export const tick = (name, label, value = "on") =>
  h("label", { class: "tick" }, h("input", { type: "checkbox", name, value }), label);

/** @param {Content[]} fields */
export const together = (...fields) => h("div", { class: "fields" }, fields);

/** @type {(title: string, ...content: Content[]) => HTMLElement} */
export const folded = (title, ...content) => h("details", {}, h("summary", {}, title), content);

/** @param {Element} control that a script has changed */
export const announce = (control) => control.dispatchEvent(new Event("input", { bubbles: true }));

/**
 * A list whose items can be taken out again. A hidden control holds them, so they are kept with the rest of the form.
 * @template T
 * @param {string} name
 * @param {(item: T) => string} label
 */
export function chips(name, label) {
  const control = h("input", { type: "hidden", name });
  const list = h("ul", { class: "chips", tabindex: -1 });
  const keep = (/** @type {T[]} */ items) => {
    control.value = JSON.stringify(items);
    draw();
    announce(control);
  };
  const others = (/** @type {T} */ item) =>
    itemsOf(control.value).filter((other) => JSON.stringify(other) !== JSON.stringify(item));
  const drop = (/** @type {T} */ item) => {
    keep(others(item));
    list.focus();
  };
  const chip = (/** @type {T} */ item) =>
    h(
      "li",
      {},
      h("bdi", {}, label(item)),
      iconButton("cross", `Remove ${label(item)}`, () => drop(item)),
    );
  const draw = () => patch(list, itemsOf(control.value).map(chip));
  control.addEventListener("filled", draw);
  return { element: [control, list], add: (/** @type {T} */ item) => keep([...others(item), item]) };
}

/**
 * Boxes that share a name give one line each.
 * @param {HTMLFormElement} form
 */
export function valuesOf(form) {
  const data = new FormData(form);
  return /** @type {Values} */ (
    Object.fromEntries([...data.keys()].map((name) => [name, data.getAll(name).join("\n")]))
  );
}

/**
 * Sets every named control, and empties those that have no value.
 * @param {Element} part of a form
 * @param {Values} values
 */
export function fill(part, values) {
  for (const control of /** @type {NodeListOf<HTMLInputElement | HTMLSelectElement>} */ (
    part.querySelectorAll("[name]")
  )) {
    const value = values[control.name] ?? "";
    if (control instanceof HTMLInputElement && ["checkbox", "radio"].includes(control.type)) {
      control.checked = value.toLowerCase().split("\n").includes(control.value.toLowerCase());
      continue;
    }
    // A template may hold what the list does not offer.
    if (
      control instanceof HTMLSelectElement &&
      value &&
      ![...control.options].some((option) => option.value === value)
    ) {
      control.append(h("option", { value }, value));
    }
    control.value = value;
    control.dispatchEvent(new Event("filled"));
  }
}
