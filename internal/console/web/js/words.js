// The words of an alert, with a column for each language.
import { announce, fill, line, lines, together } from "./controls.js";
import { h } from "./dom.js";
import { columnsOf, inColumn, WORDS } from "./values.js";
import { button, field } from "./widgets.js";

/** @import { Values } from "./values.js" */

/**
 * @param {string} kind
 * @param {number} fixed how many languages the earlier alert has, which a follow-up keeps
 * @param {() => Values} current
 */
export function wordColumns(kind, fixed, current) {
  const columns = h("div", { class: "languages" });
  const warns = kind === "alert" || kind === "update";

  /** @param {number} place */
  function column(place) {
    const name = (/** @type {string} */ word) => inColumn(word, place);
    const tag = { placeholder: "en-US", readonly: place < fixed, required: place > 0 };
    return h(
      "fieldset",
      { "aria-label": `Language ${place + 1}` },
      together(
        warns && field("Event", line(name("event"), { required: place === 0, placeholder: place === 0 && "Flood" })),
        field("Language", line(name("language"), tag)),
      ),
      field("Headline", line(name("headline"), { placeholder: "Made from the event and the area" })),
      field("Description", lines(name("description"), 3)),
      field("Instruction: what people should do", lines(name("instruction"), 3)),
      warns && field("Name of the area", line(name("area"), { placeholder: kind === "update" && "As before" })),
      place >= Math.max(1, fixed) && button("Remove this language", () => remove(place), { class: "plain" }),
    );
  }

  /** @param {Values} values */
  function show(values) {
    columns.replaceChildren(...columnsOf(values).map(column));
    fill(columns, values);
  }

  function add() {
    const values = current();
    const name = inColumn("language", columnsOf(values).length);
    show({ ...values, [name]: "" });
    announce(columns);
    /** @type {HTMLElement} */ (columns.querySelector(`[name=${name}]`)).focus();
  }

  /** @param {number} place */
  function remove(place) {
    const values = current();
    const last = columnsOf(values).length - 1;
    for (const word of ["language", ...WORDS]) {
      for (let i = place; i < last; i++) values[inColumn(word, i)] = values[inColumn(word, i + 1)];
      delete values[inColumn(word, last)];
    }
    show(values);
    announce(columns);
    adder.focus();
  }

  const adder = button("Add a language", add);
  return { element: [columns, h("div", { class: "buttons" }, adder)], show };
}
