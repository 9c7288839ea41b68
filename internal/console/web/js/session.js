// Who is at the console, and their settings.
import { ApiError, failedWith, get, post } from "./api.js";
import { ask, requiredInput } from "./dialog.js";
import { h } from "./dom.js";
import { causeOf, SEVERITIES, siteName } from "./format.js";
import { tell } from "./notices.js";
import { sleep } from "./pace.js";
import { askToSignIn, takeInvitation } from "./signin.js";
import { saved } from "./storage.js";
import { button, choice, field, quiet } from "./widgets.js";

/** @type {Model.Session} */
export const session = { site: "", name: "", role: "", credentials: false, hazards: [], overlay: false };

/** Issuers approve drafts, keep the templates, and send in the authority's name. */
export const mayIssue = () => session.role === "issuer" || session.role === "admin";

export const mayWrite = () => session.role !== "viewer";

/** @param {{by?: string, site: string} | null | undefined} owner */
export const isMe = (owner) => owner?.by === session.name && (session.staff || owner.site === session.site);

const nameField = () => field("Your name or desk", requiredInput("name", { maxlength: 64, value: session.name }));

const askForName = () =>
  ask({
    title: `Who is on duty at ${siteName(session.site)}?`,
    body: [
      quiet("Every site sees this name on the incidents that you select and the notes that you write."),
      nameField(),
    ],
    action: "Start",
    submit: ({ name }) => saved.set("name", name),
    required: true,
  });

/** Returns once the site has answered and the operator is known. */
export async function signIn() {
  const waiting = h("p", { class: "banner lost", role: "alert" });
  const invitation = takeInvitation();
  if (invitation) await askToSignIn("invitation", invitation);
  while (!session.site) {
    try {
      Object.assign(session, await get("session"));
    } catch (error) {
      if (failedWith(error, 401)) {
        waiting.remove();
        await askToSignIn(error instanceof ApiError && error.body?.staff ? "password" : "token");
        continue;
      }
      waiting.textContent = `${causeOf(error)}. The console keeps trying.`;
      document.body.append(waiting);
      await sleep(2000);
    }
  }
  waiting.remove();
  if (session.credentials) return;
  if (!saved.get("name", "")) await askForName();
  session.name = saved.get("name", "");
}

export function applyTheme() {
  document.documentElement.dataset.theme = saved.get("theme", "system");
}

const signOut = () =>
  post("logout", {}).then(
    () => location.reload(),
    (error) => tell("You are still signed in", causeOf(error)),
  );

export function openSettings() {
  const themes = [
    ["system", "As the system"],
    ["light", "Light"],
    ["dark", "Dark"],
  ];
  const levels = SEVERITIES.map((level) => [level, level === "Unknown" ? "Any severity" : `${level} or worse`]);
  levels[0][1] = "Extreme only";
  return ask({
    title: "Settings",
    body: [
      session.credentials
        ? h("p", { class: "spread" }, `Signed in as ${session.name} (${session.role})`, button("Sign out", signOut))
        : nameField(),
      field("Appearance", choice({ name: "theme" }, themes, saved.get("theme", "system"))),
      field("When the sound is on, ring for", choice({ name: "ring" }, levels, saved.get("ring", "Unknown"))),
      field(
        "Language of alerts",
        h("input", { name: "language", value: saved.get("language", ""), placeholder: navigator.language }),
        "A tag such as fr or de-CH. If it is empty, the browser’s languages count.",
      ),
    ],
    action: "Save",
    submit: (values) => {
      for (const [name, value] of Object.entries(values)) saved.set(name, value);
      if (values.name && values.name !== session.name) location.reload();
      applyTheme();
    },
  });
}
