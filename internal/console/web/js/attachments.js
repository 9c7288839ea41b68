// Attaches a file to an alert, or a link to one.
import { chips } from "./controls.js";
import { ask, requiredInput } from "./dialog.js";
import { h } from "./dom.js";
import { bytes } from "./format.js";
import { button, field } from "./widgets.js";

/** What the site lets travel within one alert. */
const MAX_BYTES = 128 << 10;

/** @param {File} file */
async function embedded(file) {
  if (file.size > MAX_BYTES) {
    throw new Error(
      `the file has ${bytes(file.size)}, and at most ${bytes(MAX_BYTES)} can be attached: give its address instead`,
    );
  }
  const octets = Array.from(new Uint8Array(await file.arrayBuffer()), (octet) => String.fromCharCode(octet));
  return { mimeType: file.type, data: btoa(octets.join("")) };
}

export function attachmentList() {
  const attached = chips("attachments", (/** @type {Model.Attachment} */ { description }) => description);
  const attach = () =>
    ask({
      title: "Attach a file",
      body: [
        field("What it is", requiredInput("description", { placeholder: "Map of the evacuation routes" })),
        field("Its address", h("input", { name: "url", type: "url", placeholder: "https://" })),
        field("Or the file itself", h("input", { name: "file", type: "file" }), `At most ${bytes(MAX_BYTES)}.`),
      ],
      action: "Attach",
      async submit({ description, url }, form) {
        const file = /** @type {File} */ (form.get("file"));
        if (Boolean(url) === Boolean(file.name)) throw new Error("give either an address or a file");
        attached.add({ description, ...(url ? { url } : await embedded(file)) });
      },
    });
  return h(
    "div",
    { class: "picker" },
    h("div", { class: "buttons" }, button("Attach a file…", attach)),
    attached.element,
  );
}
