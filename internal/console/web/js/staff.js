// The staff of the whole network, and what an admin can do about them, and one's own password.
import { get, remove } from "./api.js";
import { ask, requiredInput } from "./dialog.js";
import { h, patch } from "./dom.js";
import { capitalised, fullMoment } from "./format.js";
import { emit } from "./live.js";
import { confirmDone, tell } from "./notices.js";
import { session } from "./session.js";
import { button, card, choice, field, heading, quiet, table, timeAt } from "./widgets.js";

const ROLES = ["viewer", "operator", "issuer", "admin"];
const CREDENTIALS = [
  ["invitation", "A password, from an invitation"],
  ["token", "A token, for a program"],
];

/** @param {Model.Member} [member] */
const terms = (member) => [
  field("Role", choice({ name: "role" }, ROLES, member?.role ?? "operator")),
  field(
    "Signs in with",
    choice({ name: "credential" }, CREDENTIALS, member?.credential === "token" ? "token" : "invitation"),
  ),
  field(
    "Expires after",
    h("input", { name: "expires", placeholder: "90d" }),
    "If it is empty, an invitation lasts for 7 days and a token for good.",
  ),
];

/** @param {Model.Credential} credential */
function showOnce({ name, token, invitation, expires }) {
  const link = new URL(`./#/invitation/${invitation}`, location.href).href;
  const secret = h("input", { name: "secret", readonly: true, value: token ?? link });
  secret.onfocus = () => secret.select();
  return ask({
    title: token ? `The token of ${name}` : `The invitation for ${name}`,
    body: [
      quiet("Pass it on privately. It is not shown again."),
      field(token ? "Token" : "Link, which works once", secret, expires && `It ends on ${fullMoment(expires)}.`),
    ],
    action: "Done",
    submit: () => {},
    required: true,
  });
}

/**
 * @param {string} path
 * @param {{title: string, action: string, body: import("./dom.js").Content}} form
 */
async function appoint(path, form) {
  /** @type {Model.Credential | undefined} */
  let made;
  await ask({
    ...form,
    async submit({ name, role, credential, expires }, _, write) {
      made = await write(path, { name, role, expires, invite: credential === "invitation" });
    },
  });
  emit("change");
  if (made) await showOnce(made);
}

const add = () =>
  appoint("staff", {
    title: "Add to the staff",
    action: "Add",
    body: [field("Name", requiredInput("name", { maxlength: 64 })), terms()],
  });

/** @param {Model.Member} member */
const reset = (member) =>
  appoint(`staff/${encodeURIComponent(member.name)}/reset`, {
    title: `Reset ${member.name}`,
    action: "Reset",
    body: [quiet(`Their present ${member.credential} ends, and they are signed out everywhere.`), terms(member)],
  });

/** @param {Model.Member} member */
const dismiss = ({ name }) =>
  ask({
    title: `Remove ${name}`,
    body: quiet("They are signed out everywhere. Their incidents stay theirs until someone takes them over."),
    action: "Remove",
    async submit() {
      /** @type {Model.Removal} */
      const { spread } = await remove(`staff/${encodeURIComponent(name)}`);
      if (spread) confirmDone(`You removed ${name}.`);
      else tell(`${name} is removed at this site`, "Each other site removes them once it hears of this.");
      emit("change");
    },
  });

/** @type {(name: string, autocomplete: string) => HTMLElement} */
const passwordInput = (name, autocomplete) => requiredInput(name, { type: "password", autocomplete });

const changePassword = () =>
  ask({
    title: "Change your password",
    action: "Change",
    body: [
      quiet("You stay signed in here. Your other sessions end, and so do your links to take incidents."),
      field("Present password", passwordInput("present", "current-password")),
      field("New password", passwordInput("password", "new-password"), "At least 12 characters."),
      field("The same again", passwordInput("again", "new-password")),
    ],
    async submit(_, form, write) {
      // Spaces count in a password, and the values are trimmed.
      if (form.get("again") !== form.get("password")) throw new Error("the two passwords differ");
      await write("password", { present: form.get("present"), password: form.get("password") });
      confirmDone("You changed your password.");
    },
  });

/** @param {Model.Member} member */
function row(member) {
  const own = session.staff && member.name === session.name;
  // Changing one's own credential would end the session before the new one could be read.
  const changeable = session.role === "admin" && !own;
  return {
    key: member.name,
    cells: [
      member.name,
      capitalised(member.role),
      capitalised(member.credential),
      timeAt(member.expires),
      changeable
        ? [
            button("Reset…", () => reset(member), { "aria-label": `Reset ${member.name}` }),
            " ",
            button("Remove…", () => dismiss(member), { "aria-label": `Remove ${member.name}` }),
          ]
        : own && member.credential === "password" && button("Change password…", changePassword),
    ],
  };
}

/** @returns {Page} */
export function staffPage() {
  const list = h("div");
  const mayAdd = session.credentials && session.role === "admin";
  const everyone = card("Known at every site", list, mayAdd && h("p", {}, button("Add someone…", add)));
  return {
    element: h("div", { class: "page" }, heading("Staff"), h("div", { class: "stack" }, everyone)),
    every: 5000,
    async refresh() {
      /** @type {Model.Staff} */
      const answer = await get("staff");
      const rows = (answer.staff ?? []).map(row);
      patch(
        list,
        rows.length > 0
          ? table(["Name", "Role", "Signs in with", "Expires", ""], rows)
          : quiet("There are no staff yet. “alertnode staff add NAME --role admin” adds the first."),
      );
    },
  };
}
