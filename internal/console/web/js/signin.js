// The dialog that begins a session.
import { post } from "./api.js";
import { ask, requiredInput } from "./dialog.js";
import { h, patch } from "./dom.js";
import { button, field, quiet } from "./widgets.js";

/**
 * @param {string} name
 * @param {string} autocomplete
 */
const secret = (name, autocomplete) => requiredInput(name, { type: "password", autocomplete });

/** @type {Record<string, {offer: string, fields: (invitation: string) => import("./dom.js").Content}>} */
const WAYS = {
  password: {
    offer: "I have a password",
    fields: () => [
      field("Name", requiredInput("name", { autocomplete: "username", autocapitalize: "none" })),
      field("Password", secret("password", "current-password")),
    ],
  },
  token: {
    offer: "I have a token",
    fields: () => field("Token", secret("token", "current-password")),
  },
  invitation: {
    offer: "I have an invitation",
    fields: (invitation) => [
      quiet("Choose a password. It works at every site."),
      field("Invitation", requiredInput("invitation", { value: invitation })),
      field("New password", secret("password", "new-password"), "At least 12 characters."),
      field("The same again", secret("again", "new-password")),
    ],
  },
};

/** Takes an invitation out of the address, so that it is not left in the browser's history. */
export function takeInvitation() {
  const invitation = location.hash.match(/^#\/invitation\/(\w+)/)?.[1] ?? "";
  if (invitation) history.replaceState(null, "", "#/");
  return invitation;
}

/** @param {string} first the way that is offered first */
export function askToSignIn(first, invitation = "") {
  const [fields, others] = [h("div", { class: "stack" }), h("p", { class: "buttons" })];
  /** @param {string} way */
  function choose(way) {
    fields.replaceChildren();
    patch(fields, WAYS[way].fields(invitation));
    patch(
      others,
      Object.entries(WAYS).map(([other, { offer }]) => other !== way && button(offer, () => choose(other))),
    );
    fields.querySelector("input")?.focus();
  }
  choose(first);
  return ask({
    title: "Sign in",
    body: [fields, others],
    action: "Sign in",
    submit(values, form) {
      // Spaces count in a password, and the values are trimmed.
      const password = form.get("password") ?? undefined;
      if (form.has("again") && form.get("again") !== password) throw new Error("the two passwords differ");
      return post("login", { token: values.token, name: values.name, invitation: values.invitation, password });
    },
    required: true,
  });
}
