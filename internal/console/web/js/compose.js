// Writes an alert, an update, a cancel or an all-clear: a form, a live preview, and a confirmation.
import { ApiError, get, post, sendAlert } from "./api.js";
import { ask, requiredInput } from "./dialog.js";
import { h, patch } from "./dom.js";
import { draftForm, draftOf, fillForm, valuesOf } from "./draft.js";
import { causeOf } from "./format.js";
import { live, on } from "./live.js";
import { headlineOf, messageBody, readable } from "./message.js";
import { confirmDone } from "./notices.js";
import { paced } from "./pace.js";
import { mayWrite, session } from "./session.js";
import { createSketch } from "./sketch.js";
import { inTab } from "./storage.js";
import { button, card, field, heading, icon, incidentAddress, quiet, severityBadge, statusTag } from "./widgets.js";

/** @type {Record<string, {title: string, purpose?: string}>} */
const KINDS = {
  alert: { title: "New alert" },
  update: { title: "Update", purpose: "It replaces" },
  "all-clear": { title: "All-clear", purpose: "It says that the danger is over for" },
  cancel: { title: "Cancel", purpose: "It withdraws, as sent in error," },
};

/** @param {Model.Alert} alert */
function gist(alert) {
  const [info] = readable(alert);
  return h(
    "div",
    { class: "gist", dir: "auto" },
    h(
      "p",
      { class: "row-facts" },
      alert.severity && severityBadge(alert.severity),
      info?.area?.map((area) => area.areaDesc).join("; "),
    ),
    h("h3", {}, headlineOf(alert)),
    info?.instruction && h("p", { class: "text" }, info.instruction),
  );
}

/**
 * An Actual alert and a drill are confirmed with different words, looks and movements, so that habit sends neither.
 * @param {Model.Composed} composed
 * @param {string} kind
 * @param {(id: string) => void} sent
 */
function confirmSending({ alert, cap }, kind, sent) {
  const submit = async () => sent((await sendAlert(cap, session.name)).alerts[0].id);
  const delay =
    live.status?.primary === false &&
    h("p", { class: "callout warn" }, "This site is cut off. Sites that it cannot reach get this when a link is back.");
  if (alert.status !== "Actual") {
    const status = alert.status.toLowerCase();
    const body = [quiet(`It is marked as ${alert.status} at every site, and asks nobody to act.`), gist(alert), delay];
    return ask({
      title: `${alert.status} only: send the ${kind}?`,
      body,
      action: `Send ${status}`,
      submit,
      look: "drill",
    });
  }
  const audience = alert.scope === "Public" ? "every site and to the public feed" : "every site";
  return ask({
    title: `This is a real ${kind}`,
    body: [
      h("p", {}, `It goes to ${audience}, and people will act on it. It cannot be taken back.`),
      gist(alert),
      delay,
      field(
        "Type ACTUAL to send it",
        requiredInput("confirmation", { pattern: "\\s*[Aa][Cc][Tt][Uu][Aa][Ll]\\s*", title: "The word ACTUAL" }),
      ),
    ],
    action: `Send real ${kind}`,
    submit,
    look: "actual",
  });
}

/**
 * @param {string} kind
 * @param {Model.Alert | undefined} earlier
 * @param {AbortSignal} left
 */
function editor(kind, earlier, left) {
  const kept = `draft.${kind}.${earlier?.id}`;
  const form = draftForm(kind, earlier);
  const problem = h("p", { class: "problem", role: "alert" });
  const review = h("button", { class: "primary" }, "Review and send…");
  const preview = h("div");
  const sketch = createSketch(form, left);
  const discard = () => {
    inTab.set(kept, undefined);
    location.assign(earlier ? incidentAddress(earlier.id) : "#/");
  };
  form.append(problem, h("div", { class: "buttons" }, review, button("Discard", discard)));
  fillForm(form, inTab.get(kept, {}));

  /** @type {(values: import("./draft.js").Values) => Promise<Model.Composed>} */
  const compose = (values) => post("compose", { ...draftOf(values, earlier, kind), by: session.name });

  const refreshPreview = paced(async () => {
    const values = valuesOf(form);
    try {
      // Until it has a name, the event has a stand-in, so that an area shows as soon as it is drawn.
      const { alert, cap } = await compose(values.event === "" ? { ...values, event: "…" } : values);
      sketch.show(alert);
      const source = h("details", {}, h("summary", {}, "CAP"), h("pre", { tabindex: 0 }, cap));
      const grade = h(
        "p",
        { class: "row-facts" },
        alert.severity && severityBadge(alert.severity),
        statusTag(alert.status),
      );
      patch(
        preview,
        values.event === ""
          ? quiet("Name the event, and the alert appears here.")
          : [grade, messageBody(alert), source],
      );
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      patch(preview, h("p", { class: "callout warn" }, causeOf(error)));
    }
  }, 300);

  form.oninput = () => {
    inTab.set(kept, valuesOf(form));
    problem.textContent = "";
    refreshPreview();
  };
  form.onsubmit = async (event) => {
    event.preventDefault();
    if (form.ariaBusy) return;
    form.ariaBusy = "true";
    try {
      await confirmSending(await compose(valuesOf(form)), kind, (id) => {
        inTab.set(kept, undefined);
        confirmDone("Sent.");
        location.assign(incidentAddress(id));
      });
    } catch (error) {
      problem.textContent = causeOf(error);
    }
    form.ariaBusy = null;
  };
  on("redraw", refreshPreview, left);
  refreshPreview();
  return h(
    "div",
    { class: "columns" },
    h("div", { class: "card" }, form),
    h("div", {}, sketch.element, card("Preview", preview)),
  );
}

/**
 * @param {URLSearchParams} given the kind, and the alert that a follow-up is of
 * @param {AbortSignal} left
 * @returns {Page}
 */
export function composePage(given, left) {
  const of = given.get("of");
  const kind = Object.keys(KINDS).find((name) => of && name === given.get("kind")) ?? "alert";
  const { title, purpose } = KINDS[kind];
  const [context, body] = [h("div", { class: "stack" }), h("div")];
  const back = of && h("a", { class: "back", href: incidentAddress(of) }, icon("back"), "Incident");
  return {
    element: h("div", { class: "page compose" }, back, heading(title), context, body),
    every: 10_000,
    async refresh() {
      if (!mayWrite()) return patch(context, quiet("Your token can read, but not send."));
      /** @type {Model.Alert | undefined} */
      const earlier = of && purpose ? await get(`alerts/${encodeURIComponent(of)}`) : undefined;
      if (left.aborted) return;
      patch(
        context,
        earlier &&
          quiet(
            `${purpose} “`,
            h("bdi", {}, headlineOf(earlier)),
            `”, in the name of ${earlier.sender}. `,
            statusTag(earlier.status),
          ),
        earlier?.endedBy &&
          h(
            "p",
            { class: "callout bad", role: "alert" },
            "A later message has replaced that alert, and this one would not end it. Go back to the incident and follow up the latest.",
          ),
      );
      if (!body.hasChildNodes()) body.append(editor(kind, earlier, left));
    },
  };
}
