// Uses, saves and removes the templates that all sites share.
import { get, put, queryString, remove } from "./api.js";
import { ask, requiredInput } from "./dialog.js";
import { h, patch } from "./dom.js";
import { capitalised, causeOf } from "./format.js";
import { on } from "./live.js";
import { confirmDone } from "./notices.js";
import { paced } from "./pace.js";
import { mayIssue, session } from "./session.js";
import { BLANK } from "./values.js";
import { button, field, quiet } from "./widgets.js";

const pathOf = (/** @type {string} */ name) => `templates/${encodeURIComponent(name)}`;

/**
 * The blanks are filled in here and not by the site, so that the form shows the very words that will be sent.
 * @param {Model.Template} template
 * @param {(draft: Model.Draft) => void} use
 */
function fillIn({ name, draft, blanks = [] }, use) {
  if (blanks.length === 0) return use(draft);
  return ask({
    title: `Fill in “${name}”`,
    body: [
      draft.headline && quiet(h("bdi", {}, draft.headline)),
      blanks.map((blank) => field(capitalised(blank), requiredInput(`blank-${blank}`, { dir: "auto" }))),
    ],
    action: "Use template",
    submit(values) {
      const filled = (/** @type {string} */ text) =>
        text.replace(BLANK, (blank) => values[`blank-${blank.slice(1, -1).trim().toLowerCase()}`] ?? blank);
      use(JSON.parse(JSON.stringify(draft), (_, value) => (typeof value === "string" ? filled(value) : value)));
    },
  });
}

/**
 * @param {() => Model.Draft} current
 * @param {(draft: Model.Draft) => void} use
 * @param {AbortSignal} left
 */
export function templateBar(current, use, left) {
  const element = h("div", { class: "templates" });
  /** @type {Model.Template[]} */
  let templates = [];

  const refresh = paced(async () => {
    try {
      templates = (await get("templates")).templates ?? [];
      draw();
    } catch (error) {
      if (templates.length === 0) patch(element, quiet(`The templates could not be read. ${causeOf(error)}.`));
    }
  }, 300);

  function save() {
    const replaces = h("p", { class: "problem", role: "status" });
    const oninput = (/** @type {{target: HTMLInputElement}} */ { target }) =>
      patch(
        replaces,
        templates.some(({ name }) => name === target.value.trim()) && "This replaces the template of that name.",
      );
    return ask({
      title: "Save as a template",
      body: [
        quiet("Every site gets it. A word in braces, such as {river}, is a blank to fill in when it is used."),
        field("Name", requiredInput("name", { oninput })),
        replaces,
      ],
      action: "Save template",
      async submit({ name }) {
        // Whoever uses it must still say that it is real, and when it begins.
        const { status, onset, by, ...draft } = current();
        await put(pathOf(name), { name, by, draft: status === "Actual" ? draft : { ...draft, status } });
        confirmDone("Template saved.");
        refresh();
      },
    });
  }

  /** @param {string} name */
  const drop = (name) =>
    ask({
      title: `Remove “${name}”?`,
      body: quiet("The template is removed at every site."),
      action: "Remove template",
      submit: () => remove(pathOf(name) + queryString({ by: session.name })).then(refresh),
    });

  /** @param {Model.Template} template */
  const item = (template) =>
    h(
      "li",
      { class: "spread", "data-key": template.name },
      button(template.name, () => fillIn(template, use), { "aria-label": `Use ${template.name}`, dir: "auto" }),
      mayIssue() &&
        button("Remove…", () => drop(template.name), { class: "plain", "aria-label": `Remove ${template.name}` }),
    );

  const draw = () =>
    patch(
      element,
      h(
        "details",
        {},
        h("summary", {}, `Templates (${templates.length})`),
        h("ul", {}, templates.map(item)),
        mayIssue() && button("Save this draft as a template…", save),
      ),
    );

  on("entry", refresh, left);
  draw();
  refresh();
  return element;
}
