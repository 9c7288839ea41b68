// Joins the form for an alert to its map, its preview, its templates, and the copy that the browser keeps.
import { ApiError, post } from "./api.js";
import { valuesOf } from "./controls.js";
import { h, patch } from "./dom.js";
import { draftForm } from "./draft.js";
import { causeOf } from "./format.js";
import { keptDraft } from "./kept.js";
import { paced } from "./pace.js";
import { proof, shapesOf } from "./proof.js";
import { createSender } from "./sending.js";
import { createSketch } from "./sketch.js";
import { templateBar } from "./templates.js";
import { BLANK, draftOf, startOf, valuesFrom, WORDS } from "./values.js";
import { button, card, quiet } from "./widgets.js";

/** @import { Values } from "./values.js" */

/**
 * Refuses what the operator has begun and not finished.
 * @param {Values} values
 */
function checkFinished(values) {
  if (values.unfinished) throw new Error("a shape on the map is unfinished: finish it, or press Stop to leave it out");
  const words = Object.entries(values).filter(([name]) => WORDS.some((word) => name.startsWith(word)));
  const [blank] = words.flatMap(([, text]) => text.match(BLANK) ?? []);
  if (blank) throw new Error(`fill in the blank ${blank}`);
}

/**
 * @param {string} kind
 * @param {Model.Alert | undefined} earlier
 * @param {Model.Submission | undefined} returned a draft that did not go out, to begin from
 * @param {AbortSignal} left
 */
export function editor(kind, earlier, returned, left) {
  const kept = keptDraft([kind, earlier?.id, returned?.id].join("."));
  const start = startOf(kind, earlier);
  const { form, load } = draftForm(kind, earlier);
  const sketch = createSketch(form, left);
  const sender = createSender(kept, left);
  const problem = h("p", { class: "problem", role: "alert" });
  const review = h("button", { class: "primary" }, "Review and send…");
  const [preview, undoing] = [h("div"), h("div", { class: "stack" })];
  const draft = () => draftOf(valuesOf(form), kind, earlier);

  const refreshPreview = paced(async () => {
    if (left.aborted) return;
    const unnamed = valuesOf(form).event === "";
    try {
      // Until it has a name, the event has a stand-in, so that an area shows as soon as it is drawn.
      const composed = await post("compose", unnamed ? { ...draft(), event: "…" } : draft());
      sketch.show(shapesOf(composed));
      patch(preview, unnamed ? quiet("Name the event, and the alert appears here.") : proof(composed));
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      patch(preview, h("p", { class: "callout warn" }, causeOf(error)));
    }
  }, 300);

  /** @param {Values} values */
  function show(values) {
    load(values);
    const { undo } = kept.get();
    const offer =
      undo &&
      h(
        "p",
        { class: "callout spread" },
        "Your earlier draft was discarded.",
        button("Undo", () => replace(undo, false)),
      );
    patch(undoing, offer);
    problem.textContent = "";
    refreshPreview();
  }

  /** @type {(values: Values, undoable?: boolean) => void} */
  function replace(values, undoable = true) {
    const before = kept.get();
    // Discarding twice must not put an empty form in the place of what Undo brings back.
    kept.set({
      values: values === start ? undefined : values,
      undo: undoable ? (before.values ?? before.undo) : undefined,
    });
    show(values);
    /** @type {HTMLElement | null} */ (
      undoing.querySelector("button") ?? form.querySelector("select, [name=headline]")
    )?.focus();
  }

  form.oninput = () => {
    kept.set({ values: valuesOf(form) });
    problem.textContent = "";
    refreshPreview();
  };
  form.onsubmit = async (event) => {
    event.preventDefault();
    if (form.ariaBusy) return;
    form.ariaBusy = review.ariaDisabled = "true";
    try {
      checkFinished(valuesOf(form));
      await sender.review(draft());
    } catch (error) {
      problem.textContent = causeOf(error);
    }
    form.ariaBusy = review.ariaDisabled = null;
  };
  form.append(
    problem,
    h(
      "div",
      { class: "buttons" },
      review,
      button("Discard", () => replace(start)),
    ),
  );
  show(kept.get().values ?? (returned?.draft ? valuesFrom(returned.draft, start) : start));
  const templates = !earlier && templateBar(draft, (chosen) => replace(valuesFrom(chosen, start)), left);
  return h(
    "div",
    { class: "columns" },
    h("div", { class: "card" }, sender.element, undoing, templates, form),
    h("div", {}, sketch.element, card("Preview", preview)),
  );
}
